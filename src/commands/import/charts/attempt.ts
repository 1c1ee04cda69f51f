/** One try at importing charts with one profile: it prepares a changeset for each step, and then writes them all in one transaction. */
import type { Crew } from "../../../bulk/crew.js";
import { readStandingFiles } from "../../../catalog/chart-files.js";
import { lockDataset } from "../../../catalog/datasets.js";
import type { Database } from "../../../db/database.js";
import type { DatasetRow } from "../../../db/schema/tables.js";
import type { Session } from "../../../db/session.js";
import type { ChartFile } from "../../../formats/chart/file.js";
import { titleOf } from "../../../formats/chart/names.js";
import type { Problem } from "../../../problems/problem.js";
import { listSome } from "../../../problems/wording.js";
import type { Note } from "../../../requests/changeset.js";
import { withLock } from "../../../write/commit.js";
import { Admitted } from "../admitted.js";
import { loadFirst } from "../first-load.js";
import type { ImportOptions, ImportResult, Prepared } from "../options.js";
import { prepare } from "../prepare.js";
import type { Retry } from "../receipt.js";
import { syncInto } from "../sync/sync.js";
import { type Holdings, keepFiles, stampOf } from "./holdings.js";
import { joinResults } from "./result.js";
import { coverFor } from "./settings.js";
import { type Step, Steps } from "./steps.js";

export interface Request {
  database: Database;
  name: string;
  options: ImportOptions;
  retry?: Retry;
  report: Prepared["report"];
  crew: Crew;
}

/** The given files, by the name of their cell. */
export type Cells = Map<string, ChartFile[]>;

export interface Situation {
  existing: DatasetRow | undefined;
  /** Whether the base cells go in as a first load. */
  isEmpty: boolean;
  holdings: Holdings;
  cells: Cells;
  warnings: Problem[];
}

export class Attempt {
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

  /** Returns undefined, and writes nothing, if the dataset has changed in a way that calls for a new attempt. */
  async run(): Promise<ImportResult | undefined> {
    const { database, name, options } = this.request;
    const { existing, cells, holdings } = this.situation;
    for (const [i, [cell, files]] of [...cells].entries()) this.steps.add(cell, files, i === cells.size - 1);
    const cover = existing ? {} : coverFor(this.steps.all[0]?.files ?? [], options, this.steps.warnings);
    for (const [i, step] of this.steps.all.entries()) this.prepared.push(await this.prepare(step, i, cover));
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

  /** The last changeset carries the idempotency key, and so stores the result of the whole import. */
  private async prepare(step: Step, i: number, cover: ImportOptions): Promise<Prepared> {
    const { database, name, crew, report, options: given } = this.request;
    const [isLast, features] = [i === this.steps.all.length - 1, new Admitted()];
    this.admitted.push(features);
    const options: ImportOptions = {
      ...given,
      ...cover,
      srid: this.prepared[0]?.settings.crs.srid ?? given.srid,
      sync: !step.isFirstLoad,
      // The usual limit guards against truncated deliveries. An update names what it deletes, so it needs none.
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
      if (changeset !== null) await keepFiles(session, this.steps.all[i].files, changeset, lasts);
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
