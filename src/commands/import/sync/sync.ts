/** An import that makes layers match a delivery, as one changeset that is computed under the lock. */
import { nextNumber } from "../../../catalog/drafts/held.js";
import { readLayers } from "../../../catalog/layers.js";
import type { Database } from "../../../db/database.js";
import type { DatasetRow } from "../../../db/schema/tables.js";
import type { Session } from "../../../db/session.js";
import { checkSettings } from "../../../profiles/settings.js";
import { OpenChangeset } from "../../../write/changeset.js";
import { withLock } from "../../../write/commit.js";
import { findReceipt } from "../../../write/receipts.js";
import { closeImport, entryOf } from "../closing.js";
import { readShapeDigests } from "../imported-shapes.js";
import type { ImportResult, Prepared, Stored } from "../options.js";
import { redeem } from "../receipt.js";
import { writeChanges } from "./changes.js";
import { Chronicle } from "./chronicle.js";
import { reopenCleanings } from "./cleanings.js";
import { Comparison, Plan, type Syncing } from "./comparison.js";
import type { Delivery } from "./delivery.js";
import { Feeds } from "./feeds.js";
import { inDataset, requireAlike } from "./in-draft.js";
import { checkNewLayers } from "./new-layers.js";
import { offerCleaning, refuseConflicts } from "./refusals.js";
import { findOverruled, warnOfUnowned } from "./unowned.js";
import { Referee } from "./verdict.js";

/** Beyond so many features, the changeset's row does not list the primitives that it has written. */
const MOST_LISTED = 20_000;

export function syncDataset(
  database: Database,
  name: string,
  prepared: Prepared,
  delivery: Delivery,
): Promise<ImportResult> {
  const { options, retry } = prepared;
  return withLock(database, name, options, async (session, dataset) => {
    const receipt = await findReceipt(session, retry?.key);
    if (retry && receipt) return redeem(receipt, retry, name);
    return syncInto(database, session, dataset, prepared, delivery);
  });
}

/** Requires: the session holds the dataset's lock, under which `dataset` was read. */
export async function syncInto(
  database: Database,
  session: Session,
  dataset: DatasetRow,
  prepared: Prepared,
  delivery: Delivery,
): Promise<ImportResult> {
  const { features, settings, options } = prepared;
  checkSettings(dataset, settings);
  const changeset = new OpenChangeset(database, session, dataset, entryOf(prepared));
  // What a sync remembers of a delivery, and of the side that has won, decides what later ones take.
  const layers = delivery.chartLayers ?? prepared.layers.map((layer) => layer.name);
  changeset.rights.requireLayers(layers, "sync");
  const { syncing, feeds, plan } = await inDataset(changeset, async () => {
    await requireAlike(changeset, layers);
    const syncing = await begin(changeset, prepared, delivery);
    const feeds = await Feeds.check(syncing);
    return { syncing, feeds, plan: await compare(syncing, feeds) };
  });
  if (options.onConflict === "ours" && plan.conflicts.length > 0)
    changeset.rights.requireLayers(layers, "overrule the supplier of", true);
  if (!options.onConflict) refuseConflicts(plan.conflicts, plan.hasClash);
  const synced = tally(prepared, plan);
  const hasAdvanced = await feeds.advance(plan.isNews);
  if (dataset.draft) plan.isNews ||= hasAdvanced;
  if (!plan.isNews) await forgetDigests(syncing, hasAdvanced);
  if (!dataset.draft && plan.arrivals.size + plan.deletions.length > MOST_LISTED)
    await changeset.beginBulk({ loaded: 0 });
  const losses = plan.isNews ? await writeChanges(changeset, prepared, plan, await feeds.isCopy()) : undefined;
  const claims = plan.isNews
    ? [...(await findOverruled(changeset, plan)), ...(await reopenCleanings(changeset, syncing))]
    : [];
  await changeset.countLoaded(synced.counts.created);
  const repairs = features.repairs(losses, (number) => plan.arrivals.get(number)?.takesShape === true);
  const warn = async () => [...plan.warnings, ...(await warnOfUnowned(changeset, syncing, claims))];
  const closing = closeImport(changeset, prepared, repairs, { synced, warn });
  return options.clean || delivery.chartLayers ? closing : closing.catch(offerCleaning);
}

async function begin(
  { session, dataset, id }: OpenChangeset,
  prepared: Prepared,
  delivery: Delivery,
): Promise<Syncing> {
  const syncing: Syncing = {
    session,
    changeset: nextNumber(dataset),
    prepared,
    delivery,
    chronicle: await Chronicle.read(session),
    // The merge needs the base that a draft had at its sync.
    referee: new Referee(
      dataset.draft ? -1 - dataset.draft.base : id,
      prepared.book,
      dataset.tolerance,
      prepared.options.onConflict,
    ),
    importedShapes: await readShapeDigests(session, dataset.last_feature),
    storedLayers: await readLayers(session),
  };
  checkNewLayers(syncing);
  return syncing;
}

/** Digests that were only worked out on the way have no changeset to belong to. */
async function forgetDigests({ session, changeset }: Syncing, keepsTheRest: boolean): Promise<void> {
  if (keepsTheRest) await session.db.deleteFrom("_delivered").where("changeset", "=", changeset).execute();
  else session.isDiscarded = true;
}

async function compare(syncing: Syncing, feeds: Feeds): Promise<Plan> {
  const { prepared } = syncing;
  const plan = new Plan();
  plan.isNews = syncing.delivery.chartLayers !== undefined;
  for (const [i, layer] of prepared.layers.entries()) {
    const marked = feeds.startsAgain(layer) ? undefined : syncing.delivery.deletions.get(layer.name);
    await new Comparison(syncing, layer, plan, marked).run();
    prepared.report("building", (i + 1) / prepared.layers.length);
  }
  return plan;
}

function tally({ features }: Prepared, { arrivals, deletions }: Plan): NonNullable<Stored["synced"]> {
  const written = new Map<string, number>();
  let created = 0;
  for (const [number, { id }] of arrivals) {
    const layer = features.layerOf(number);
    written.set(layer, (written.get(layer) ?? 0) + 1);
    if (id === undefined) created++;
  }
  const [updated, unchanged] = [arrivals.size - created, features.count - arrivals.size];
  return { counts: { created, updated, deleted: deletions.length, unchanged }, written };
}
