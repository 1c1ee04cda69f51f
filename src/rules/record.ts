import { authorOf } from "../catalog/author.js";
import type { Session } from "../db/session.js";
import { storableText } from "../values/storable-text.js";
import type { Violation } from "./violations.js";

/** Records violations of one rule as exceptions: with `at`, only those within reach of it. Returns those that it has recorded. */
export async function recordExceptions(
  session: Session,
  violations: readonly Violation[],
  { at, reason, author }: { at?: readonly number[]; reason: string; author?: string },
): Promise<Violation[]> {
  if (violations.length === 0) return [];
  const values = [JSON.stringify(violations), at, storableText(reason), authorOf(author)];
  const routine = violations[0].rule.options.field === undefined ? "_except" : "_except_values";
  const rows = await session.rows<{ n: number }>(`SELECT unnest(${routine}($1, $2, $3, $4))::integer AS n`, values);
  return rows.map(({ n }) => violations[n - 1]);
}
