/** An import into a dataset that has never had a changeset: a bulk load. */

import { Structure } from "../../bulk/structure.js";
import { addDataset, lockDataset } from "../../catalog/datasets.js";
import { liveDrafts } from "../../catalog/drafts/drafts.js";
import { saveLayers } from "../../catalog/layers.js";
import { findDataset, lockName } from "../../db/catalogue.js";
import type { Rows } from "../../db/copy/in.js";
import type { Database } from "../../db/database.js";
import { clearAbandoned } from "../../db/schema/hidden.js";
import type { DatasetRow } from "../../db/schema/tables.js";
import type { Session } from "../../db/session.js";
import { checkSettings } from "../../profiles/settings.js";
import { storageOf } from "../../profiles/storage.js";
import { impliedRules } from "../../rules/violations.js";
import { loadTables } from "../../write/bulk/destination.js";
import { concludeComplex } from "../../write/bulk/load.js";
import { OpenChangeset } from "../../write/changeset.js";
import { loadSpace } from "../../write/storage/solid/update.js";
import { FEATURE_TABLE } from "./admitted.js";
import { closeImport, entryOf } from "./closing.js";
import { keepShapeDigests } from "./imported-shapes.js";
import type { ImportResult, Prepared } from "./options.js";
import { startFeeds } from "./sync/feeds.js";

/**
 * Returns undefined, with nothing written, if someone else has committed first. The complex is made before any lock is taken.
 * `andThen` goes on in the same transaction.
 */
export async function loadFirst(
  database: Database,
  name: string,
  prepared: Prepared,
  andThen?: (session: Session) => Promise<ImportResult>,
): Promise<ImportResult | undefined> {
  const { settings, options, features, crew, report } = prepared;
  const structure = storageOf(settings).keepsGeometry
    ? undefined
    : await Structure.build(features.lots, prepared, (done) => report("building", done));
  try {
    const needsTables =
      impliedRules(settings).length > 0 || options.fill !== undefined || options.clean || settings.z === "strict";
    if (!options.dryRun || needsTables || andThen)
      return await database.write(
        name,
        async (session) => {
          const result = await write(database, session, name, prepared, structure);
          return result && andThen ? andThen(session) : result;
        },
        options.lockTimeout,
      );
    const repaired = [...features.repairs(structure?.losses).problems.values()];
    return prepared.describe({
      changeset: null,
      repaired,
      warnings: structure?.overBudget(options.memory) ?? [],
      filled: 0,
    });
  } finally {
    structure?.close();
    // A failure, or a dry run, leaves the hidden schema.
    if (crew.lanes > 0) await clearAbandoned(database);
  }
}

/** A first load takes the ids from 1 and leaves no history, so no draft may have reserved one or start from before it. */
export const isUntouched = async (session: Session, dataset: DatasetRow): Promise<boolean> =>
  dataset.changeset === 0 && dataset.last_feature === 0 && (await liveDrafts(session)).length === 0;

async function write(
  database: Database,
  session: Session,
  name: string,
  prepared: Prepared,
  structure: Structure | undefined,
): Promise<ImportResult | undefined> {
  const { settings, features, layers, complex, crew, report } = prepared;
  await lockName(session, name);
  const existing = (await findDataset(session, name)) && (await lockDataset(session, name));
  if (existing) checkSettings(existing, settings);
  if (existing && !(await isUntouched(session, existing))) return undefined;
  const dataset = existing ?? (await addDataset(session, name, settings));
  const changeset = new OpenChangeset(database, session, dataset, entryOf(prepared));
  const onProgress = (done: number): void => report("writing", done);
  await loadTables(database, session, dataset, {
    isNew: !existing,
    lanes: complex ? 0 : crew.lanes,
    rows: structure?.rows(FEATURE_TABLE, dataset.srid, onProgress) ?? ownRows(prepared, dataset.srid, onProgress),
    loadMore: complex && (() => loadSpace(session, dataset, complex, (f) => f + 1)),
    async describe() {
      await changeset.beginBulk({ loaded: features.count });
      await keepShapeDigests(changeset, features.shapeDigests.view());
      await saveLayers(session, layers);
      if (prepared.delivery) await startFeeds(session, layers);
      if (structure) await concludeComplex(session, dataset, structure);
    },
    onIndexed: (done) => report("indexing", done),
  });
  const warnings = structure?.overBudget(prepared.options.memory);
  return closeImport(changeset, prepared, features.repairs(structure?.losses), { warn: () => warnings ?? [] });
}

/** Those of features that keep their own geometry. */
async function* ownRows(
  { features, crew, book }: Prepared,
  srid: number,
  onProgress: (done: number) => void,
): AsyncGenerator<Rows> {
  const { lots } = features;
  const encode = (i: number): Promise<Rows[]> => {
    const repaired = new Map([...features.repaired].filter(([id]) => lots.holds(i, id)));
    return crew.run("encodeFeatures", { lot: lots.packet(i), repaired, target: FEATURE_TABLE, srid }, book);
  };
  for await (const [i, rows] of crew.each(lots.places(), encode)) {
    yield* rows;
    onProgress((i + 1) / lots.length);
  }
}
