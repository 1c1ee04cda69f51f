/** What surrounds an audit: reports, the webhook and the schedule. */

import { type Auditing, type AuditResult, auditDataset, unaudited } from "../audit/audit.js";
import { type AuditSummary, checkReportPath, summarise, writeReport } from "../audit/reports/report.js";
import type { Scheduled } from "../audit/schedule.js";
import { announce, checkWebhook, type Outcome } from "../audit/webhook.js";
import type { Database } from "../db/database.js";
import { asProblem, invalidArgument, TopostoreError } from "../problems/problem.js";
import { checked } from "../requests/check.js";
import { FULL_AUDIT_OPTIONS, type FullAuditOptions } from "../requests/options/reads.js";

export interface ScheduleOptions extends FullAuditOptions {
  /** By default all that there are at the time. */
  dataset?: string;
  /** Ends the schedule, after the run that is under way. */
  signal?: AbortSignal;
}

export class Auditor {
  private readonly auditing: Auditing;
  private readonly reports: string[];

  constructor(
    private readonly database: Database,
    private readonly options: FullAuditOptions,
  ) {
    const { report = [], webhook, onWarning: _onWarning, ...own } = checked(options, FULL_AUDIT_OPTIONS);
    if (own.bbox && own.changed) throw invalidArgument("an audit has one scope", "Pass either --bbox or --changed.");
    this.reports = [report].flat();
    for (const path of this.reports) checkReportPath(path);
    if (webhook !== undefined) checkWebhook(webhook);
    this.auditing = own;
  }

  one(name: string): Promise<AuditResult> {
    return this.reported(() => this.audit(name));
  }

  all(names: string[]): Promise<AuditSummary> {
    return this.reported(async () => {
      const results: AuditResult[] = [];
      for (const name of names) results.push(await this.audit(name).catch((error: unknown) => this.goOn(name, error)));
      return summarise(results);
    });
  }

  async *scheduled(
    schedule: string,
    scope: Pick<ScheduleOptions, "dataset" | "signal">,
  ): AsyncGenerator<Scheduled, void> {
    const { parseSchedule, runSchedule } = await import("../audit/schedule.js");
    if (this.auditing.keep === 0 || (!scope.dataset && this.reports.some((path) => !path.includes("{dataset}")))) {
      throw new TopostoreError(
        "invalid-argument",
        this.auditing.keep === 0 ? "a schedule must keep its runs" : "the datasets would replace each other's report",
        {
          hint: "Keep at least one run, and name a dataset or put {dataset} in the report's name.",
        },
      );
    }
    for await (const outcome of runSchedule(this.database, parseSchedule(schedule), { ...this.auditing, ...scope })) {
      await this.notify(outcome);
      if ("result" in outcome)
        await this.write(outcome.result).catch((error: unknown) => this.options.onWarning?.(asProblem(error)));
      yield outcome;
    }
  }

  /** A server that fails takes only its own datasets with it. */
  private goOn(dataset: string, error: unknown): AuditResult {
    if (!(error instanceof TopostoreError) || !this.database.directory.siteOf(dataset).server) throw error;
    return unaudited(dataset, error.toJSON());
  }

  private async reported<Result extends AuditResult | AuditSummary>(work: () => Promise<Result>): Promise<Result> {
    const result = await work();
    await this.write(result);
    return result;
  }

  private async write(result: AuditResult | AuditSummary): Promise<void> {
    for (const path of this.reports) await writeReport(this.database, path, result);
  }

  private async audit(dataset: string): Promise<AuditResult> {
    const result = await auditDataset(this.database, dataset, this.auditing).catch(async (error: unknown) => {
      await this.notify({ dataset, error: asProblem(error) });
      throw error;
    });
    await this.notify({ dataset, run: result.run, result });
    return result;
  }

  private async notify(outcome: Outcome): Promise<void> {
    for (const warning of await announce(this.options.webhook, outcome)) this.options.onWarning?.(warning);
  }
}
