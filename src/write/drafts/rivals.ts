/** Warns an edit of the open drafts that have changed the same features. */
import type { DatasetRow } from "../../db/schema/tables.js";
import type { Session } from "../../db/session.js";
import { type Problem, problem } from "../../problems/problem.js";
import { listSome } from "../../problems/wording.js";
import type { EditBuffer } from "../buffer/edit-buffer.js";

const MOST_SUBJECTS = 50;

/** One warning for each draft. A vertex that a neighbour has induced is no change. */
export async function findRivals(session: Session, { draft }: DatasetRow, ids: readonly number[]): Promise<Problem[]> {
  if (ids.length === 0) return [];
  const rivals = await session.rows<{ name: string; names: string }>(
    `SELECT d.name, json_agg(DISTINCT layer || '/' || key)::text AS names FROM _draft_feature f JOIN draft d ON d.id = f.draft
     WHERE f.id = ANY ($1) AND until <= 0 AND change <> 'adjusted' AND layer IS NOT NULL AND d.id <> $2 GROUP BY d.id ORDER BY d.id`,
    [ids, draft?.id ?? 0],
  );
  return rivals.map(({ name, names }) => {
    const features: string[] = JSON.parse(names);
    return problem("draft-overlap", `the draft "${name}" has changed ${listSome(features, 5)} too`, {
      subjects: [...features.slice(0, MOST_SUBJECTS), `draft:${name}`],
      hint: "If the two changes conflict, whoever merges later must settle that.",
    });
  });
}

export async function warnOfDrafts({ session, start, identities, reshaped, notices }: EditBuffer): Promise<void> {
  if (!start.hasDrafts) return;
  const stored = [...new Set([...identities.stored.keys(), ...reshaped])].filter((id) => identities.original(id));
  notices.push(...(await findRivals(session, start.dataset, stored)));
}
