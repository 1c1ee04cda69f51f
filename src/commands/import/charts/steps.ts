/** Works out, in memory, what each file does to its cell's features. Nothing is written until all of them have passed. */
import { type ChartFile, objectIdsIn } from "../../../formats/chart/file.js";
import { type Issue, issuesOf } from "../../../formats/chart/issues.js";
import { changesBetween, deliver, fieldsOf, type Row } from "../../../formats/chart/layers.js";
import { sequenceOf } from "../../../formats/chart/sequence.js";
import { isLoss } from "../../../formats/chart/trace.js";
import { Intake } from "../../../intake/intake.js";
import { type Problem, problem, refuseErrors } from "../../../problems/problem.js";
import { referenceTo } from "../../../values/names.js";
import type { ImportOptions } from "../options.js";
import type { Holding, Holdings, Taken } from "./holdings.js";

/** What one changeset takes in: a file, or all base cells of a first import. */
export interface Step {
  intake: Intake;
  isFirstLoad: boolean;
  files: Taken[];
  /** By how many features each layer grows. */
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

  /** The object ids whose keys need the cell's name, since another cell has used them first. A stored feature never changes its key. */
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
    for (const warning of warnings.concat(describeFaults(cell.file, rows, this.options))) this.warnings.push(warning);
  }

  private stepFor({ isBase }: ChartFile): Step {
    const isFirstLoad = isBase && this.isEmpty;
    if (isFirstLoad && this.all.length > 0) return this.all[0];
    this.all.push({ intake: new Intake({}), isFirstLoad, files: [], growth: new Map() });
    return this.all[this.all.length - 1];
  }
}

/** Warnings for the shapes that had to be guessed at, or a refusal with --on-invalid fail. */
function describeFaults({ source }: ChartFile, rows: Row[], { onInvalid }: ImportOptions): Problem[] {
  const severity = onInvalid === "fail" ? "error" : "warning";
  const drawn = rows.flatMap(({ feature, change }) => (change === "deleted" ? [] : feature));
  const problems = drawn.flatMap((feature) =>
    feature.tracing.faults.filter(isLoss).map(({ kind, message, location }) => {
      const [name, isOpen] = [referenceTo(feature), kind === "ring-open"];
      const code = isOpen ? "ring-not-closed" : "geometry-malformed";
      const hint = `${isOpen ? "A straight line closes it" : "It is drawn from what there is"}, unless --on-invalid is fail.`;
      return problem(code, `${name} in ${source.path} ${message}`, { severity, subjects: [name], location, hint });
    }),
  );
  refuseErrors(problems);
  return problems;
}
