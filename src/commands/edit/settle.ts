/** Takes in what SQL has written to a draft, as ordinary edits: one changeset for each database role and message. */
import type { Database } from "../../db/database.js";
import type { DatasetRow } from "../../db/schema/tables.js";
import type { Session } from "../../db/session.js";
import { CODES } from "../../problems/codes.js";
import { type Problem, problem, TopostoreError } from "../../problems/problem.js";
import { cursorOn, readProperties } from "../../values/json/values.js";
import { referenceTo } from "../../values/names.js";
import { insertInOrder, isOf } from "../../values/stored-properties.js";
import type { EditBuffer } from "../../write/buffer/edit-buffer.js";
import { OpenChangeset } from "../../write/changeset.js";
import { withLock } from "../../write/commit.js";
import type { Pending } from "../../write/drafts/pending.js";
import { checkValid } from "../../write/operations/features.js";
import { perform } from "./edit.js";
import { placesOf } from "./forecast.js";

interface Write extends Pick<Pending, "role" | "message" | "isReshaped"> {
  id: number;
  layer: string;
  key: string;
  change: "created" | "updated" | "deleted";
  /** As JSON, so that numbers keep their digits. */
  values: string;
  wkt: string | null;
  fault?: Problem;
}

const OWN = "draft = _draft() AND until = -1";

/** Deletes come first, since they free keys. */
const NEXT_WRITES = `
  WITH waiting AS (SELECT *, ARRAY[pending ->> 'role', pending ->> 'message'] AS note FROM _draft_feature WHERE ${OWN} AND NOT pending ? 'fault')
  SELECT (pending - 'formerShape' || jsonb_build_object('id', id, 'layer', layer, 'key', key, 'change', change, 'values', pending ->> 'values',
    'wkt', ST_AsText(coalesce(curved, geom), 30)))::text AS write
  FROM waiting WHERE note = (SELECT note FROM waiting ORDER BY id LIMIT 1) ORDER BY change <> 'deleted', id`;

/** Requires: `database` is in the draft. The transaction that has found something waiting goes on to find the rest. */
export function settleDraft(database: Database, name: string): Promise<void> {
  return withLock(database, name, {}, async (session, dataset) => {
    const writes = (await session.rows<{ write: string }>(NEXT_WRITES)).map(({ write }): Write => JSON.parse(write));
    const isSound = ({ fault }: Write): boolean => !fault;
    for (let left = writes; left.length > 0; left = left.filter(isSound)) {
      const refusal = await session.attempt(() => take(database, session, dataset, left), isRefusal);
      if (!(refusal instanceof TopostoreError)) break;
      if (left.every(isSound)) blame(left, refusal);
    }
    await session.rows(`DELETE FROM _draft_feature WHERE ${OWN} AND id = ANY ($1)`, [
      writes.filter(isSound).map(({ id }) => id),
    ]);
    await session.rows(
      `UPDATE _draft_feature f SET pending = pending || jsonb_build_object('fault', w.fault)
       FROM jsonb_to_recordset($1) w (id bigint, fault jsonb) WHERE ${OWN} AND f.id = w.id`,
      [JSON.stringify(writes.flatMap(({ id, fault }) => (fault ? { id, fault } : [])))],
    );
  });
}

const isRefusal = (error: unknown): boolean =>
  error instanceof TopostoreError && CODES[error.code].kind !== "failure" && error.code !== "lock-timeout";

function faultOf(write: Write, { code, message, hint, location }: TopostoreError): Problem {
  const name = referenceTo(write);
  return {
    ...problem(code, `${name}, as SQL has written it: ${message}`, { subjects: [name], hint, location }),
    severity: "error",
  };
}

/** For a refusal of the whole changeset: the writes that it names, or else all. */
function blame(writes: Write[], refusal: TopostoreError): void {
  const named = writes.filter((write) => refusal.subjects.includes(referenceTo(write)));
  for (const write of named.length > 0 ? named : writes) write.fault = faultOf(write, refusal);
}

async function take(database: Database, session: Session, dataset: DatasetRow, writes: Write[]): Promise<void> {
  const note = { author: writes[0].role, message: writes[0].message };
  const changeset = new OpenChangeset(database, session, dataset, { kind: "sql", note, unlessEmpty: true });
  const places = () => placesOf(writes.map(({ layer, wkt }) => ({ op: "insert", layer, geometry: wkt })));
  await changeset.edit(
    async (buffer) => {
      // Invalid shapes are all found first, since a write that fails later makes the others start again.
      for (const write of writes) await noting(write, async () => checkShape(buffer, write)).catch(() => undefined);
      for (const write of writes.filter(({ fault }) => !fault)) await noting(write, () => apply(buffer, write));
    },
    { keys: writes.map(({ layer, key }) => ({ layer, key })), places },
  );
  await changeset.close();
}

const noting = (write: Write, work: () => Promise<void>): Promise<void> =>
  work().catch((error: unknown) => {
    if (error instanceof TopostoreError && isRefusal(error)) write.fault = faultOf(write, error);
    throw error;
  });

function checkShape(buffer: EditBuffer, { change, isReshaped, wkt }: Write): void {
  if (change !== "deleted" && isReshaped) checkValid(buffer, buffer.frame.geometry(wkt, "geom"));
}

async function apply(buffer: EditBuffer, write: Write): Promise<void> {
  const { id, layer, key, change, isReshaped, wkt } = write;
  const feature = referenceTo(write);
  if (change === "created") buffer.create(layer, key, [], undefined, id);
  if (change === "deleted" && buffer.find(feature)) await perform(buffer, { op: "delete", feature });
  if (change !== "deleted") {
    await perform(buffer, { op: "update", feature, geometry: isReshaped ? wkt : undefined });
    putValues(buffer, write);
  }
  await buffer.redraw();
}

function putValues({ identities, layers }: EditBuffer, { id, layer, values }: Write): void {
  let { properties } = identities.get(id);
  for (const value of readProperties(cursorOn(values))) {
    const others = properties.filter((property) => !isOf(value.name)(property));
    if (value.type !== "null") layers.admit(layer, value);
    properties = value.type === "null" ? others : insertInOrder(layers.get(layer).list, others, value);
  }
  identities.put({ ...identities.get(id), properties });
}
