import { requireDataset } from "../../db/catalogue.js";
import type { Database } from "../../db/database.js";
import type { DatasetRow } from "../../db/schema/tables.js";
import type { Session } from "../../db/session.js";
import { boxOf } from "../../geometry/box.js";
import { clauseOf, findProfile } from "../../profiles/profiles.js";
import { storageOf } from "../../profiles/storage.js";
import { OpenChangeset } from "../../write/changeset.js";

const ENDS = `
  SELECT DISTINCT ARRAY[stop -> 1, stop -> 2]::float8[] AS at
  FROM edge, jsonb_path_query(curves, '$.sections[*].stops[0, last]') stop WHERE curves IS NOT NULL ORDER BY 1`;

/**
 * After a promotion, puts in the nodes that the new profile wants where the interpolation changes, or takes out those
 * that only the old one did. That is a changeset of its own. Requires: the session holds the lock.
 */
export async function adjustJoints(
  database: Database,
  session: Session,
  old: DatasetRow,
  dataset: DatasetRow,
  author?: string,
): Promise<void> {
  const [needed, needs] = [old, dataset].map(({ profile }) => !!clauseOf(findProfile(profile), "one-segment"));
  if (needed === needs || [old, dataset].some((row) => storageOf(row).keepsGeometry)) return;
  const ends = await session.rows<{ at: number[] }>(ENDS);
  if (ends.length === 0) return;
  const note = { author, message: `Fit the nodes between curves to ${dataset.profile}` };
  const changeset = new OpenChangeset(database, session, await requireDataset(session, dataset.name), {
    kind: "edit",
    note,
  });
  await changeset.edit(async (buffer) => {
    const neighbourhood = await buffer.neighbourhood(
      ends.map(({ at }) => boxOf(at.map((value) => buffer.frame.grid.toCells(value)))),
    );
    await neighbourhood.rebuild({});
    await buffer.redraw();
  });
  await changeset.close();
}
