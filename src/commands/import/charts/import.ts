/** Charts to a dataset. Each file is a changeset, and all of them are one transaction. */
import type { Crew } from "../../../bulk/crew.js";
import { readStandingFiles } from "../../../catalog/chart-files.js";
import { lockDataset } from "../../../catalog/datasets.js";
import { findDataset } from "../../../db/catalogue.js";
import type { Database } from "../../../db/database.js";
import type { DatasetRow } from "../../../db/schema/tables.js";
import type { Session } from "../../../db/session.js";
import type { ExchangeSet } from "../../../formats/chart/exchange-set.js";
import type { ChartFile } from "../../../formats/chart/file.js";
import { titleOf } from "../../../formats/chart/names.js";
import { findCancellation } from "../../../formats/chart/sequence.js";
import type { Problem } from "../../../problems/problem.js";
import { listSome } from "../../../problems/wording.js";
import type { Note } from "../../../requests/changeset.js";
import { withLock } from "../../../write/commit.js";
import { findReceipt } from "../../../write/receipts.js";
import { Admitted } from "../admitted.js";
import { loadFirst } from "../first-load.js";
import type { ImportOptions, ImportResult, Prepared } from "../options.js";
import { prepare } from "../prepare.js";
import { type Retry, redeem } from "../receipt.js";
import { syncInto } from "../sync/sync.js";
import { type Holdings, NOTHING, readHoldings, stampOf } from "./holdings.js";
import { joinResults } from "./result.js";
import { adviseOnCover, checkChartOptions, choicesFor, explainLowering, isViolation } from "./settings.js";
import { keepFiles, type Step, Steps } from "./steps.js";

interface Request {
  database: Database;
  name: string;
  options: ImportOptions;
  retry?: Retry;
  report: Prepared["report"];
  crew: Crew;
}

type Cells = Map<string, ChartFile[]>;

export async function importCharts(request: Request, set: ExchangeSet, warnings: Problem[]): Promise<ImportResult> {
  const { database, name, retry } = request;
  const cells = withoutCancelled(set.cells(warnings), warnings);
  // An attempt writes nothing if another import has overtaken it, or if a draft stands in the way of a first load.
  for (let isRetry = false; ; isRetry = true) {
    const { existing, receipt, holdings } = await database.read(name, async (session) => {
      const found = await findDataset(session, name);
      return {
        existing: found,
        receipt: found && (await findReceipt(session, retry?.key)),
        holdings: found?.changeset ? await readHoldings(session, cells) : NOTHING,
      };
    });
    if (receipt && retry) return redeem(receipt, retry, name);
    const result = await atBestLevel(request, {
      existing,
      isEmpty: !existing || !(existing.changeset || isRetry),
      holdings,
      cells,
      warnings,
    });
    if (result) return result;
  }
}

/** A cancellation does not hold up the other cells of a set. */
function withoutCancelled(cells: Cells, warnings: Problem[]): Cells {
  for (const [cell, files] of cells) {
    const cancellation = findCancellation(files);
    if (!cancellation) continue;
    if (cells.size === 1) throw cancellation;
    cells.delete(cell);
    warnings.push({ ...cancellation.toJSON(), severity: "warning" });
  }
  return cells;
}

interface Situation {
  existing: DatasetRow | undefined;
  /** Whether its base cells go in as a first load. */
  isEmpty: boolean;
  holdings: Holdings;
  cells: Cells;
  warnings: Problem[];
}

async function atBestLevel(request: Request, situation: Situation): Promise<ImportResult | undefined> {
  const { existing, cells } = situation;
  checkChartOptions(request.name, existing, request.options);
  const choices = existing ? [request.options] : choicesFor([...cells.values()], request.options);
  let { warnings } = situation;
  for (let i = 0; ; i++) {
    const attempt = new Attempt({ ...request, options: choices[i] }, { ...situation, warnings });
    try {
      return await attempt.run();
    } catch (error) {
      if (!isViolation(error)) throw error;
      if (!choices[i + 1]) throw existing ? adviseOnCover(error, request.name) : error;
      const [notice, ...reasons] = explainLowering(error, choices[i], choices[i + 1]);
      warnings = [notice, ...warnings.filter(({ code }) => code !== notice.code), ...reasons];
    } finally {
      attempt.close();
    }
  }
}

class Attempt {
  private readonly steps: Steps;
  private readonly admitted: Admitted[] = [];
  private readonly prepared: Prepared[] = [];
  private readonly results: ImportResult[] = [];

  constructor(
    private readonly request: Request,
    private readonly situation: Situation,
  ) {
    this.steps = new Steps(situation.holdings, situation.isEmpty, request.options);
  }

  async run(): Promise<ImportResult | undefined> {
    const { database, name, options } = this.request;
    const { cells, holdings } = this.situation;
    for (const [i, [cell, files]] of [...cells].entries()) this.steps.add(cell, files, i === cells.size - 1);
    for (const [i, step] of this.steps.all.entries()) this.prepared.push(await this.prepare(step, i));
    if (this.prepared.length === 0) return this.resultUpTo(0);
    if (this.steps.all[0].isFirstLoad)
      return loadFirst(database, name, this.prepared[0], (session) => this.write(session));
    return withLock(database, name, options, async (session) =>
      stampOf(await readStandingFiles(session)) === holdings.stamp ? this.write(session) : undefined,
    );
  }

  close(): void {
    this.steps.close();
    for (const features of this.admitted) features.close();
  }

  /** The last changeset has the idempotency key, and with it the result of all. */
  private async prepare(step: Step, i: number): Promise<Prepared> {
    const { database, name, crew, report, options: given } = this.request;
    const [isLast, features] = [i === this.steps.all.length - 1, new Admitted()];
    this.admitted.push(features);
    const options: ImportOptions = {
      ...given,
      srid: this.prepared[0]?.settings.crs.srid ?? given.srid,
      sync: !step.isFirstLoad,
      // An update names what it deletes, so a file that is cut short deletes nothing.
      maxDelete: given.maxDelete ?? Number.POSITIVE_INFINITY,
      rename: given.rename?.filter((pair) => hasColumn(step, pair.slice(pair.indexOf("=") + 1))),
    };
    const retry = isLast ? this.request.retry : undefined;
    const note = noteOf(step, given, retry);
    const request = { note, retry, options, report: i === 0 ? report : () => undefined, crew, features };
    const prepared = await prepare(database, name, this.situation.existing, step.intake, request);
    step.intake.close();
    if (prepared.delivery) prepared.delivery.chartLayers = step.files.flatMap(({ fields }) => Object.keys(fields));
    return {
      ...prepared,
      describe: (stored) => {
        this.results[i] = prepared.describe(stored);
        return this.resultUpTo(i + 1);
      },
    };
  }

  /** Requires: the dataset's lock, and that a first load is done. */
  private async write(session: Session): Promise<ImportResult> {
    const { database, name } = this.request;
    const lasts = new Map([...this.situation.holdings.cells].map(([cell, { changeset }]) => [cell, changeset]));
    for (const [i, prepared] of this.prepared.entries()) {
      if (prepared.delivery)
        await syncInto(database, session, await lockDataset(session, name), prepared, prepared.delivery);
      const { changeset } = this.results[i];
      if (changeset !== null) await keepFiles(session, this.steps.all[i], changeset, lasts);
    }
    return this.resultUpTo(this.prepared.length);
  }

  private resultUpTo(count: number): ImportResult {
    const warnings = this.situation.warnings.concat(this.steps.warnings);
    return joinResults(this.request.name, this.steps.all, this.results.slice(0, count), warnings);
  }
}

const hasColumn = ({ intake }: Step, column: string): boolean =>
  intake.sources.some(({ layer }) => layer.fields.some(({ name }) => name === column));

function noteOf(
  { files }: Step,
  { author, message, effective, record }: ImportOptions,
  retry: Retry | undefined,
): Note {
  const titles = listSome(files.map(({ file }) => titleOf(file)));
  const charts = files.map(({ file: { cell, edition, update, issued } }) => ({ cell, edition, update, issued }));
  return {
    author,
    effective,
    record,
    message: message ?? `Import ${titles}`,
    metadata: { charts },
    idempotencyKey: retry?.key,
  };
}
