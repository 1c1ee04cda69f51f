/** Works out, in memory, what each file does to its cell's features. Nothing is written until all of them have passed. */
import { basename } from "node:path";
import type { Session } from "../../../db/session.js";
import { type ChartFile, objectIdsIn } from "../../../formats/chart/file.js";
import { type Issue, issuesOf } from "../../../formats/chart/issues.js";
import { changesBetween, deliver, fieldsOf, type Row } from "../../../formats/chart/layers.js";
import { sequenceOf } from "../../../formats/chart/sequence.js";
import { Intake } from "../../../intake/intake.js";
import { type Details, type Problem, problem, refuseErrors } from "../../../problems/problem.js";
import { referenceTo } from "../../../values/names.js";
import type { ImportOptions } from "../options.js";
import type { Holding, Holdings } from "./holdings.js";

export interface Taken {
  file: ChartFile;
  shared: string[];
  /** By layer, the fields that the cell has. */
  fields: Record<string, string[]>;
}

/** What one changeset takes in: a file, or all base cells of a first import. */
export interface Step {
  intake: Intake;
  isFirstLoad: boolean;
  files: Taken[];
  /** By layer, how many more features it has afterwards. */
  growth: Map<string, number>;
}

const UNKNOWN: Holding = { files: [], changeset: null, shared: [], taken: [] };

export class Steps {
  readonly all: Step[] = [];
  readonly warnings: Problem[] = [];
  /** The object ids of the cells so far. */
  private readonly claims = new Set<string>();

  constructor(
    private readonly holdings: Holdings,
    private readonly isEmpty: boolean,
    private readonly options: ImportOptions,
  ) {}

  add(cell: string, given: ChartFile[], isLast: boolean): void {
    const holding = this.holdings.cells.get(cell) ?? UNKNOWN;
    const files = sequenceOf(given, holding.files, this.warnings);
    if (files.length === 0) return;
    const shared = this.findShared(holding, files, isLast);
    for (const issue of issuesOf(holding.files, files, shared)) this.take(issue, [...shared]);
  }

  close(): void {
    for (const { intake } of this.all) intake.close();
  }

  /** An object keeps the key that it has, and a new one gives way to a cell that has had it first. */
  private findShared(holding: Holding, files: ChartFile[], isLast: boolean): Set<string> {
    const ids = isLast && this.claims.size === 0 ? [] : files.flatMap(objectIdsIn);
    const contested = holding.taken.concat(ids.filter((id) => this.claims.has(id)));
    for (const id of ids) this.claims.add(id);
    const own = new Set(contested.length > 0 ? holding.files.flatMap(objectIdsIn) : []);
    return new Set(holding.shared.concat(contested.filter((id) => !own.has(id))));
  }

  private take({ cell, before, after, warnings }: Issue, shared: string[]): void {
    const { rename } = this.holdings;
    const step = this.stepFor(cell.file);
    const rows = changesBetween(before, after);
    const fields = fieldsOf(before ? [before, after] : [after]);
    const given = step.isFirstLoad ? rows.map(({ feature }) => ({ feature })) : rows;
    step.intake.fill(() => deliver(step.intake, cell, given, { fields, rename, sourceSrid: this.options.sourceSrid }));
    for (const { feature, change } of rows.filter((row) => row.change !== "updated")) {
      const layer = rename(feature.layer);
      step.growth.set(layer, (step.growth.get(layer) ?? 0) + (change === "created" ? 1 : -1));
    }
    const names = [...fields].map(([layer, own]) => [rename(layer), own.map(({ name }) => name)]);
    step.files.push({ file: cell.file, shared, fields: Object.fromEntries(names) });
    for (const warning of warnings.concat(this.describeFaults(cell.file, rows))) this.warnings.push(warning);
  }

  private stepFor({ isBase }: ChartFile): Step {
    const isFirstLoad = isBase && this.isEmpty;
    if (isFirstLoad && this.all.length > 0) return this.all[0];
    this.all.push({ intake: new Intake({}), isFirstLoad, files: [], growth: new Map() });
    return this.all[this.all.length - 1];
  }

  /** Edges that are only out of order lose nothing, and are left to `check`. */
  private describeFaults({ source }: ChartFile, rows: Row[]): Problem[] {
    const severity = this.options.onInvalid === "fail" ? "error" : "warning";
    const problems = rows.flatMap(({ feature, change }) =>
      (change === "deleted" ? [] : feature.tracing.faults).flatMap(({ kind, message, location }) => {
        if (kind === "line-broken" || kind === "ring-broken") return [];
        const [name, isOpen] = [referenceTo(feature), kind === "ring-open"];
        const hint = `${isOpen ? "A straight line closes it" : "It is drawn from what there is"}, unless --on-invalid is fail.`;
        const details: Details = { severity, subjects: [name], location, hint };
        return problem(
          isOpen ? "ring-not-closed" : "geometry-malformed",
          `${name} in ${source.path} ${message}`,
          details,
        );
      }),
    );
    refuseErrors(problems);
    return problems;
  }
}

/** `lasts` has, by cell, the changeset of its last file, and is kept up to date. */
export async function keepFiles(
  session: Session,
  { files }: Step,
  changeset: number,
  lasts: Map<string, number | null>,
): Promise<void> {
  for (const { file, shared, fields } of files) {
    const { cell, isBase: is_base, source } = file;
    const row = { cell, changeset, follows: lasts.get(cell), name: basename(source.path), is_base, shared };
    await session.db
      .insertInto("_chart_file")
      .values({ ...row, fields: JSON.stringify(fields), bytes: source.bytes })
      .execute();
    lasts.set(cell, changeset);
  }
}
