/** Records views, functions and triggers in `_definition` as they are made, so that the audit knows what to expect. */
import type { Session } from "../session.js";
import { labelOf, listObjects, type ObjectName, readDefinitions, type SchemaObject } from "./catalog.js";

/** The view of a layer or of a network, or its guard. All else is made by the files in sql/routines. */
export const isOfDataView = ({ kind, name }: ObjectName): boolean =>
  kind !== "function" && /^(layer|network)_/.test(name);

export interface Recorded extends ObjectName {
  checksum: string;
  isNetwork: boolean;
}

export const readRecords = (session: Session): Promise<Recorded[]> =>
  session.rows(
    `SELECT kind, name, detail, checksum, network IS NOT NULL AS "isNetwork" FROM _definition ORDER BY kind, name, detail`,
  );

/** Runs `make`, and records what it has made or replaced as the dataset's routines. What users keep in the schema is not among that. */
export async function recordRoutines(session: Session, make: () => Promise<void>): Promise<void> {
  const stamp = (object: SchemaObject): string => `${labelOf(object)} ${object.place}`;
  const before = new Set((await listObjects(session)).map(stamp));
  await make();
  const made = (await listObjects(session)).filter((object) => !before.has(stamp(object)));
  const outdated = (await readRecords(session)).filter((record) => !isOfDataView(record));
  await replaceRecords(session, outdated, made);
}

/** Requires: the view and its guard have just been made. */
export async function recordView(session: Session, view: string, network?: object): Promise<void> {
  const made = (await listObjects(session)).filter(
    ({ kind, name }) => name === view && (kind === "view" || kind === "guard"),
  );
  await replaceRecords(session, made, made, network);
}

async function replaceRecords(
  session: Session,
  outdated: ObjectName[],
  made: SchemaObject[],
  network?: object,
): Promise<void> {
  const definitions = await readDefinitions(session, made);
  await session.rows("DELETE FROM _definition WHERE concat_ws(' ', kind, name, detail) = ANY ($1)", [
    outdated.map(labelOf),
  ]);
  await session.rows(
    "INSERT INTO _definition SELECT *, $5::jsonb FROM unnest($1::text[], $2::text[], $3::text[], $4::text[])",
    [
      ...(["kind", "name", "detail", "checksum"] as const).map((column) => definitions.map((row) => row[column])),
      network && JSON.stringify(network),
    ],
  );
}
