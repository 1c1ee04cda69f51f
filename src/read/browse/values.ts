/** The values of fields, for people to read. */
import pg from "pg";
import type { Session } from "../../db/session.js";
import { isNumeric } from "../../values/conversion.js";
import { type FieldType, requireField } from "../../values/fields.js";
import type { Source } from "../export/sources.js";

/** By field. Each is text, so that a number keeps its digits. A field without a value is left out. */
export type Values = Record<string, string>;

/** SQL for the `Values` of a row. */
export const VALUES =
  "(SELECT coalesce(jsonb_object_agg(v.key, v.value), '{}') FROM jsonb_each_text(properties) v WHERE v.value IS NOT NULL)";

export interface Spread {
  /** The most frequent first. */
  values: { value: string; count: number }[];
  /** How many features have another value, and how many have none. */
  others: number;
  empty: number;
  /** Only for numbers, if there are others: the least, the values that part them into fifths, and the greatest. */
  breaks?: number[];
}

/** `text` is SQL for the field's value. */
export function fieldOf(source: Source, name: string): { type: FieldType; text: string } {
  return { type: requireField(source, name).type, text: `(properties ->> ${pg.escapeLiteral(name)})` };
}

export async function readSpread(session: Session, source: Source, field: string, limit: number): Promise<Spread> {
  const { type, text } = fieldOf(source, field);
  const [spread] = await session.rows<Spread>(`
    WITH counts AS (SELECT ${text} AS value, count(*) AS count FROM (${source.relation}) f GROUP BY 1),
    top AS (SELECT * FROM counts WHERE value IS NOT NULL ORDER BY count DESC, value LIMIT ${limit})
    SELECT to_json(ARRAY(SELECT top FROM top ORDER BY count DESC, value)) AS values,
      coalesce(sum(count) FILTER (WHERE value IS NOT NULL) - (SELECT sum(count) FROM top), 0)::bigint AS others,
      coalesce(sum(count) FILTER (WHERE value IS NULL), 0)::bigint AS empty
    FROM counts`);
  if (spread.others === 0 || !isNumeric(type)) return spread;
  const [{ breaks }] = await session.rows<{ breaks: number[] }>(`
    SELECT to_json(percentile_disc('{0, 0.2, 0.4, 0.6, 0.8, 1}'::float8[]) WITHIN GROUP (ORDER BY ${text}::numeric)) AS breaks
    FROM (${source.relation}) f`);
  return { ...spread, breaks };
}
