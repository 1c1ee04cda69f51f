/** The first and the last step of every edit buffer. */

import pg from "pg";
import { knownCrs } from "../catalog/crs/systems.js";
import { confirmProjection } from "../catalog/crs/transform.js";
import type { Database } from "../db/database.js";
import type { Session } from "../db/session.js";
import type { Box } from "../geometry/box.js";
import { storageOf } from "../profiles/storage.js";
import type { Operation } from "../requests/changeset.js";
import { EditBuffer, type Start } from "./buffer/edit-buffer.js";
import { keepKeyFields } from "./buffer/key-field.js";
import { type Source, tablesOf } from "./buffer/loader.js";
import { followMembers } from "./derived/follow.js";
import { checkShapes } from "./diff/inspection.js";
import { warnOfDrafts } from "./drafts/rivals.js";
import { DraftSource } from "./drafts/source.js";
import { FREE_WRITER } from "./storage/free.js";
import { PLANAR_WRITER } from "./storage/planar.js";
import { SOLID_WRITER } from "./storage/solid/writer.js";

const WRITERS = { free: FREE_WRITER, planar: PLANAR_WRITER, solid: SOLID_WRITER };

/** What is looked up in the round trip that starts a buffer. */
export interface Named {
  keys?: { layer: string; key: string }[];
  nodes?: number[];
  idempotencyKey?: string;
  forecast?: Forecast;
  /** Where all operations bring geometry, in the dataset's coordinates. Only a draft asks. */
  places?(): Box[];
}

/** What `_edit_foresee` guesses the neighbourhood of an edit's only operation from. */
export interface Forecast {
  operation: Operation["op"];
  /** Of the geometry that it brings, in the dataset's coordinates. */
  boxes: Box[];
}

const textArray = (items: string[]): string => `ARRAY[${items.map(pg.escapeLiteral).join()}]::text[]`;

/** The statement whose reply is a `Start`. */
export function startSql(name: string, { keys = [], nodes = [], idempotencyKey, forecast }: Named = {}): string {
  const retryKey = idempotencyKey === undefined ? "NULL" : pg.escapeLiteral(idempotencyKey);
  const names = [keys.map(({ layer }) => layer), keys.map(({ key }) => key)].map(textArray);
  const ahead = forecast ? `'${forecast.operation}', '{${forecast.boxes.join()}}'` : "NULL, NULL";
  return `SELECT _edit_begin(${pg.escapeLiteral(name)}, ${retryKey}, ${names.join()}, '{${nodes.join()}}', ${ahead}) AS reply`;
}

export const readStart = async (session: Session, name: string, named?: Named): Promise<Start> =>
  JSON.parse(await session.ask(startSql(name, named)));

export async function openBuffer(
  database: Database,
  session: Session,
  start: Start,
  named?: Named,
  source: Source = tablesOf(session),
): Promise<EditBuffer> {
  const crs = await knownCrs(database, start.dataset.srid, session);
  const buffer = new EditBuffer(session, start, crs, WRITERS[storageOf(start.dataset).name], source);
  if (start.loaded) await buffer.loader.begin(start.loaded, named?.keys ?? [], start.foreseen);
  return buffer;
}

/** Opens a buffer, has `work` fill it, and concludes it. In a draft the work may have to start again, with a new buffer. */
export async function fillBuffer<T>(
  database: Database,
  session: Session,
  start: Start,
  work: (buffer: EditBuffer) => Promise<T>,
  named?: Named,
): Promise<{ buffer: EditBuffer; value: T }> {
  const fill = async (loaded: Start["loaded"], source?: Source): Promise<{ buffer: EditBuffer; value: T }> => {
    const buffer = await openBuffer(database, session, { ...start, loaded }, named, source);
    const value = await work(buffer);
    await conclude(buffer);
    return { buffer, value };
  };
  if (!start.dataset.draft || storageOf(start.dataset).name !== "planar") return fill(start.loaded);
  const source = new DraftSource(session, start, await knownCrs(database, start.dataset.srid, session), named);
  return source.serve((loaded) => fill(loaded, source));
}

/** Does what follows from all of a buffer's operations together, and judges its shapes by the profile. */
export async function conclude(buffer: EditBuffer): Promise<void> {
  if (buffer.isAbandoned) return;
  keepKeyFields(buffer);
  if (!buffer.start.dataset.draft) await followMembers(buffer);
  buffer.carryHeightsAndCurves();
  buffer.curves.conclude();
  await confirmProjection(buffer.session, buffer.frame.book, buffer.start.dataset.srid);
  checkShapes(buffer);
  await warnOfDrafts(buffer);
}
