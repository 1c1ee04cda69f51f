/** Reads what the table `changeset` records. */
import type { Session } from "../db/session.js";

/** SQL for a changeset's lists. They are those of its stored result. One that the result lacks is read from `feature_change`, which takes longer. */
export const LISTS = `
  jsonb_build_object('created', coalesce(result -> 'created', '[]'),
    ${["updated", "deleted", "adjusted"].map((kind) => `'${kind}', coalesce(result -> '${kind}', _changed(id, '${kind}'))`)})
  || CASE WHEN loaded IS NULL THEN '{}' ELSE jsonb_build_object('layers', coalesce(result -> 'layers', to_jsonb(ARRAY(
    SELECT DISTINCT layer FROM feature_change c WHERE c.changeset = changeset.id AND change = 'created' AND layer IS NOT NULL ORDER BY 1)))) END`;

/** "changeset 7 by ana at 2026-01-02T03:04:05Z ("Divide parcel 7")" for each, oldest first. */
export async function describeChangesets(session: Session, condition: string, values: unknown[]): Promise<string[]> {
  const rows = await session.rows<{ text: string }>(
    `SELECT format('changeset %s by %s at %s', id, author, to_char(time AT TIME ZONE 'UTC', 'YYYY-MM-DD"T"HH24:MI:SS"Z"'))
       || CASE WHEN message <> '' THEN format(' ("%s")', left(message, 60)) ELSE '' END AS text
     FROM changeset WHERE ${condition} ORDER BY id`,
    values,
  );
  return rows.map(({ text }) => text);
}

/** Which changesets are undone and not redone, and for each undo the one that it comes down to. `rows` are oldest first. */
export function traceUndos(rows: { id: number; undoes: number | null }[]) {
  const [undone, origins] = [new Set<number>(), new Map<number, { origin: number; isRedo: boolean }>()];
  for (const { id, undoes } of rows) {
    if (undoes === null) continue;
    const { origin, isRedo: takesBack } = origins.get(undoes) ?? { origin: undoes, isRedo: true };
    origins.set(id, { origin, isRedo: !takesBack });
    undone[takesBack ? "add" : "delete"](origin);
  }
  return { undone, origins };
}
