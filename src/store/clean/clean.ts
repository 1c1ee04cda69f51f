/** Cleans a layer as one changeset, which is computed under the lock. */
import type { Database } from "../../db/database.js";
import { requirePlanar } from "../../profiles/profiles.js";
import type { CleanOptions } from "../../values/options/writes.js";
import { commit, type Job } from "../edit/commit.js";
import type { Draft } from "../edit/draft.js";
import { cleanAreas } from "./areas.js";
import { cleanLines } from "./lines.js";
import { type CleanReport, describeCleaning } from "./report.js";

export interface CleanResult extends CleanReport {
  dataset: string;
  layer: string;
  /** Null for a preview, and if there was nothing to clean. */
  changeset: number | null;
  /** The other features, as `layer/key`, that gain or lose a vertex through the cleaned ones. */
  adjusted: string[];
}

class NothingToClean extends Error {}

export async function cleanLayer(
  database: Database,
  name: string,
  layer: string,
  options: CleanOptions,
): Promise<CleanResult> {
  let report: CleanReport | undefined;
  const job: Job<void> = {
    note: { author: options.author, message: options.message ?? `Clean ${layer}` },
    work: async (draft) => requirePlanar(draft.start.dataset, "overlaps, gaps and dangles"),
    async complete(draft) {
      report = await clean(draft, layer, options);
      if (report.changes.length === 0) throw new NothingToClean();
    },
  };
  const { changeset, adjusted, warnings } = await commit(database, name, job, {
    dryRun: !options.apply,
    lockTimeout: options.lockTimeout,
  }).then(
    ({ result }) => result,
    (error: unknown) =>
      error instanceof NothingToClean ? { changeset: null, adjusted: [], warnings: [] } : Promise.reject(error),
  );
  const done = report as CleanReport;
  return { dataset: name, layer, changeset, ...done, adjusted, warnings: [...done.warnings, ...warnings] };
}

async function clean(draft: Draft, layer: string, options: CleanOptions): Promise<CleanReport> {
  await draft.session.rows("SELECT _require_fields($1, $2)", [draft.layers.get(layer).name, [options.by ?? null]]);
  draft.layers.refuseDerived(layer);
  const areas = await cleanAreas(draft, layer, options);
  return describeCleaning(draft, areas, await cleanLines(draft, layer, options.distance ?? 0.1));
}
