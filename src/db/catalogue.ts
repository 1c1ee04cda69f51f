/** Looks up datasets, layers and features, and says what there is when one is not found. */

import { sql } from "kysely";
import pg from "pg";
import { type CrsDefinition, parseCrs } from "../geometry/crs/definition.js";
import { invalidArgument, TopostoreError } from "../problems/problem.js";
import { listSome } from "../problems/wording.js";
import { findCrsRow } from "./crs-rows.js";
import { type DatasetRow, type LayerRow, schemaOf } from "./schema/tables.js";
import type { Session } from "./session.js";
import { takeTurn } from "./waiting/turns.js";

/** One whose schema is gone counts as readable, so that an audit can say so. */
const MAY_READ = "coalesce(has_schema_privilege(to_regnamespace('topo_' || name), 'USAGE'), true)";

/** A dataset of this database, or one that is on a server, of which the hub knows only the name. */
export interface Listed extends Partial<Pick<DatasetRow, "profile" | "srid" | "changeset">> {
  name: string;
  server?: string;
}

const LIST = `
  SELECT listed FROM (
    SELECT name, json_build_object('name', name, 'profile', profile, 'srid', srid, 'changeset', changeset) FROM topostore.dataset
    UNION ALL SELECT dataset, json_build_object('name', dataset, 'server', server) FROM topostore._location) known (name, listed)
  WHERE ${MAY_READ} ORDER BY name`;

/** Those that this role may read. */
export const listDatasets = async (session: Session): Promise<Listed[]> =>
  (await session.rows<{ listed: Listed }>(LIST)).map(({ listed }) => listed);

/** Makes those who would create or drop a dataset of this name take turns, until the transaction ends. */
export async function lockName(session: Session, name: string): Promise<void> {
  await takeTurn(
    session,
    `SELECT pg_advisory_xact_lock(hashtext('topostore dataset'), hashtext(${pg.escapeLiteral(name)}))`,
  );
}

const CLAIMS = `
  SELECT EXISTS (SELECT FROM topostore.dataset WHERE name = $1) OR EXISTS (SELECT FROM topostore._location WHERE dataset = $1) AS "isTaken",
    EXISTS (SELECT FROM pg_namespace WHERE nspname = $2) AS "hasSchema", (SELECT nullif(server, 'hub') FROM topostore._membership) AS server`;

/** Fails unless a new dataset may have this name. Requires: the name is locked. */
export async function claimName(session: Session, name: string): Promise<void> {
  type Claims = { isTaken: boolean; hasSchema: boolean; server: string | null };
  const [{ isTaken, hasSchema, server }] = await session.rows<Claims>(CLAIMS, [name, schemaOf(name)]);
  if (isTaken)
    throw new TopostoreError("dataset-exists", `dataset "${name}" exists already`, {
      hint: "Choose another name, or drop it first.",
    });
  if (hasSchema)
    throw new TopostoreError("dataset-exists", `the database has a schema ${schemaOf(name)} that is not a dataset`, {
      hint: "Choose another name.",
    });
  if (server !== null && session.server === undefined)
    throw invalidArgument(
      `this database is the server "${server}" of a hub, which would not know of the dataset`,
      `Connect to the hub, and pass --server ${server}.`,
    );
}

/** A hub does not take a dataset on a server for a missing one. Its error has the work done again there. */
export async function findDataset(session: Session, name: string): Promise<DatasetRow | undefined> {
  const location = sql<
    string | null
  >`CASE WHEN name IS NULL THEN (SELECT server FROM topostore._location WHERE dataset = ${name}) END`;
  const found = await session.db
    .selectFrom(sql`(SELECT)`.as("one"))
    .leftJoin("topostore.dataset", (join) => join.on("name", "=", name))
    .selectAll("topostore.dataset")
    .select([sql.raw<boolean>(MAY_READ).as("mayRead"), sql<string>`current_user`.as("role"), location.as("server")])
    .$if(session.isInDraft, (query) => query.select(sql<string>`_as_seen('{}')::text`.as("seen")))
    .executeTakeFirstOrThrow();
  const { mayRead, role, server, seen = "{}", ...dataset } = found;
  if (server !== null)
    throw new TopostoreError("dataset-moving", `dataset "${name}" is now on the server "${server}"`, {
      hint: "Try again.",
    });
  if (dataset.name === null) return undefined;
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
