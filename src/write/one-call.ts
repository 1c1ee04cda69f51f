/** Locks, writes and commits a small edit in a single call to the database. */
import type { Session } from "../db/session.js";
import { asBuffer } from "../geometry/byte-writer.js";
import { pathsOf } from "../geometry/shape.js";
import { mayHaveRules } from "../rules/violations.js";
import type { EditBuffer } from "./buffer/edit-buffer.js";
import type { Difference } from "./diff/difference.js";
import type { Entry } from "./entry.js";
import { needsRegistry } from "./registry.js";

/** Beyond these a buffer goes as parameters, which the server need not lex, and is never written twice for a rule's sake. */
const [MOST_WRITES, MOST_COORDINATES] = [2000, 20_000];

/** Whether `_edit_write` is all that a changeset of just this buffer needs, unless a rule finds something, and the buffer is small. */
export function fitsOneCall(buffer: EditBuffer, entry: Entry): boolean {
  const { start, patch, frame, layers, identities, isAbandoned } = buffer;
  const { dataset } = start;
  const hasExceptions = entry.exceptions?.length || (entry.undoes !== undefined && mayHaveRules(dataset));
  if (isAbandoned || entry.dryRun || entry.unlessEmpty || hasExceptions || needsRegistry(buffer, entry)) return false;
  if (frame.keepsGeometry || dataset.draft || layers.altered.size > 0 || dataset.z === "strict") return false;
  const { nodes, edges, faces, shapes } = patch;
  if ([nodes, edges, faces, shapes, identities].reduce((sum, { stored }) => sum + stored.size, 0) > MOST_WRITES)
    return false;
  const paths = [
    ...[...faces.stored.keys()].flatMap((id) => faces.find(id)?.polygon ?? []),
    ...[...shapes.stored.keys()].flatMap((id) => pathsOf(shapes.find(id)?.shape ?? null)),
  ];
  return paths.reduce((sum, { length }) => sum + length, 0) <= MOST_COORDINATES;
}

/** As `pg.escapeLiteral`, which goes character by character. */
const literal = (text: string): string => `E'${text.replaceAll("\\", "\\\\").replaceAll("'", "''")}'`;

/** Returns whether it was written. `payload` is the argument `d` of `_edit_write`, and `before` begins the transaction. */
export async function sendInOneCall(
  session: Session,
  { buffer: { start }, wkb }: Difference,
  payload: string,
  before?: string,
): Promise<boolean> {
  const seen = before === undefined ? "NULL" : literal(start.rowVersion);
  const texts = [literal(start.dataset.name), seen, literal(start.schema), literal(payload)];
  const bytes = `decode('${asBuffer(wkb.written()).toString("hex")}', 'hex')`;
  const reply = await session.askLast(`${before ?? ""} SELECT _edit_at_once(${texts.join()}, ${bytes})::text AS reply`);
  return reply === "true";
}
