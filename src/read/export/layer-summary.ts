/** Finds out in SQL what a format must state about a layer before its first feature. */
import pg from "pg";
import type { LayerSummary } from "../../formats/target.js";
import { SHAPE_TYPES, type ShapeType } from "../../geometry/shape.js";
import { type GeometryType, SHAPES_OF } from "../../values/geometry-types.js";
import { HAS_HEIGHTS, HAS_MEASURES, type LayerRows, TYPE } from "./rows.js";

interface Totals {
  count: number | null;
  types: string[] | null;
  /** Whether the keys count from 1, in the order of the rows. */
  areRows: boolean | null;
}

const holdsForAll = async (rows: LayerRows, condition: string): Promise<boolean> =>
  !(await rows.some(`(${condition}) IS NOT TRUE`));

export async function summarizeRows(rows: LayerRows): Promise<LayerSummary> {
  const { reading, source, layer } = rows;
  const [{ count, types, areRows }] = await reading.session.rows<Totals>(`
    SELECT sum(count)::bigint AS count, array_agg(type) AS types, bool_and(counted) AND max(last) - min(first) + 1 = sum(count) AS "areRows"
    FROM (
      SELECT ${TYPE} AS type, count(*), min(id) AS first, max(id) AS last,
        bool_and(key = (id + 1 - (SELECT id ${source} ORDER BY id LIMIT 1))::text) AS counted ${source} GROUP BY 1) kinds`);
  const found = {
    count: count ?? 0,
    shortDecimals: await findShortDecimals(rows),
    hasCurves: reading.withArcs && (await rows.some("curves IS NOT NULL AND ST_HasArc(curved)")),
    hasHeights: reading.withHeights && (await rows.some(HAS_HEIGHTS)),
    hasMeasures: !!reading.withMeasures && (await rows.some(HAS_MEASURES)),
    types: typesOf(types ?? [], layer.geometryType),
  };
  // Files of changes have their keys in the same place each time, whatever few rows they have.
  if (!layer.changes && (!count || (areRows && layer.hasNumericKeys))) return { ...found, keys: "rows" };
  const keys = layer.hasNumericKeys && (await holdsForAll(rows, "key ~ '^[1-9][0-9]{0,14}$'")) ? "numbers" : "other";
  return { ...found, keys, keyField: layer.changes ? undefined : await findKeyField(rows) };
}

/** A layer without shapes has the type that it declares. */
function typesOf(found: string[], declared: GeometryType = "any"): ShapeType[] {
  const types = SHAPE_TYPES.filter((type) => found.includes(type.toUpperCase()));
  return types.length > 0 || declared === "any" ? types : SHAPES_OF[declared].slice(0, 1);
}

/** Trailing zeros only pad a field whose fractions are all of one length. Elsewhere they tell 1.10 from 1.1. */
async function findShortDecimals({ reading, layer, source }: LayerRows): Promise<string[]> {
  const names: string[] = [];
  for (const { name } of layer.fields.filter(({ type }) => type === "decimal")) {
    const [{ isShort }] = await reading.session.rows<{ isShort: boolean | null }>(`
      SELECT max(length(translate(trim_scale(n)::text, '-.', ''))) <= 15
        AND (count(DISTINCT nullif(scale(n), 0)) <= 1 OR bool_and(scale(n) <= 1 OR scale(n) = min_scale(n))) AS "isShort"
      FROM (SELECT (properties ->> ${pg.escapeLiteral(name)})::numeric AS n ${source}) numbers`);
    if (isShort !== false) names.push(name);
  }
  return names;
}

/** Only the fields that repeat the key in one row are tried on all. */
async function findKeyField(rows: LayerRows): Promise<string | undefined> {
  const candidates = await rows.reading.session.rows<{ name: string }>(
    `SELECT p.key AS name FROM (SELECT key, properties ${rows.source} LIMIT 1) f, jsonb_each_text(properties) p WHERE p.value = f.key`,
  );
  for (const { name, type } of rows.layer.fields) {
    const isCandidate = (type === "text" || type === "integer") && candidates.some((other) => other.name === name);
    if (isCandidate && (await holdsForAll(rows, `key = properties ->> ${pg.escapeLiteral(name)}`))) return name;
  }
  return undefined;
}
