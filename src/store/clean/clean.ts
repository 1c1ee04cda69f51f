/** Cleans a layer as one changeset, which is computed under the lock. */
import type { Database } from "../../db/database.js";
import { invalidArgument } from "../../problems/problem.js";
import { requirePlanar } from "../../profiles/profiles.js";
import { OpenChangeset } from "../../write/changeset.js";
import { withLock } from "../../write/commit.js";
import type { Draft } from "../edit/draft.js";
import { checkNoteForm } from "../edit/validate.js";
import { cleanAreas } from "./areas.js";
import { type Awarding, OVERLAP_RULES } from "./award.js";
import { cleanLines } from "./lines.js";
import { type CleanReport, describeCleaning } from "./report.js";

export interface CleanOptions extends Awarding {
  /** Without it, nothing is written. */
  apply?: boolean;
  /** An overlap goes to the feature with the highest value in this field. */
  by?: string;
  /** How far a line may be trimmed or extended. By default 0.1. */
  distance?: number;
  author?: string;
  message?: string;
  lockTimeout?: number;
}

export interface CleanResult extends CleanReport {
  dataset: string;
  layer: string;
  /** Null for a preview, and if there was nothing to clean. */
  changeset: number | null;
  /** The other features, as `layer/key`, that gain or lose a vertex through the cleaned ones. */
  adjusted: string[];
}

function checkOptions({ overlaps, gaps = 0, distance = 0 }: CleanOptions): void {
  if (overlaps !== undefined && !OVERLAP_RULES.includes(overlaps))
    throw invalidArgument(`overlaps cannot go to "${overlaps}"`, `Choose from: ${OVERLAP_RULES.join(", ")}.`);
  const odd = [gaps, distance].find((size) => !(size >= 0 && Number.isFinite(size)));
  if (odd !== undefined) throw invalidArgument(`${odd} cannot be a size`, "Give 0 or more.");
}

export async function cleanLayer(
  database: Database,
  name: string,
  layer: string,
  options: CleanOptions,
): Promise<CleanResult> {
  checkOptions(options);
  checkNoteForm(options);
  const note = { author: options.author, message: options.message ?? `Clean ${layer}` };
  return withLock(database, name, options, async (session, dataset) => {
    requirePlanar(dataset, "overlaps, gaps and dangles");
    const cleaning = new OpenChangeset(database, session, dataset, { kind: "clean", note, dryRun: !options.apply });
    const report = await cleaning.edit((draft) => clean(draft, layer, options));
    const { changeset, adjusted, warnings } = await cleaning.close();
    return { dataset: name, layer, changeset, ...report, adjusted, warnings: [...report.warnings, ...warnings] };
  });
}

async function clean(draft: Draft, layer: string, options: CleanOptions): Promise<CleanReport> {
  await draft.session.rows("SELECT _require_fields($1, $2)", [draft.layers.get(layer).name, [options.by ?? null]]);
  draft.layers.refuseDerived(layer);
  const areas = await cleanAreas(draft, layer, options);
  const report = await describeCleaning(draft, areas, await cleanLines(draft, layer, options.distance ?? 0.1));
  draft.isAbandoned = report.changes.length === 0;
  return report;
}
