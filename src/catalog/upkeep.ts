/**
 * Keeps the database objects that only some datasets have, such as the index of a field, in line with the rows that ask for them.
 * An object's name says all that its definition depends on, so comparing names is enough.
 */
import pg from "pg";
import { isDatabaseError } from "../db/errors.js";
import type { Session } from "../db/session.js";
import { exclusively } from "../db/waiting/exclusive.js";

interface DatabaseObject {
  name: string;
  /** The table that it belongs to, as SQL names it. */
  relation: string;
}

export interface WantedObject extends DatabaseObject {
  /** For the audit, such as `the index of the field parcels.use`. */
  description: string;
  create: string;
}

export interface PresentObject extends DatabaseObject {
  /** False if it is invalid, incomplete or switched off. It is then made again. */
  isUsable: boolean;
  drop: string;
}

/** One kind of such objects. */
export interface Upkeep {
  wanted(session: Session): Promise<WantedObject[]>;
  present(session: Session): Promise<PresentObject[]>;
  /** What cannot be done while another transaction is using the table. */
  refusal(relation: string): string;
  /** A statement to run once new objects have been created. */
  afterCreating?: string;
}

export const FEATURES = "feature";

const isAmong = (objects: DatabaseObject[], { name, relation }: DatabaseObject): boolean =>
  objects.some((other) => other.name === name && other.relation === relation);

function missingOf(wanted: WantedObject[], present: PresentObject[]): WantedObject[] {
  const usable = present.filter(({ isUsable }) => isUsable);
  return wanted.filter((object) => !isAmong(usable, object));
}

/** Describes the wanted objects that are absent or unusable. */
export async function describeMissing(session: Session, kinds: Upkeep[]): Promise<string[]> {
  const missing: WantedObject[] = [];
  for (const kind of kinds) {
    const wanted = await kind.wanted(session);
    if (wanted.length > 0) missing.push(...missingOf(wanted, await kind.present(session)));
  }
  return [...new Set(missing.map(({ description }) => description))];
}

/** Creates the missing objects, and drops the unwanted ones. Requires: the dataset's lock is held. */
export async function keepUp(session: Session, kind: Upkeep): Promise<void> {
  const [wanted, present] = [await kind.wanted(session), await kind.present(session)];
  const missing = missingOf(wanted, present);
  const unusable = present.filter((object) => isAmong(missing, object));
  const unwanted = present.filter((object) => !isAmong(wanted, object));
  if ([...missing, ...unwanted].some(({ relation }) => relation === FEATURES)) await session.checkKeys();
  for (const { relation, drop } of unusable) await alter(session, kind, relation, drop);
  for (const { relation, create } of missing)
    await (relation === FEATURES ? session.run(create) : alter(session, kind, relation, create));
  if (missing.length > 0 && kind.afterCreating) await session.run(kind.afterCreating);
  // Dropping shuts readers out until the commit, so it comes after the slow building of indexes.
  for (const { relation, drop } of unwanted) await alter(session, kind, relation, drop);
}

/** This role may lack the right to alter a user's own table. The audit then reports what is missing there. */
async function alter(session: Session, kind: Upkeep, relation: string, statement: string): Promise<void> {
  const isDenied = (error: unknown): boolean =>
    relation !== FEATURES && isDatabaseError(error) && error.code === "42501";
  await exclusively(session, { refusal: kind.refusal(relation), relations: [relation] }, async () => {
    await session.attempt(() => session.run(statement), isDenied);
  });
}

/** The indexes of `feature` whose names match a regular expression. */
export async function presentIndexes(session: Session, pattern: string): Promise<PresentObject[]> {
  const indexes = await session.rows<{ name: string; isUsable: boolean }>(
    `SELECT relname AS name, indisvalid AS "isUsable" FROM pg_index JOIN pg_class ON oid = indexrelid
     WHERE indrelid = '${FEATURES}'::regclass AND relname ~ $1`,
    [pattern],
  );
  return indexes.map((index) => ({
    ...index,
    relation: FEATURES,
    drop: `DROP INDEX ${pg.escapeIdentifier(index.name)}`,
  }));
}
