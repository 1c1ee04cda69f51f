/** The changes of the schema that reach into drafts at once. All others wait until a draft is updated or merged. */
import { IS_LIVE, liveDrafts, lockDraft } from "../../catalog/drafts/drafts.js";
import { isHeldBy } from "../../catalog/drafts/held.js";
import { refreshViews } from "../../catalog/drafts/views.js";
import type { DraftRow } from "../../db/schema/tables.js";
import type { Session } from "../../db/session.js";
import { TopostoreError } from "../../problems/problem.js";
import { cursorOn, propertiesJson, readProperties } from "../../values/json/values.js";
import { storableText } from "../../values/storable-text.js";
import type { OpenChangeset } from "../changeset.js";

/** With the old name as $1 and the new as $2. `moved` gives the SQL that does so to a reference. */
export const renamingInDrafts = (moved: (reference: string) => string): string[] => [
  "UPDATE _draft_feature SET layer = $2 WHERE layer = $1",
  `UPDATE _draft_changeset SET lineage = (
     SELECT jsonb_agg(jsonb_build_object('parent', ${moved("parent")}, 'child', ${moved("child")}))
     FROM jsonb_to_recordset(lineage) descent (parent text, child text)) WHERE strpos(lineage::text, $1) > 0`,
  `UPDATE draft SET layers = (
     SELECT jsonb_agg(CASE $1 WHEN l ->> 'name' THEN jsonb_set(l, '{name}', to_jsonb($2::text))
       WHEN l #>> '{derivation,source}' THEN jsonb_set(l, '{derivation,source}', to_jsonb($2::text)) ELSE l END ORDER BY n)
     FROM jsonb_array_elements(layers) WITH ORDINALITY listed (l, n)) WHERE layers <> '[]'`,
];

/** Locks the drafts that have a layer, and gives each a changeset that says what becomes of it. So their readers and caches hear of that. */
async function announce({ session, id }: OpenChangeset, layer: string, message: string): Promise<DraftRow[]> {
  const drafts: DraftRow[] = [];
  for (const { name } of await liveDrafts(session)) drafts.push(await lockDraft(session, name));
  const concerned = drafts.filter(({ layers }) => layers.some(({ name }) => name === layer));
  await session.rows(
    `WITH next AS (UPDATE draft SET changeset = changeset + 1 WHERE id = ANY ($1) RETURNING id, changeset)
     INSERT INTO _draft_changeset (draft, id, kind, author, role, message, time)
     SELECT next.id, next.changeset, 'schema', author, session_user, $2, clock_timestamp() FROM next, changeset WHERE changeset.id = $3`,
    [concerned.map((draft) => draft.id), message, id],
  );
  return concerned;
}

/** Comes before a rename. A layer that a draft has made itself keeps its name. */
export async function prepareDraftsForRename(changeset: OpenChangeset, from: string, to: string): Promise<void> {
  const [holder] = await changeset.session.rows<{ name: string }>(
    `SELECT name FROM draft WHERE ${IS_LIVE} AND jsonb_path_exists(layers, '$[*] ? (@.name == $to && !exists(@.position))', $1)`,
    [JSON.stringify({ to })],
  );
  if (holder)
    throw new TopostoreError("layer-exists", `the draft "${holder.name}" has made a layer "${to}"`, {
      hint: "Choose another name, or merge or discard that draft first.",
    });
  await announce(changeset, from, `The dataset has renamed layer ${from} to ${to}`);
}

/** Erases a field from all states of all drafts. `namesAt` gives the names that it had at a base. */
export async function eraseFromDrafts(
  changeset: OpenChangeset,
  layer: string,
  namesAt: (base: number) => string[],
): Promise<void> {
  const { session, dataset } = changeset;
  for (const draft of await announce(changeset, layer, `The dataset has purged a field of layer ${layer}`)) {
    const names = namesAt(draft.base);
    await eraseValues(session, [draft.id, layer, names], names);
    await session.rows(`UPDATE _delivered SET fields = fields - $2::text[] WHERE layer = $1 AND ${isHeldBy(draft)}`, [
      layer,
      names,
    ]);
    for (const own of draft.layers)
      if (own.name === layer) own.fields = own.fields.filter(({ name }) => !names.includes(name));
    await session.rows("UPDATE draft SET layers = $2 WHERE id = $1", [draft.id, JSON.stringify(draft.layers)]);
    await refreshViews(session, dataset.name, draft);
  }
}

/** The other properties keep their order and their spelling, which SQL would lose. */
export const textWithout = (text: string, names: string[]): string =>
  propertiesJson(readProperties(cursorOn(text)).filter(({ name }) => !names.includes(storableText(name))));

async function eraseValues(session: Session, values: unknown[], names: string[]): Promise<void> {
  const rows = "draft = $1 AND layer = $2 AND properties ?| $3";
  const spelt = await session.rows<{ id: number; until: number; text: string }>(
    `SELECT id, until, properties_text AS text FROM _draft_feature WHERE ${rows} AND properties_text IS NOT NULL`,
    values,
  );
  await session.rows(
    `UPDATE _draft_feature f SET properties_text = given.text FROM json_to_recordset($2) given (id bigint, until bigint, text text)
     WHERE draft = $1 AND f.id = given.id AND f.until = given.until`,
    [values[0], JSON.stringify(spelt.map((row) => ({ ...row, text: textWithout(row.text, names) })))],
  );
  // A fault may quote a value, and is found again.
  await session.rows(
    `UPDATE _draft_feature SET properties = properties - $3::text[],
       pending = jsonb_set(pending - 'fault', '{values}', (pending -> 'values') - $3::text[])
     WHERE (${rows}) OR (draft = $1 AND layer = $2 AND until = -1)`,
    values,
  );
}
