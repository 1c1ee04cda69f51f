/** Leaves out the features that do not meet `--where`. The database decides, by the same SQL as for an export. */
import { compileFilter } from "../../catalog/filter.js";
import type { Database } from "../../db/database.js";
import type { Session } from "../../db/session.js";
import { keyText } from "../../intake/key-marks.js";
import type { IncomingFeature, Source } from "../../intake/source.js";
import { type Field, FieldList } from "../../values/fields.js";
import { storableJson, storableText } from "../../values/storable-text.js";

export interface Filtered {
  sources: Source[];
  /** How many features were left out. */
  excluded?: number;
}

export async function filterSources(database: Database, sources: Source[], where?: string): Promise<Filtered> {
  if (where === undefined) return { sources };
  const conditions = compileFilter(where, sources.map(fieldsOf));
  const parts: Source[] = [];
  await database.read(undefined, async (session) => {
    for (const [i, source] of sources.entries())
      parts.push(await source.narrowed((features) => findMatches(session, conditions[i], features)));
  });
  return { sources: parts, excluded: sources.reduce((sum, { count }, i) => sum + count - parts[i].count, 0) };
}

function fieldsOf({ layer, signatures }: Source): Field[] {
  const list = new FieldList();
  for (const { name, type } of layer.fields) list.include(storableText(name), type);
  for (const { names, types } of signatures)
    for (const [i, name] of names.entries()) list.include(storableText(name), types[i]);
  return list.fields;
}

async function findMatches(session: Session, condition: string, features: IncomingFeature[]): Promise<number[]> {
  const rows = await session.rows<{ place: number }>(
    `SELECT n - 1 AS place FROM ROWS FROM (unnest($1::text[]), jsonb_array_elements($2)) WITH ORDINALITY f (key, properties, n)
     WHERE ${condition} ORDER BY n`,
    [
      features.map(({ id, number }) => storableText(keyText(id) ?? String(number))),
      `[${features.map(({ properties }) => storableJson(properties)).join()}]`,
    ],
  );
  return rows.map(({ place }) => place);
}
