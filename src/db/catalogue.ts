/** Looks up datasets, layers and features, and says what there is when one is not found. */

import { sql } from "kysely";
import { type CrsDefinition, parseCrs } from "../geometry/crs/definition.js";
import { TopostoreError } from "../problems/problem.js";
import { listSome } from "../problems/wording.js";
import { findCrsRow } from "./crs-rows.js";
import type { DatasetRow, LayerRow } from "./schema/tables.js";
import type { Session } from "./session.js";

/** One whose schema is gone counts as readable, so that an audit can say so. */
const MAY_READ = sql<boolean>`coalesce(has_schema_privilege(to_regnamespace('topo_' || name), 'USAGE'), true)`;

/** Those that this role may read. */
export function listDatasets(session: Session): Promise<DatasetRow[]> {
  return session.db.selectFrom("topostore.dataset").selectAll().where(MAY_READ).orderBy("name").execute();
}

export async function findDataset(session: Session, name: string): Promise<DatasetRow | undefined> {
  const found = await session.db
    .selectFrom("topostore.dataset")
    .selectAll()
    .select([MAY_READ.as("mayRead"), sql<string>`current_user`.as("role")])
    .$if(session.isInDraft, (query) => query.select(sql<string>`_as_seen('{}')::text`.as("seen")))
    .where("name", "=", name)
    .executeTakeFirst();
  if (!found) return undefined;
  const { mayRead, role, seen = "{}", ...dataset } = found;
  if (mayRead) return { ...dataset, ...JSON.parse(seen) };
  throw new TopostoreError("access-denied", `the role "${role}" may not read dataset "${name}"`, {
    hint: `Its owner can allow that with: topostore grant ${name} ${role}`,
  });
}

export async function requireDataset(session: Session, name: string): Promise<DatasetRow> {
  const dataset = await findDataset(session, name);
  if (dataset) return dataset;
  const names = (await listDatasets(session)).map((other) => other.name);
  throw new TopostoreError("unknown-dataset", `there is no dataset "${name}"`, {
    hint:
      names.length > 0
        ? `The datasets are: ${listSome(names)}.`
        : "This database has none. Import one, or choose another database.",
  });
}

export function checkChangeset(
  dataset: Pick<DatasetRow, "name" | "changeset" | "draft">,
  changeset: number,
  least = 1,
): void {
  if (Number.isInteger(changeset) && changeset >= least && changeset <= dataset.changeset) return;
  const { name, draft } = dataset;
  const range = dataset.changeset > 0 ? `Its changesets are 1 to ${dataset.changeset}.` : "It has none yet.";
  throw new TopostoreError(
    "unknown-changeset",
    `${draft ? `draft "${draft.name}"` : `dataset "${name}"`} has no changeset ${changeset}`,
    {
      hint: draft ? `${range} To undo one of the dataset's, pass --from-dataset.` : range,
    },
  );
}

/** The named layers, or all of them, in the order they were made. */
export async function requireLayers(session: Session, names?: readonly string[]): Promise<LayerRow[]> {
  const layers = await session.db.selectFrom("layer").selectAll().orderBy("position").execute();
  const unknown = names?.find((name) => !layers.some((layer) => layer.name === name));
  if (unknown === undefined) return layers.filter((layer) => names?.includes(layer.name) ?? true);
  throw new TopostoreError("unknown-layer", `there is no layer "${unknown}"`, {
    hint: `The layers are: ${listSome(layers.map((layer) => layer.name))}.`,
  });
}

/** Undefined for local coordinates, and for a system that is gone or cannot be read. */
export async function findCrsDefinition(session: Session, srid: number): Promise<CrsDefinition | undefined> {
  const system = await findCrsRow(session, srid);
  return parseCrs(system?.srtext ?? "", system?.proj4text);
}
