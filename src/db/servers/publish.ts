/**
 * Brings the hub into line with a dataset on a server: its location, its coordinate system, its foreign tables, and the
 * layers that grants name. It compares states and repeats no commands, so it also mends what a crash between two commits has left.
 */
import pg from "pg";
import { TopostoreError } from "../../problems/problem.js";
import { listSome } from "../../problems/wording.js";
import { claimName, lockName } from "../catalogue.js";
import { adoptCrsRow } from "../crs-rows.js";
import { isDatabaseError } from "../errors.js";
import { type CrsRow, schemaOf } from "../schema/tables.js";
import type { Session } from "../session.js";
import { exclusively } from "../waiting/exclusive.js";
import { planTables, type Relation, readForeign, readPublished, shareTables, tableOf } from "./foreign-tables.js";

interface Location {
  server: string;
  oids: Record<string, number>;
  followed: number;
}

/** A dataset as its server has it. */
interface State {
  crs: CrsRow | null;
  isMoving: boolean;
  /** Its last row of `_layer_fate`. */
  fate: number;
}

const STATE = `
  SELECT crs_row AS crs, is_moving AS "isMoving", (SELECT coalesce(max(id), 0) FROM topostore._layer_fate WHERE dataset = name) AS fate
  FROM topostore.dataset WHERE name = $1`;

const readState = async (session: Session, dataset: string): Promise<State | undefined> =>
  (await session.rows<State>(STATE, [dataset]))[0];

const readLocation = async (hub: Session, dataset: string): Promise<Location | undefined> =>
  (await hub.rows<Location>("SELECT server, oids, followed FROM topostore._location WHERE dataset = $1", [dataset]))[0];

/** Requires: the session is on a server, and about to commit. A copy that a move is making or removing is left alone. */
export async function publish(session: Session, dataset: string): Promise<void> {
  const state = await readState(session, dataset);
  if (state && !state.isMoving) await session.link?.apart((own) => reserve(own, dataset, session.server));
  const hub = await session.hub();
  await lockName(hub, dataset);
  const location = await readLocation(hub, dataset);
  if (!location || location.server !== session.server) return;
  if (!state) return withdraw(hub, dataset);
  if (state.fate > location.followed) await followLayers(session, dataset, location.followed);
  await keepTables(session, dataset, location, state);
}

/** Whether `publish` has anything to do. It takes no lock. */
export async function isBehind(session: Session, dataset: string): Promise<boolean> {
  const [state, wanted] = [await readState(session, dataset), await readPublished(session, dataset)];
  const hub = await session.hub();
  const location = await readLocation(hub, dataset);
  if (!location || location.server !== session.server) return false;
  if (!state || state.fate > location.followed) return true;
  return planTables(dataset, location.server, await readForeign(hub, dataset), wanted).length > 0;
}

/** A new dataset takes its name on the hub before its server commits, so no two servers can have it. */
async function reserve(hub: Session, dataset: string, server: string | undefined): Promise<void> {
  if ((await readLocation(hub, dataset))?.server === server) return;
  await lockName(hub, dataset);
  await claimName(hub, dataset);
  await hub.rows("INSERT INTO topostore._location (dataset, server) VALUES ($1, $2)", [dataset, server]);
}

/** Has the hub forget a dataset. That ends its users' grants, unless it is being moved. */
export async function withdraw(hub: Session, dataset: string): Promise<void> {
  const present = await readForeign(hub, dataset);
  const dropping = `DROP SCHEMA IF EXISTS ${pg.escapeIdentifier(schemaOf(dataset))}`;
  await alter(hub, dataset, present, [...planTables(dataset, "", present, []), dropping], "dataset-in-use");
  await hub.rows("DELETE FROM topostore._location WHERE dataset = $1", [dataset]);
}

async function followLayers(session: Session, dataset: string, after: number): Promise<void> {
  const hub = await session.hub();
  const query =
    "SELECT id, old_name, new_name, author FROM topostore._layer_fate WHERE dataset = $1 AND id > $2 ORDER BY id";
  for (const fate of await session.rows<Record<string, unknown>>(query, [dataset, after])) {
    await hub.rows("SELECT set_config('topostore.author', $1, true)", [fate.author]);
    await hub.rows("SELECT topostore._follow_layer($1, $2, $3)", [dataset, fate.old_name, fate.new_name]);
    await hub.rows("UPDATE topostore._location SET followed = $2 WHERE dataset = $1", [dataset, fate.id]);
  }
}

async function keepTables(session: Session, dataset: string, location: Location, { crs }: State): Promise<void> {
  const [hub, wanted] = [await session.hub(), await readPublished(session, dataset)];
  const present = await readForeign(hub, dataset, location.oids);
  const statements = planTables(dataset, location.server, present, wanted);
  if (statements.length === 0 && wanted.every(({ name, oid }) => location.oids[name] === oid)) return;
  if (present.length === 0 && crs && !(await adoptCrsRow(hub, crs))) throw crsClash(crs, location.server);
  const schema = `CREATE SCHEMA IF NOT EXISTS ${pg.escapeIdentifier(schemaOf(dataset))}`;
  await asOwner(hub, () => alter(hub, dataset, present, [schema, ...statements], "layer-in-use"));
  const isNew = ({ name, oid }: Relation): boolean => !present.some((old) => old.name === name || old.oid === oid);
  await shareTables(
    hub,
    dataset,
    wanted.filter(isNew).map(({ name }) => name),
  );
  const oids = Object.fromEntries(wanted.map(({ name, oid }) => [name, oid]));
  await hub.rows("UPDATE topostore._location SET oids = $2 WHERE dataset = $1", [dataset, oids]);
}

const crsClash = ({ srid }: CrsRow, server: string): TopostoreError =>
  new TopostoreError(
    "unknown-crs",
    `SRID ${srid} means one coordinate system on the server "${server}", and another on the hub`,
    {
      hint: "Nothing was changed. Give the system a number in spatial_ref_sys that the hub does not use otherwise.",
    },
  );

/** SQL for the name of the role that owns the store. It also owns the foreign servers. */
export const OWNER = "(SELECT pg_get_userbyid(relowner) FROM pg_class WHERE oid = 'topostore._server'::regclass)";

/** What a superuser made under its own name, the store's owner could not alter later. */
export async function asOwner(hub: Session, work: () => Promise<void>): Promise<void> {
  const role = await hub.ask("SELECT current_setting('role') AS reply");
  await hub.run(`SELECT set_config('role', ${OWNER}, true)`);
  await work();
  await hub.rows("SELECT set_config('role', $1, true)", [role]);
}

/** PostgreSQL itself refuses to drop or retype what a user's view reads. */
async function alter(
  hub: Session,
  dataset: string,
  present: Relation[],
  statements: string[],
  code: "dataset-in-use" | "layer-in-use",
): Promise<void> {
  const refusal = `the foreign tables of "${dataset}" cannot be changed while a transaction on the hub is reading one`;
  const relations = present.map(({ name }) => tableOf(dataset, name));
  await exclusively(hub, { refusal, relations }, () => hub.run(statements.join(";\n"))).catch((cause: unknown) => {
    if (!isDatabaseError(cause) || !/^(2BP01|0A000)$/.test(cause.code ?? "")) throw cause;
    const message = `something of your own on the hub is in the way: ${listSome((cause.detail ?? cause.message).split("\n"))}`;
    throw new TopostoreError(code, message, {
      hint: "Nothing was changed. Drop that first, and create it anew afterwards.",
    });
  });
}
