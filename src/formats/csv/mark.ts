import { problem, TopostoreError } from "../../problems/problem.js";
import type { Sink } from "../source.js";
import { type ColumnEvidence, type Mark, toNumber } from "./cells.js";
import { areDegrees } from "./coordinate-names.js";
import type { CsvTable } from "./table.js";

/** 1,234 can be read in two ways. Other numbers in the file settle it, those of the coordinates first. */
export function chooseMark(
  columns: { name: string; evidence: ColumnEvidence; isCoordinate: boolean }[],
  { file, layout }: CsvTable,
  sink: Pick<Sink, "warn">,
): Mark {
  const sure = columns.filter(({ evidence }) => evidence.marks.length === 1);
  const coordinates = columns.filter(({ isCoordinate }) => isCoordinate);
  const open = columns.filter(({ evidence }) => evidence.marks.length === 2 && evidence.ambiguous);
  const told = sure.find(({ isCoordinate }) => isCoordinate)?.evidence.marks[0];
  if (told) return told;
  const inDegrees =
    areDegrees(coordinates.map(({ name }) => name)) || areDegrees(coordinates.map(({ name }) => name).reverse());
  const degrees = inDegrees && open.find(({ isCoordinate }) => isCoordinate)?.evidence.ambiguous;
  if (degrees) return degrees.cell.includes(",") ? "comma" : "point";
  if (sure.some(({ evidence }) => evidence.marks[0] === "point")) return "point";
  const hint = "Say which mark the file has, with --decimal point or --decimal comma.";
  if (sure.length > 0) {
    const message = `the commas in "${sure[0].name}" of ${file.path} were read as decimal marks`;
    if (layout.separator === ",") sink.warn(problem("number-assumed", message, { hint }));
    return "comma";
  }
  for (const { name, evidence } of open) {
    const { cell = "", line } = evidence.ambiguous ?? {};
    // Where commas part the cells, a point is a decimal point.
    if (cell.includes(".") && layout.separator !== ";") continue;
    const readings = `${toNumber(cell, "point")} or ${toNumber(cell, "comma")}`;
    throw new TopostoreError(
      "file-ambiguous",
      `${file.path}, line ${line}: "${name}" is ${cell}, which may be ${readings}`,
      { hint },
    );
  }
  return "point";
}
