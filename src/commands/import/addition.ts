/** An import into a dataset that has data: one changeset that inserts all of the features. */

import type { Losses } from "../../bulk/losses.js";
import { reserveIds } from "../../catalog/datasets.js";
import type { Database } from "../../db/database.js";
import { is3d } from "../../profiles/profiles.js";
import { checkSettings } from "../../profiles/settings.js";
import { findRepairs } from "../../write/bulk/repairs.js";
import { OpenChangeset } from "../../write/changeset.js";
import { type Edit, Repeat, withBuffer, withLock } from "../../write/commit.js";
import { findReceipt } from "../../write/receipts.js";
import { closeImport, entryOf } from "./closing.js";
import { isUntouched } from "./first-load.js";
import { planGroups } from "./groups.js";
import { keepShapeDigests } from "./imported-shapes.js";
import { type Inserted, insertFeatures } from "./insertion.js";
import type { ImportResult, Prepared } from "./options.js";
import { redeem } from "./receipt.js";

export function addToDataset(database: Database, name: string, prepared: Prepared): Promise<ImportResult> {
  const groups = is3d(prepared.settings) ? [] : planGroups(prepared.features);
  return groups.length > 1 ? addInGroups(database, name, prepared, groups) : addAtOnce(database, name, prepared);
}

async function addAtOnce(database: Database, name: string, prepared: Prepared): Promise<ImportResult> {
  const { features, options } = prepared;
  const batch = features.pick(Array.from({ length: features.count }, (_, f) => f + 1));
  const { fill, dryRun, lockTimeout } = options;
  const edit: Edit<Inserted> = {
    ...entryOf(prepared),
    // Gaps are found in the tables, so even a dry run must write.
    locking: fill === undefined ? "optimistic" : "exclusive",
    async work(buffer) {
      checkSettings(buffer.start.dataset, prepared.settings);
      const inserted = await insertFeatures(buffer, prepared, batch);
      prepared.report("writing", 0);
      return inserted;
    },
  };
  const outcome = await withBuffer(database, name, edit, { dryRun, lockTimeout }, async (ready) => {
    const { changeset, buffer, numbering, value } = ready;
    const difference = await changeset.write(buffer, numbering, fill === undefined);
    for (const [f, id] of value.ids) batch.features[f].key = difference.keyOf(id) ?? buffer.identities.get(id).key;
    if (!dryRun && !database.draft) {
      // The features with keys of their own have got their ids first.
      const digests = new Float64Array(features.count);
      const last = buffer.start.dataset.last_feature;
      for (const [f, id] of value.ids) digests[id - last - 1] = features.shapeDigests.data[f];
      await keepShapeDigests(changeset, digests);
    }
    return closeImport(
      changeset,
      prepared,
      findRepairs(batch, (f) => value.losses.get(f)),
    );
  });
  // Another sending of this import has committed in the meantime.
  return outcome instanceof Repeat ? { ...JSON.parse(outcome.result.import ?? "{}"), dataset: name } : outcome;
}

function addInGroups(database: Database, name: string, prepared: Prepared, groups: number[][]): Promise<ImportResult> {
  const { features, settings, options, retry } = prepared;
  return withLock(database, name, options, async (session, dataset) => {
    const receipt = await findReceipt(session, retry?.key);
    if (retry && receipt) return redeem(receipt, retry, name);
    checkSettings(dataset, settings);
    const isBulk = !dataset.draft && (dataset.changeset > 0 || (await isUntouched(session, dataset)));
    const last = isBulk ? dataset.last_feature : await reserveIds(session, name, features.count);
    const layers = await session.db.selectFrom("layer").select(["name", "last_key"]).execute();
    features.countOn(new Map(layers.map(({ name, last_key }) => [name, Number(last_key)])));
    const changeset = new OpenChangeset(database, session, dataset, entryOf(prepared));
    if (isBulk) await changeset.beginBulk({ loaded: features.count });
    if (!dataset.draft) await keepShapeDigests(changeset, features.shapeDigests.view());
    const losses: Losses = new Map();
    for (const [i, numbers] of groups.entries()) {
      const [batch, ids] = [features.pick(numbers), numbers.map((number) => last + number)];
      const inserted = await changeset.edit((buffer) => insertFeatures(buffer, prepared, batch, ids));
      for (const [f, loss] of inserted.losses) losses.set(numbers[f], loss);
      prepared.report("writing", (i + 1) / groups.length);
    }
    return closeImport(changeset, prepared, features.repairs(losses));
  });
}
