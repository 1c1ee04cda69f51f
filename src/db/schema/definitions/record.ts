/** Records views, functions and triggers in `_definition` as they are made, so that the audit knows what to expect. */
import { sql } from "kysely";
import type { Session } from "../../session.js";
import { labelOf, type SchemaObject } from "../manifest.js";
import { listObjects, readDefinitions, type StoredObject } from "./catalog.js";

/** The view of a layer or of a network, or its guard. All else is made by the files in sql/routines. */
export const isOfDataView = ({ kind, name }: SchemaObject): boolean =>
  kind !== "function" && /^(layer|retired|network)_/.test(name);

export interface Recorded extends SchemaObject {
  checksum: string;
  isNetwork: boolean;
}

export const readRecords = (session: Session): Promise<Recorded[]> =>
  session.db
    .selectFrom("_definition")
    .select(["name", "detail", "checksum", sql<boolean>`network IS NOT NULL`.as("isNetwork")])
    .select((eb) => eb.ref("kind").$castTo<SchemaObject["kind"]>().as("kind"))
    .execute();

/** Runs `make`, and records what it has made or replaced as the dataset's routines. What users keep in the schema is not among that. */
export async function recordRoutines(session: Session, make: () => Promise<void>): Promise<void> {
  const stamp = (object: StoredObject): string => `${labelOf(object)} ${object.place}`;
  const before = new Set((await listObjects(session)).map(stamp));
  await make();
  const made = (await listObjects(session)).filter((object) => !before.has(stamp(object)));
  const outdated = (await readRecords(session)).filter((record) => !isOfDataView(record));
  await replaceRecords(session, outdated, made);
}

/** Requires: the views and their guards have just been made. */
export async function recordViews(session: Session, views: string[], network?: object): Promise<void> {
  const made = (await listObjects(session)).filter(
    ({ kind, name }) => views.includes(name) && (kind === "view" || kind === "guard"),
  );
  await replaceRecords(session, made, made, network && JSON.stringify(network));
}

/** Requires: these functions have just been made. */
export async function recordFunctions(session: Session, names: string[]): Promise<void> {
  const made = (await listObjects(session)).filter(({ kind, name }) => kind === "function" && names.includes(name));
  await replaceRecords(session, made, made);
}

async function replaceRecords(
  session: Session,
  outdated: SchemaObject[],
  made: StoredObject[],
  network?: string,
): Promise<void> {
  const definitions = await readDefinitions(session, made);
  const label = sql<string>`concat_ws(' ', kind, name, detail)`;
  await session.db
    .deleteFrom("_definition")
    .where(label, "=", sql<string>`ANY (${outdated.map(labelOf)})`)
    .execute();
  const rows = definitions.map(({ kind, name, detail, checksum }) => ({ kind, name, detail, checksum, network }));
  if (rows.length > 0) await session.db.insertInto("_definition").values(rows).execute();
}
