/** Cleans the areas and the lines of a layer: all of them, or those round what a changeset has written. */
import type { CleanOptions } from "../../requests/options/writes.js";
import type { EditBuffer } from "../buffer/edit-buffer.js";
import type { OpenChangeset } from "../changeset.js";
import { cleanAreas } from "./areas.js";
import { containersFirst, readContainments } from "./containment.js";
import { noteCleaning } from "./ledger.js";
import { cleanLines } from "./lines.js";
import type { Scope } from "./regions.js";
import { type CleanReport, describeCleaning } from "./report.js";

export async function cleanIn(buffer: EditBuffer, scope: Scope, options: CleanOptions = {}): Promise<CleanReport> {
  const areas = await cleanAreas(buffer, scope, options);
  const fixes = await cleanLines(buffer, scope, options.distance);
  const report = await describeCleaning(buffer, areas, fixes);
  await noteCleaning(buffer, areas.awards, fixes);
  buffer.isAbandoned = report.changes.length === 0;
  return report;
}

export async function cleanWritten(
  changeset: OpenChangeset,
  layers: string[],
): Promise<Pick<CleanReport, "cleaned" | "warnings">> {
  const cleaned = { overlaps: 0, gaps: 0, overshoots: 0, undershoots: 0 };
  let warnings: CleanReport["warnings"] = [];
  const rules = layers.length > 1 ? await readContainments(changeset.session) : [];
  for (const layer of changeset.scope ? containersFirst(layers, rules) : []) {
    // Cleaning one layer may join faces that the next has to look at, so the scope is read again.
    const { scope } = changeset;
    const round = scope === "everywhere" ? undefined : scope;
    const report = await changeset.edit((buffer) => cleanIn(buffer, { layer, excluded: [], round }));
    for (const kind of Object.keys(cleaned) as (keyof typeof cleaned)[]) cleaned[kind] += report.cleaned[kind];
    warnings = warnings.concat(report.warnings);
  }
  return { cleaned, warnings };
}
