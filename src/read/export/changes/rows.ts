/** The rows of an export of changes: each feature as it is now, or only its key if it is gone, with the column topo_change. */
import pg from "pg";
import type { ChangeRange } from "../../../values/change-range.js";
import { isNumeric } from "../../../values/conversion.js";
import { CHANGE_MARK } from "../../../values/names.js";
import { LayerRows, type Reading } from "../rows.js";
import type { Change, Pair } from "./find.js";

/** Of the rows `f`, with the SQL `change` as one more property. */
const marked = (change: string): string => `
  f.id, f.key, f.properties || jsonb_build_object('${CHANGE_MARK}', ${change}) AS properties,
  CASE WHEN f.properties <> '{}' THEN "left"(f.properties_text, -1) || ',"${CHANGE_MARK}":"' || ${change} || '"}' END AS properties_text,
  f.geom, f.curves, f.curved`;

/** `changes` are undefined if all features are new. */
export function rowsOfChanges(
  reading: Reading,
  pair: Pair,
  changes: Change[] | undefined,
  { source, since, until }: ChangeRange,
): LayerRows {
  const { name, hasNumericKeys, geometryType, fields } = pair.layer;
  const withMark = [...fields, { name: CHANGE_MARK, type: "text" as const }];
  const layer = { name, hasNumericKeys, geometryType, fields: withMark, changes: { source, since, until } };
  const from = (relation: string): string => `FROM (${relation}) f WHERE true`;
  if (!changes) {
    const all = `SELECT ${marked("'created'")} FROM (${pair.layer.relation}) f WHERE ${pair.after?.condition}`;
    return new LayerRows(reading, from(all), layer);
  }
  const sourceOf = (some: Change[]): string => from(`${present(pair, some)} UNION ALL ${deleted(pair, some, since)}`);
  return new LayerRows(reading, sourceOf(changes), layer, (after, limit) => {
    const first = changes.findLastIndex(({ id }) => id <= after) + 1;
    return sourceOf(changes.slice(first, first + limit));
  });
}

function present({ layer }: Pair, changes: Change[]): string {
  const kept = changes.filter(({ change }) => change !== "deleted");
  return `SELECT ${marked("c.change")}
    FROM unnest('{${kept.map(({ id }) => id)}}'::bigint[], '{${kept.map(({ change }) => change)}}'::text[]) c (id, change),
    LATERAL (SELECT * FROM (${layer.relation}) f WHERE f.id = c.id OFFSET 0) f`;
}

function deleted(pair: Pair, changes: Change[], since: number): string {
  const ids = changes.flatMap(({ id, change }) => (change === "deleted" ? id : []));
  return `SELECT c.id, key, ${keyFields(pair)} || '{"${CHANGE_MARK}": "deleted"}', NULL, NULL::geometry, NULL::jsonb, NULL::geometry
    FROM unnest('{${ids}}'::bigint[]) c (id), LATERAL (
      SELECT key, ${pair.before?.renamed} AS properties FROM (
        SELECT key, properties, changeset FROM _history WHERE feature = c.id AND changeset > ${since}
        UNION ALL SELECT key, properties, NULL FROM feature WHERE id = c.id ORDER BY changeset LIMIT 1) last) f`;
}

/** SQL for the properties that repeat the key, in the types that their fields have now. A receiver may know its features by one of them. */
function keyFields({ layer }: Pair): string {
  const named = (fields: typeof layer.fields): string =>
    `p.key = ANY (ARRAY[${fields.map(({ name }) => pg.escapeLiteral(name))}]::text[])`;
  const numbers = layer.fields.filter(({ type }) => isNumeric(type));
  return `(SELECT coalesce(jsonb_object_agg(p.key, CASE
      WHEN NOT ${named(numbers)} THEN to_jsonb(f.key) WHEN f.key ~ '^-?(0|[1-9][0-9]*)([.][0-9]+)?$' THEN f.key::jsonb END), '{}')
    FROM jsonb_each_text(f.properties) p
    WHERE p.value = f.key AND ${named([...numbers, ...layer.fields.filter(({ type }) => type === "text" || type === "mixed")])})`;
}
