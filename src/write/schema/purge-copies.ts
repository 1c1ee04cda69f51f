/** Erases the copies of a field's values that are no properties of its own layer. */
import { rewriteStates } from "../../db/schema/checksums.js";
import type { Session } from "../../db/session.js";

/** The features of dropped derived layers that were grouped by it, and so had its values as keys, each with a new key. */
const GROUPS = `
  WITH RECURSIVE derived AS (SELECT name FROM layer WHERE source = $1 UNION SELECT l.name FROM layer l JOIN derived d ON l.source = d.name)
  SELECT DISTINCT feature, layer, key, 'purged-' || feature AS new_key FROM _history h JOIN changeset c ON c.id = h.changeset
  WHERE layer IN (TABLE derived) AND (properties ?| $2 OR trace IS NOT NULL) AND key NOT LIKE 'purged-%'
    AND NOT EXISTS (SELECT FROM feature WHERE id = h.feature)
    AND h.changeset <= (SELECT max(changeset) FROM _history JOIN changeset ON id = changeset WHERE layer = h.layer AND change = 'deleted' AND kind = 'dissolve')`;

const ERASED = { key: "'purged-' || feature", properties: "properties - $2::text[]", properties_text: "NULL" };

interface Group {
  feature: number;
  layer: string;
  key: string;
  new_key: string;
}

export async function eraseFromGroups(session: Session, layer: string, names: string[]): Promise<void> {
  const groups = await session.rows<Group>(GROUPS, [layer, names]);
  if (groups.length === 0) return;
  const changesets = await session.rows<{ id: number }>(
    `WITH renamed AS (UPDATE _history h SET ${rewriteStates(ERASED)} WHERE feature = ANY ($1) RETURNING changeset)
     SELECT DISTINCT changeset AS id FROM renamed`,
    [groups.map(({ feature }) => feature), names],
  );
  // A result names a layer as it was called then, so any name with such a key is looked at, unless that layer has the key itself.
  const keys = new Map(groups.map(({ key, new_key }) => [key, new_key]));
  const others = new Set(
    (
      await session.rows<{ name: string }>("SELECT name FROM layer WHERE name <> ALL ($1)", [
        groups.map((group) => group.layer),
      ])
    ).map(({ name }) => name),
  );
  const rename = (text: string): string => {
    const [, of, key] = /^([a-z0-9_]+)\/(.*)$/s.exec(text) ?? [];
    return keys.has(key) && !others.has(of) ? `${of}/${keys.get(key)}` : text;
  };
  const ids = changesets.map(({ id }) => id);
  for (const column of ["result", "footprint"])
    await rewrite(session, "changeset", column, "id = ANY ($1)", [ids], rename);
}

/** A rule's findings quote the value, as in: parcels/7 has "Smith" for "owner", which is not one of … */
export async function eraseFromMessages(session: Session, names: string[]): Promise<void> {
  const marks = names.map((name) => ` for ${JSON.stringify(name)}, `);
  const erase = (text: string): string => {
    // An import's receipt is JSON within JSON.
    if (text.startsWith('{"')) return mapJson(text, erase);
    const mark = marks.find((one) => text.includes(one));
    return mark ? `${text.slice(0, text.indexOf(" has "))} has a value${mark}which has been purged` : text;
  };
  await rewrite(session, "changeset", "result", `result::text LIKE '% for \\\\%'`, [], erase);
  await rewrite(session, "audit_finding", "problem", `message LIKE '% for "%'`, [], erase);
  await session.run(
    `UPDATE audit_finding SET message = problem ->> 'message' WHERE problem ->> 'message' LIKE '%which has been purged'`,
  );
}

/** Maps each string of a column of JSON. */
async function rewrite(
  session: Session,
  table: string,
  column: string,
  condition: string,
  values: unknown[],
  map: (text: string) => string,
): Promise<void> {
  const query = `SELECT ctid::text AS place, ${column}::text AS json FROM ${table} WHERE ${column} IS NOT NULL AND ${condition}`;
  for (const { place, json } of await session.rows<{ place: string; json: string }>(query, values)) {
    const mapped = mapJson(json, map);
    if (mapped !== json) await session.rows(`UPDATE ${table} SET ${column} = $2 WHERE ctid = $1::tid`, [place, mapped]);
  }
}

/** Names of members count as strings too, and all else keeps its spelling. */
const mapJson = (json: string, map: (text: string) => string): string =>
  json.replace(/"[^"\\]*(?:\\.[^"\\]*)*"/g, (token) => {
    const text: string = JSON.parse(token);
    const mapped = map(text);
    return mapped === text ? token : JSON.stringify(mapped);
  });
