/** An import into a dataset that has never had a changeset: one run of the kernel, and a bulk load. */
import { findDataset } from "../../db/catalogue.js";
import type { Database } from "../../db/database.js";
import type { Session } from "../../db/session.js";
import { Grid } from "../../geometry/grid.js";
import { arrange } from "../../kernel/arrange.js";
import type { Complex } from "../../kernel/complex.js";
import { addDataset, lockName } from "../datasets.js";
import { lockTimeoutSetting, noteColumns } from "../edit/commit.js";
import { saveLayer } from "../layers.js";
import { addKeys, dropKeys } from "../schema.js";
import { checkAgreement } from "../settings.js";
import { loadComplex } from "./load.js";
import type { Prepared, Stored } from "./options.js";
import { findRepairs, keepOriginals } from "./repairs.js";

/** Returns undefined, with nothing written, if someone else has committed first. */
export async function loadFirst(database: Database, name: string, prepared: Prepared): Promise<Stored | undefined> {
  const { settings, layers, batch, options, report } = prepared;
  const complex = arrange(batch.shapes, {
    grid: new Grid(settings.resolution),
    tolerance: settings.tolerance,
    invalid: new Set(batch.invalid.keys()),
  });
  const { nodes, lines, faces, collapsed } = complex.parts.links;
  const isEmpty = (f: number): boolean => [nodes, lines, faces].every(({ start }) => start[f] === start[f + 1]);
  const repairs = findRepairs(batch, (f) => (collapsed[f] === 0 ? undefined : isEmpty(f) ? "whole" : "part"));
  const stored = { changeset: 1, repaired: [...repairs.values()] };
  if (options.dryRun) return { ...stored, changeset: null };

  return database.write(name, async (session) => {
    await session.run(
      `${lockTimeoutSetting(options.lockTimeout)}; SET LOCAL maintenance_work_mem = '128MB'; SET LOCAL work_mem = '64MB'`,
    );
    await lockName(session, name);
    const existing = await findDataset(session, name);
    if (existing) checkAgreement(existing, { ...settings, srid: settings.crs.srid });
    const { srid } = existing ?? (await addDataset(session, name, settings));
    if (!(await claimFirstChangeset(session, name, complex, prepared))) return undefined;
    const isBare = !existing || (await dropKeys(session));
    for (const layer of layers) await saveLayer(session, layer);
    await loadComplex(session, { complex, batch, srid }, (done) => report("writing", done));
    await keepOriginals(session, batch, repairs, { changeset: 1, srid });
    report("indexing", 0);
    if (isBare) await addKeys(session);
    report("indexing", 0.8);
    await session.run("ANALYZE node, edge, directed_edge, face, feature, feature_node, feature_edge, feature_face");
    return stored;
  });
}

/** The update takes the dataset's lock, until the transaction ends. */
async function claimFirstChangeset(
  session: Session,
  name: string,
  complex: Complex,
  { batch, note }: Prepared,
): Promise<boolean> {
  const loaded = batch.features.length;
  const claimed = await session.db
    .updateTable("topostore.dataset")
    .set({
      changeset: 1,
      last_node: complex.nodeCount,
      last_edge: complex.edgeCount,
      last_face: complex.faceCount,
      last_feature: loaded,
    })
    .where("name", "=", name)
    .where("changeset", "=", 0)
    .returning("name")
    .executeTakeFirst();
  if (claimed)
    await session.db
      .insertInto("changeset")
      .values({ id: 1, ...noteColumns(note), loaded })
      .execute();
  return claimed !== undefined;
}
