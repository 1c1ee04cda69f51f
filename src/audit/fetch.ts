/** Reads the rows of a tile. It relies on no view or function of the dataset, but for the lengths of edges. */
import { copyOutBytes } from "../db/copy-out.js";
import type { Session } from "../db/session.js";
import type { DatasetRow } from "../db/tables.js";
import { storageOf } from "../profiles/profiles.js";
import { MOST_FACES, type Table, type Tile } from "./tile/tile.js";
import { boxesSql, EVERYWHERE, type Plan, STRAY } from "./tiling.js";

export interface Fetching {
  dataset: DatasetRow;
  near: number;
  canMeasure: boolean;
}

/** Sets of ids, each as the text of an array. */
type Ids = Record<"faces" | "features" | "placements" | "inner" | "edges" | "sides", string>;

const isWhole = ({ boxes, hasStrays }: Plan): boolean => hasStrays === true && boxes[0] === EVERYWHERE;

/** The ids of a table's rows in a tile. With a `margin`, all that come so near, and else those that it owns. */
function select(table: string, plan: Plan, margin?: number): string {
  const { boxes, cell, hasStrays } = plan;
  if (hasStrays) return `SELECT id FROM ${table} WHERE ${isWhole(plan) || STRAY}`;
  const bounds = (margin === undefined ? (cell ?? []) : []).flatMap((value, i) =>
    value === EVERYWHERE[i] ? [] : `AND ST_${"XY"[i & 1]}Min(geom) ${i < 2 ? ">=" : "<"} ${value}::float8`,
  );
  return `SELECT t.id FROM ${boxesSql(boxes, margin)}, LATERAL (SELECT id FROM ${table} WHERE geom && b ${bounds.join(" ")} OFFSET 0) t`;
}

/** As a subquery the array is opaque to the planner, which then uses the index and spends no time on the items. */
const anyOf = (query: string): string => `ANY (ARRAY(${query}))`;

/** A face or a feature whose geometry is not where its primitives are. Only an audit of everything comes to it anyway. */
function astray(table: "face" | "feature", plan: Plan): string {
  if (!plan.isPartial) return "";
  const arcs = anyOf(`SELECT unnest(ARRAY[id, -id]) FROM (${select("edge", plan, 0)}) e`);
  const faces = `SELECT face FROM directed_edge WHERE id = ${arcs}`;
  const features = `SELECT feature FROM feature_face WHERE face = ${anyOf(faces)} UNION SELECT feature FROM feature_edge WHERE directed_edge = ${arcs}
    UNION SELECT feature FROM feature_node WHERE node = ${anyOf(select("node", plan, 0))}`;
  return `UNION ((${table === "face" ? faces : features}) EXCEPT ${select(table, plan, 0)})`;
}

function idsQuery(plan: Plan, { near, dataset }: Fetching): string {
  const edgesOf = (condition: string): string => `SELECT abs(id) FROM directed_edge WHERE ${condition}`;
  const sets = ["faces", "features", "placements", "inner", "edges", "sides"].map(
    (name) => `ARRAY(TABLE "${name}")::text AS "${name}"`,
  );
  return `
    WITH faces AS MATERIALIZED (SELECT DISTINCT id FROM (${select("face", plan)} ${astray("face", plan)}) t WHERE id <> 0),
    features AS MATERIALIZED (SELECT DISTINCT id FROM (${select("feature", plan)} ${astray("feature", plan)}) t),
    placements AS MATERIALIZED (${select("placement", plan)}),
    -- The universe has no owner, so the owner of a face looks out for what names the universe within its box.
    outlying AS MATERIALIZED (
      SELECT ST_Envelope(geom) AS b FROM face WHERE id = ${anyOf("TABLE faces")}
        AND ${plan.boxes.length === 1 ? `NOT geom @ ST_MakeEnvelope(${plan.boxes[0]})` : `NOT (${STRAY})`}),
    "inner" AS MATERIALIZED (
      ${select("node", plan, 0)}
      UNION SELECT id FROM node WHERE face = ${anyOf("TABLE faces")}
      UNION SELECT n.id FROM outlying, LATERAL (SELECT id FROM node WHERE geom && b AND face + 0 = 0 OFFSET 0) n),
    covered AS MATERIALIZED (
      SELECT feature, face, count(*) OVER (PARTITION BY feature) > ${MOST_FACES} AS is_large FROM feature_face WHERE feature = ${anyOf("TABLE features")}),
    edges (id) AS MATERIALIZED (
      ${select("edge", plan, near + 2 * dataset.resolution)}
      UNION ${edgesOf(`face = ${anyOf("TABLE faces UNION SELECT face FROM covered WHERE NOT is_large AND face <> 0")}`)}
      UNION ${edgesOf(`origin = ${anyOf('TABLE "inner"')}`)}
      UNION SELECT abs(d.id) FROM covered, LATERAL (SELECT id FROM directed_edge WHERE face = covered.face OFFSET 0) d
        WHERE is_large GROUP BY feature, abs(d.id) HAVING count(*) = 1
      UNION SELECT abs(directed_edge) FROM feature_edge WHERE feature = ${anyOf("TABLE features")}
      UNION SELECT abs(unnest(edges)) FROM placement WHERE id = ${anyOf("TABLE placements")}
      UNION ${edgesOf(`face + 0 = 0 AND id = ${anyOf("SELECT unnest(ARRAY[id, -id]) FROM outlying, LATERAL (SELECT id FROM edge WHERE geom && b OFFSET 0) e")}`)}
      UNION SELECT abs(unnest('{${plan.shore ?? ""}}'::bigint[]))),
    sides AS (SELECT DISTINCT face FROM directed_edge WHERE id = ${anyOf("SELECT unnest(ARRAY[id, -id]) FROM edges")})
    SELECT ${sets.join()}`;
}

const FEATURE = "SELECT id::bigint, layer || '/' || key, geom::geometry, seal::bigint FROM feature";

/** Each condition is left out for a tile that has everything. */
function queries(ids: Ids | undefined, { canMeasure }: Fetching): Record<Table, string> {
  const set = (name: keyof Ids): string => `SELECT unnest('${ids?.[name]}'::bigint[])`;
  const where = (column: string, ...sets: string[]): string =>
    ids ? `${column} = ${anyOf(sets.join(" UNION ALL "))}` : "true";
  const [faces, features, edges] = [set("faces"), set("features"), set("edges")];
  const arcs = `SELECT unnest(ARRAY[id, -id]) FROM (${edges}) e (id)`;
  const linked = (kind: string): string => `SELECT ${kind} FROM feature_${kind} WHERE ${where("feature", features)}`;
  const ownPlacement = where("id", set("placements"));
  const nodes = [
    set("inner"),
    `SELECT unnest(ARRAY[start_node, end_node]) FROM edge WHERE ${where("id", edges)}`,
    linked("node"),
    `SELECT node FROM placement WHERE ${ownPlacement}`,
  ];
  const lone = `SELECT face FROM node WHERE face IS NOT NULL AND ${where("id", set("inner"), ...nodes.slice(2))}`;
  const lines = `SELECT feature FROM feature_edge WHERE ${where("directed_edge", arcs)}`;
  const isPlaced = ids ? `${ownPlacement} OR ${where("node", set("inner"))} OR edges && ARRAY(${arcs})` : "true";
  return {
    faceIds: `SELECT id::bigint, CASE WHEN id = 0 THEN geom::geometry END FROM face WHERE ${where("id", "SELECT 0", faces, set("sides"), linked("face"), lone)}`,
    faces: `SELECT id::bigint, geom::geometry FROM face WHERE ${where("id", faces)}`,
    nodes: `SELECT id::bigint, face::bigint, geom::geometry FROM node WHERE ${where("id", ...nodes)}`,
    edges: `SELECT id::bigint, start_node::bigint, end_node::bigint, geom::geometry, ${canMeasure ? "length_of(geom)" : "NULL::float8"} FROM edge WHERE ${where("id", edges)}`,
    directedEdges: `SELECT id::bigint, origin::bigint, face::bigint, next::bigint FROM directed_edge WHERE ${where("id", arcs)}`,
    features: `${FEATURE} WHERE ${where("id", features)}`,
    placements: `SELECT id::bigint, 'placement:' || id, geom::geometry, seal::bigint, ${ownPlacement}, node::bigint, edges::bigint[] FROM placement WHERE ${isPlaced}`,
    featureNodes: `SELECT feature::bigint, node::bigint FROM feature_node WHERE ${where("feature", features)} OR ${where("node", set("inner"))}`,
    featureEdges: `SELECT feature::bigint, part::integer, position::integer, directed_edge::bigint FROM feature_edge WHERE ${where("feature", features, lines)} ORDER BY 1, 2, 3`,
    featureFaces: `SELECT feature::bigint, face::bigint FROM feature_face WHERE ${where("feature", features)} OR ${where("face", set("sides"))}`,
    borders: `SELECT feature::bigint, neighbor::bigint, length::float8, edges::bigint[] FROM border WHERE ${where("feature", features)}`,
  };
}

export async function fetchTile(session: Session, plan: Plan, fetching: Fetching): Promise<Tile> {
  const { dataset, near } = fetching;
  const tile: Tile = { dataset, near, boxes: plan.boxes, shore: plan.shore ?? [], rows: {} };
  if (storageOf(dataset) === "free") {
    tile.rows.features = await copyOutBytes(
      session,
      `${FEATURE} WHERE ${isWhole(plan) || `id = ${anyOf(select("feature", plan))}`}`,
    );
    return tile;
  }
  const [ids] = isWhole(plan) ? [] : await session.rows<Ids>(idsQuery(plan, fetching));
  for (const [table, query] of Object.entries(queries(ids, fetching)))
    tile.rows[table as Table] = await copyOutBytes(session, query);
  return tile;
}
