/** audit, repair and clean */

import { type Command, Option } from "commander";
import type {
  AuditOptions,
  AuditResult,
  CleanOptions,
  CleanResult,
  RepairOptions,
  RepairResult,
  Store,
} from "../../index.js";
import { asProblem } from "../../problems/problem.js";
import { plural } from "../../problems/wording.js";
import { IN_DRAFT, type InDraft } from "../../requests/options/drafts.js";
import { FULL_AUDIT_OPTIONS } from "../../requests/options/reads.js";
import { CLEAN_OPTIONS, REPAIR_OPTIONS } from "../../requests/options/writes.js";
import type { Commands } from "../catalogue.js";
import type { Context } from "../context.js";
import { flagOf, withOptions } from "../options.js";
import { formatProblem, noteAdjusted, type Outcome, summarise, tabulate } from "../text.js";

type AuditFlags = AuditOptions & { schedule?: string };

const MOST_ROWS = 30;

export function define(commands: Commands, context: Context): void {
  const { webhook, ...auditing } = FULL_AUDIT_OPTIONS;
  withOptions(commands.audit, auditing)
    .argument("[dataset]")
    .option("--schedule <cron>", 'keep running, and audit at these times, such as "0 2 * * *"')
    .addOption(flagOf("webhook", webhook).env("TOPOSTORE_WEBHOOK"))
    .addOption(
      new Option("--runs", "list the earlier audit runs, instead of auditing").conflicts([
        "schedule",
        "report",
        "bbox",
        "changed",
      ]),
    )
    .action((name: string | undefined, { runs, ...flags }: AuditFlags & { runs?: true }, command: Command) => {
      if (!runs) return audit(context, name, flags);
      if (name === undefined) command.error("name the dataset whose runs to list");
      return context.withDataset(name, async (dataset) =>
        tabulate(
          await dataset.audits(),
          ["run", "started", "scope", "status", "errors", "warnings", "new", "gone", "failure"],
          "No run is kept.",
        ),
      );
    });

  withOptions(commands.repair, REPAIR_OPTIONS)
    .argument("<dataset>")
    .action((name: string, options: RepairOptions) =>
      context.withDataset(name, async (dataset) => describeRepair(await dataset.repair(options))),
    );

  withOptions(commands.clean, { ...CLEAN_OPTIONS, ...IN_DRAFT })
    .argument("<dataset>")
    .argument("<layer>")
    .action((name: string, layer: string, { draft, ...options }: CleanOptions & InDraft) =>
      context.withDraftOrDataset(name, draft, async (dataset) => {
        const json = await dataset.clean(layer, options);
        context.warn(json.warnings);
        return { json, text: describeCleaning(json) };
      }),
    );
}

async function audit(context: Context, name: string | undefined, { schedule, ...given }: AuditFlags): Promise<void> {
  const options = { ...given, webhook: given.webhook || undefined, onWarning: context.warnOf };
  let hasBegun = false;
  try {
    await context.withStore(async (store) => {
      const audited = name === undefined ? store : await store.dataset(name);
      hasBegun = true;
      if (schedule !== undefined) return follow(store, context, schedule, { ...options, dataset: name });
      const json = await audited.audit(options);
      const results = "results" in json ? json.results : [json];
      return {
        json,
        text: results.map(describeAudit).join("\n") || "There is no dataset to audit.",
        status: json.ok ? 0 : 1,
      };
    });
  } catch (error) {
    // The library tells the webhook of what fails later. This is for a database that does not even open.
    if (hasBegun) throw error;
    const { announce } = await import("../../audit/webhook.js");
    context.warn(await announce(options.webhook, { dataset: name, error: asProblem(error) }));
    throw error;
  }
}

/** With --json, each run is one line. The first signal lets the run that is under way end. */
async function follow(
  store: Store,
  context: Context,
  schedule: string,
  options: AuditOptions & { dataset?: string },
): Promise<undefined> {
  const stop = new AbortController();
  const signals = ["SIGINT", "SIGTERM"];
  const abort = (): void => stop.abort();
  for (const signal of signals) process.once(signal, abort);
  try {
    for await (const json of store.scheduleAudits(schedule, { ...options, signal: stop.signal })) {
      const text =
        "result" in json
          ? describeAudit(json.result)
          : `${json.dataset ?? "The database"}: ${formatProblem(json.error)}`;
      context.print({ json, text: `${new Date().toISOString()}\n${text}` });
    }
  } finally {
    for (const signal of signals) process.off(signal, abort);
  }
  return undefined;
}

function describeAudit({ dataset, ok, findings, gone, checked, tolerance, run, scope }: AuditResult): string {
  const counts = Object.entries(checked).map(([kind, count]) => plural(count, kind.slice(0, -1)));
  const warnings = findings.filter(({ severity }) => severity === "warning").length;
  const fresh = findings.filter(({ status }) => status === "new").length;
  const where = { all: "", area: " in that area", changed: " where it has changed" }[scope];
  const verdict = `${dataset} ${ok ? "is sound" : `has ${plural(findings.length - warnings, "error")}`}${where}${warnings > 0 ? `, with ${plural(warnings, "warning")}` : ""}`;
  return [
    ...summarise(findings),
    `${verdict}: checked ${counts.join(", ")}.`,
    ...(scope === "area" && Object.values(checked).every((count) => count === 0)
      ? ["Nothing lies there. A box is in the dataset's coordinates."]
      : []),
    ...(findings.length + gone.length > 0
      ? [`${fresh} new, ${findings.length - fresh} remaining, ${gone.length} gone.`]
      : []),
    ...(tolerance ? [`A tolerance of ${tolerance} would close every sliver and near miss.`] : []),
    ...(run === null ? ["This run was not kept."] : []),
  ].join("\n");
}

function firstRows<Row extends object>(rows: Row[], columns: (keyof Row & string)[]): string[] {
  const more = rows.length > MOST_ROWS ? [`... and ${rows.length - MOST_ROWS} more. --json lists them all.`] : [];
  return rows.length > 0 ? [tabulate(rows.slice(0, MOST_ROWS), columns, "").text, ...more] : [];
}

function describeRepair(json: RepairResult): Outcome {
  const { changeset, steps, unrepaired, ok } = json;
  const verdict =
    changeset !== null
      ? `Changeset ${changeset} has mended ${plural(steps.length, "thing")}.`
      : steps.length > 0
        ? "Nothing was written. Pass --apply to do this."
        : ok
          ? "There is nothing to repair."
          : "Nothing was changed.";
  const lines = [
    ...firstRows(steps, ["subject", "action", "location"]),
    ...summarise(unrepaired),
    ok ? verdict : `${verdict} Some damage is beyond repair.`,
  ];
  return { json, text: lines.join("\n"), status: ok ? 0 : 1 };
}

function describeCleaning({ changeset, cleaned, changes, enclaves, unresolved, adjusted }: CleanResult): string {
  const counts = Object.entries(cleaned).flatMap(([kind, count]) =>
    count > 0 ? plural(count, kind.slice(0, -1)) : [],
  );
  const what = `${counts.join(", ")}, in ${plural(changes.length, "feature")}`;
  return [
    ...firstRows(changes, ["feature", "measure", "before", "gained", "lost"]),
    changes.length === 0
      ? `There is nothing ${unresolved.length > 0 ? "that can be cleaned" : "to clean"}.`
      : changeset === null
        ? `It would clean ${what}.${noteAdjusted(adjusted)} Pass --apply to do this.`
        : `Changeset ${changeset} has cleaned ${what}.${noteAdjusted(adjusted)}`,
    ...(enclaves.length > 0
      ? [
          `Left: ${plural(enclaves.length, "gap")}, the smallest with an area of ${Number(enclaves.at(-1)?.area.toPrecision(6))}. --gaps AREA fills those under a size.`,
        ]
      : []),
    ...(unresolved.length > 0
      ? [
          `Left: ${plural(unresolved.length, "overlap")} that cannot go without erasing a feature. Delete or reshape one of the features, and clean again.`,
        ]
      : []),
    ...firstRows(unresolved, ["features", "area", "location"]),
  ].join("\n");
}
