/** Misclosures and areas in words. */
import { describeRatio } from "../geometry/survey/traverse.js";
import type { EditResult } from "../index.js";
import { formatTable } from "./text.js";

const fixed = (value: number | null): string => (value === null ? "" : (Number(value.toFixed(3)) + 0).toFixed(3));

export function describeSurvey({ misclosures = [], areas = [] }: EditResult): string[] {
  const closures = misclosures.map(({ operation, misclosure, east, north, length, ratio }) => {
    const how = `misses by ${fixed(misclosure)} (${fixed(east)} east, ${fixed(north)} north) in ${fixed(length)}`;
    return `  the traverse of operation ${operation} ${ratio === null ? "closes exactly" : `${how}, which is ${describeRatio(ratio)}`}`;
  });
  const rows = areas.map(({ before, after }) => [before, after, (after ?? 0) - (before ?? 0)].map(fixed));
  const width = rows.flat().reduce((most, { length }) => Math.max(most, length), "area before".length);
  const flush = (cells: string[]): string[] => cells.map((cell) => cell.padStart(width));
  const table = formatTable(
    ["feature", ...flush(["area before", "area after", "change"])],
    rows.map((row, i) => [areas[i].feature, ...flush(row)]),
  );
  return areas.length > 0 ? [...closures, table] : closures;
}
