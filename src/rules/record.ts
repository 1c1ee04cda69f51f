import { authorOf } from "../catalog/author.js";
import type { Session } from "../db/session.js";
import { storableText } from "../values/storable-text.js";
import type { Violation } from "./violations.js";

/** Records violations as exceptions: with `at`, only those within reach of it. Returns those that it has recorded. */
export async function recordExceptions(
  session: Session,
  violations: readonly Violation[],
  { at, reason, author }: { at?: readonly number[]; reason: string; author?: string },
): Promise<Violation[]> {
  const values = [JSON.stringify(violations), at, storableText(reason), authorOf(author)];
  const rows = await session.rows<{ n: number }>("SELECT unnest(_except($1, $2, $3, $4))::integer AS n", values);
  return rows.map(({ n }) => violations[n - 1]);
}
