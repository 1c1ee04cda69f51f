/** Checks that each open draft can be read: its base is kept, its log is whole, and its features are as its changesets left them. */
import { IS_LIVE } from "../catalog/drafts/drafts.js";
import { copyOut } from "../db/copy/out.js";
import type { DatasetRow } from "../db/schema/tables.js";
import type { Session } from "../db/session.js";
import { sealOf } from "../geometry/seal.js";
import { readWkb } from "../geometry/wkb.js";
import { type Problem, problem } from "../problems/problem.js";

const FAULTS = `
  SELECT name, ARRAY(
    SELECT format('starts from changeset %s, which history does not have', base)
    WHERE base > $1 OR base < (SELECT max(id) FROM changeset WHERE pruned IS NOT NULL)
    UNION ALL SELECT 'lacks some of its changesets' WHERE changeset <> (SELECT count(*) FROM _draft_changeset WHERE draft = d.id)
    UNION ALL SELECT format('has %s/%s, %s', layer, key, fault) FROM _draft_feature, LATERAL (SELECT CASE
      WHEN layer IS NOT NULL AND NOT layers @> jsonb_build_array(jsonb_build_object('name', layer)) THEN 'but no such layer'
      WHEN _draft_feature.id > $2 THEN 'whose id is not reserved'
      WHEN layer IS NOT NULL AND change <> 'deleted' AND jsonb_typeof(properties) IS DISTINCT FROM 'object' THEN 'whose properties are lost' END) found (fault)
    WHERE draft = d.id AND until = 0 AND fault IS NOT NULL) AS faults
  FROM draft d WHERE ${IS_LIVE} ORDER BY id`;

const SEALED = `
  SELECT name, concat(layer, '/', key), seal, geom, (curves -> 'sections')::text FROM draft d JOIN _draft_feature ON draft = d.id
  WHERE ${IS_LIVE} AND until = 0 AND seal IS NOT NULL`;

const damaged = (draft: string, fault: string): Problem =>
  problem("draft-damaged", `the draft "${draft}" ${fault}`, {
    subjects: [`draft:${draft}`],
    hint: "Restore the dataset from a backup, or export what you need of the draft and discard it.",
  });

export async function checkDrafts(session: Session, { changeset, last_feature }: DatasetRow): Promise<Problem[]> {
  const drafts = await session.rows<{ name: string; faults: string[] }>(FAULTS, [changeset, last_feature]);
  const findings = drafts.flatMap(({ name, faults }) => faults.map((fault) => damaged(name, fault)));
  if (drafts.length === 0) return findings;
  await copyOut(session, SEALED, (row) => {
    const shape = row.isNull(3) ? undefined : readWkb(row.view, row.start[3])?.shape;
    const sections = row.isNull(4) ? undefined : JSON.parse(row.text(4));
    if (sealOf(shape ? { ...shape, sections } : null) !== row.number(2))
      findings.push(damaged(row.text(0), `has ${row.text(1)}, whose geometry was changed outside of any changeset`));
  });
  return findings;
}
