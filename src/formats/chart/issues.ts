/** Takes a cell through its files, and draws its features after each. */
import { type Problem, problem, TopostoreError } from "../../problems/problem.js";
import { listSome } from "../../problems/wording.js";
import { referenceTo } from "../../values/names.js";
import { Cell } from "./cell.js";
import { Drawing } from "./features.js";
import type { ChartFile } from "./file.js";
import { isLoss } from "./trace.js";

/** The state of a cell after one file. All issues share one `Cell`, which the next file changes in place. */
export interface Issue {
  cell: Cell;
  before: Drawing | undefined;
  after: Drawing;
  warnings: Problem[];
}

/** Yields an issue for each of `files`. `held` are the base and the updates that a dataset has already, which are replayed first. */
export function* issuesOf(held: ChartFile[], files: ChartFile[], shared?: ReadonlySet<string>): Generator<Issue> {
  let cell = held.length > 0 ? new Cell(held[0]) : undefined;
  for (const file of held.slice(1)) cell?.apply(file);
  let before = cell && new Drawing(cell, shared);
  for (const file of files) {
    if (file.isBase || !cell) cell = new Cell(file);
    else cell.apply(file);
    const after = new Drawing(cell, shared, file.isBase ? undefined : before);
    if (before && !file.isBase) refuseNewFaults(file, before, after);
    yield { cell, before, after, warnings: [...cell.warnings, ...untyped(file, after, before)] };
    before = after;
  }
}

/** One record may change several times, so rings are judged only when the whole update is applied. */
function refuseNewFaults({ source }: ChartFile, before: Drawing, after: Drawing): void {
  for (const [name, feature] of after.features) {
    const { faults } = feature.tracing;
    const known = before.features.get(name)?.tracing.faults ?? [];
    const fresh = faults.find((fault) => isLoss(fault) && !known.some(({ kind }) => kind === fault.kind));
    if (!fresh) continue;
    throw new TopostoreError("file-malformed", `after ${source.path}, ${referenceTo(feature)} ${fresh.message}`, {
      subjects: [referenceTo(feature)],
      location: fresh.location,
      hint: "The update does not fit the cell, and nothing was applied. Ask its producer for a new edition.",
    });
  }
}

function untyped({ source }: ChartFile, { typist }: Drawing, before?: Drawing): Problem[] {
  const names = [...typist.untyped].filter((name) => !before?.typist.untyped.has(name));
  const message = `${source.path} has values that are kept as text, since the catalogue has no such attribute or another type: ${listSome(names)}`;
  return names.length > 0 ? [problem("chart-irregular", message)] : [];
}
