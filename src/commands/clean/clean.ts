/** Cleans a layer as one changeset, which is computed under the lock. */

import { compileFilter } from "../../catalog/filter.js";
import type { Database } from "../../db/database.js";
import { requirePlanar } from "../../profiles/profiles.js";
import type { CleanOptions } from "../../requests/options/writes.js";
import { digestOf } from "../../values/digest.js";
import type { EditBuffer } from "../../write/buffer/edit-buffer.js";
import { OpenChangeset } from "../../write/changeset.js";
import { cleanIn } from "../../write/clean/cleaning.js";
import type { Scope } from "../../write/clean/regions.js";
import type { CleanReport } from "../../write/clean/report.js";
import { withLock } from "../../write/commit.js";
import { exposeComplex } from "../../write/drafts/expose.js";
import { findReceipt, repeatOf } from "../../write/receipts.js";

export interface CleanResult extends CleanReport {
  dataset: string;
  layer: string;
  /** Null for a preview, and if there was nothing to clean. */
  changeset: number | null;
  /** The other features, as `layer/key`, that gain or lose a vertex through the cleaned ones. */
  adjusted: string[];
}

export async function cleanLayer(
  database: Database,
  name: string,
  layer: string,
  options: CleanOptions,
): Promise<CleanResult> {
  const { author, idempotencyKey, where, overlaps, by, gaps, distance } = options;
  const { effective, record } = options;
  const note = { author, idempotencyKey, effective, record, message: options.message ?? `Clean ${layer}` };
  const digest = idempotencyKey && digestOf({ clean: layer, where, overlaps, by, gaps, distance });
  return withLock(database, name, options, async (session, dataset) => {
    requirePlanar({ name, profile: dataset.profile }, "overlaps, gaps and dangles");
    const earlier = await findReceipt(session, idempotencyKey);
    if (earlier) return { ...repeatOf<CleanResult>(earlier, digest), dataset: name };
    const cleaning = new OpenChangeset(database, session, dataset, {
      kind: "clean",
      note,
      digest,
      dryRun: !options.apply,
      isProposal: !options.apply,
    });
    const report = await cleaning.edit((buffer) => clean(buffer, layer, options));
    const { changeset, adjusted, warnings } = await cleaning.close();
    const result = {
      dataset: name,
      layer,
      changeset,
      ...report,
      adjusted,
      warnings: [...report.warnings, ...warnings],
    };
    if (changeset !== null) await cleaning.keepReceipt(result);
    return result;
  });
}

async function clean(buffer: EditBuffer, layer: string, options: CleanOptions): Promise<CleanReport> {
  await buffer.session.rows("SELECT _require_fields($1, $2)", [buffer.layers.get(layer).name, [options.by ?? null]]);
  buffer.layers.refuseDerived(layer);
  await exposeComplex(buffer, layer);
  const scope = { layer, excluded: await findExcluded(buffer, layer, options.where) };
  return cleanIn(buffer, scope, options);
}

async function findExcluded(
  { session, layers }: EditBuffer,
  layer: string,
  where?: string,
): Promise<Scope["excluded"]> {
  if (where === undefined) return [];
  const [condition] = compileFilter(where, [layers.get(layer).fields]);
  // Another layer may have a field of the same name, whose values the condition cannot read.
  const rows = await session.rows<{ id: number }>(
    `SELECT id FROM (SELECT id, key, properties FROM feature WHERE layer = $1 OFFSET 0) own WHERE ${condition} IS NOT TRUE`,
    [layer],
  );
  return rows.map(({ id }) => id);
}
