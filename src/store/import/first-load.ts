/** An import into a dataset that has never had a changeset: one run of the kernel, and a bulk load. */
import { findDataset } from "../../db/catalogue.js";
import { type Database, RolledBack, unlessRolledBack } from "../../db/database.js";
import type { Session } from "../../db/session.js";
import type { DatasetRow } from "../../db/tables.js";
import { refuseErrors } from "../../problems/problem.js";
import { isPlanar } from "../../profiles/profiles.js";
import { findHeightClashes } from "../../rules/heights.js";
import { describeViolations, findViolations, impliedRules } from "../../rules/violations.js";
import { noteColumns } from "../author.js";
import { addDataset, lockDataset, lockName, lockTimeoutSetting } from "../datasets.js";
import { saveLayer } from "../layers.js";
import { addKeys, dropKeys } from "../schema.js";
import { checkSettings } from "../settings.js";
import { loadSpace } from "../space/update.js";
import { fillLoaded } from "./fill.js";
import { analyze, featureLoad, loadComplex, runLoads } from "./load.js";
import type { Prepared, Stored } from "./options.js";
import { findRepairs, keepOriginals } from "./repairs.js";
import { freeCollapse } from "./screening.js";
import { Structure } from "./structure.js";

/** Returns undefined, with nothing written, if someone else has committed first. */
export async function loadFirst(database: Database, name: string, prepared: Prepared): Promise<Stored | undefined> {
  const { settings, batch, options } = prepared;
  const structure = isPlanar(settings)
    ? new Structure(batch.shapes, batch.invalid.keys(), settings, batch.book)
    : undefined;
  const repairs = findRepairs(batch, (f) => (structure ? structure.complex.collapse(f) : freeCollapse(batch, f)));
  const stored = { changeset: options.dryRun ? null : 1, repaired: [...repairs.values()], warnings: [], filled: 0 };
  const implied = impliedRules(settings);
  if (options.dryRun && implied.length === 0 && options.fill === undefined && settings.z !== "strict") return stored;

  const work = async (session: Session): Promise<Stored | undefined> => {
    await session.run(
      `${lockTimeoutSetting(options.lockTimeout)}; SET LOCAL maintenance_work_mem = '128MB'; SET LOCAL work_mem = '64MB'`,
    );
    await lockName(session, name);
    const existing = (await findDataset(session, name)) && (await lockDataset(session, name, options.lockTimeout));
    if (existing) checkSettings(existing, settings);
    if (existing?.changeset) return undefined;
    const dataset = existing ?? (await addDataset(session, name, settings));
    await load(session, dataset, !existing || (await dropKeys(session, dataset)), prepared, structure);
    refuseErrors(await findHeightClashes(session, dataset));
    stored.filled =
      structure && options.fill !== undefined
        ? await fillLoaded(session, dataset, structure, prepared, options.fill)
        : 0;
    // A dataset without layers has no rules of its own.
    if (implied.length > 0)
      refuseErrors(await describeViolations(session, dataset, await findViolations(session, { implied }), true));
    const loaded = batch.features.length + stored.filled;
    await session.db
      .updateTable("topostore.dataset")
      .set({ changeset: 1, last_feature: loaded })
      .where("name", "=", name)
      .execute();
    await session.db
      .insertInto("changeset")
      .values({ id: 1, ...noteColumns(prepared.note), loaded })
      .execute();
    await keepOriginals(session, batch, repairs, { ...dataset, changeset: 1 });
    if (options.dryRun) throw new RolledBack(stored);
    return stored;
  };
  return unlessRolledBack(database.write(name, work));
}

async function load(
  session: Session,
  dataset: DatasetRow,
  isBare: boolean,
  { layers, batch, complex, report }: Prepared,
  structure?: Structure,
): Promise<void> {
  for (const layer of layers) await saveLayer(session, layer);
  const before = [featureLoad(batch, dataset.srid, structure)];
  const onProgress = (done: number): void => report("writing", done);
  if (structure) await loadComplex(session, dataset, structure, (f) => f + 1, { before, onProgress });
  else if (complex) await loadSpace(session, dataset, complex, (f) => f + 1, { before, onProgress });
  else await runLoads(session, before, onProgress);
  report("indexing", 0);
  if (isBare) await addKeys(session, dataset);
  report("indexing", 0.8);
  await analyze(session, dataset);
}
