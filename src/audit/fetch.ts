/** Reads the rows of a tile. It relies on no view or function of the dataset, but for the lengths of edges. */

import { forEachRow } from "../db/copy/row.js";
import type { DatasetRow } from "../db/schema/tables.js";
import type { Session } from "../db/session.js";
import type { Box } from "../geometry/box.js";
import { FloatList, groupBy, IntList, listAt } from "../geometry/lists.js";
import { storageOf } from "../profiles/storage.js";
import { copyAll, type Rows } from "./copy-all.js";
import { IdSet } from "./id-set.js";
import { IdIndex } from "./tile/id-index.js";
import { MOST_FACES, type Table, type Tile } from "./tile/tile.js";
import { boxesSql, EVERYWHERE, type Plan, STRAY } from "./tiling.js";

export interface Fetching {
  dataset: DatasetRow;
  near: number;
  canMeasure: boolean;
  hasIndexes: boolean;
}

/** Boxes are compared with so many of the largest. */
const MOST_OUTER = 16;

const selections = (canMeasure: boolean): Record<Table, string> => ({
  faceIds: "SELECT id::bigint, CASE WHEN id = 0 THEN geom::geometry END FROM face",
  faces: "SELECT id::bigint, geom::geometry FROM face",
  nodes: "SELECT id::bigint, face::bigint, geom::geometry FROM node",
  edges: `SELECT id::bigint, start_node::bigint, end_node::bigint, geom::geometry, ${canMeasure ? "_length(geom, curves)" : "NULL::float8"}, curves #>> '{sections,0,curve,interpolation}' FROM edge`,
  directedEdges: "SELECT id::bigint, origin::bigint, face::bigint, next::bigint FROM directed_edge",
  features:
    "SELECT id::bigint, layer || '/' || key, geom::geometry, seal::bigint, (curves -> 'sections')::text FROM feature",
  placements:
    "SELECT id::bigint, 'placement:' || id, geom::geometry, seal::bigint, (curves -> 'sections')::text FROM placement",
  placementLinks: "SELECT id::bigint, node::bigint, edges::bigint[] FROM placement",
  featureNodes: "SELECT feature::bigint, node::bigint FROM feature_node",
  featureEdges: "SELECT feature::bigint, part::integer, position::integer, directed_edge::bigint FROM feature_edge",
  featureFaces: "SELECT feature::bigint, face::bigint FROM feature_face",
  borders: "SELECT feature::bigint, neighbor::bigint, length::float8, edges::bigint[] FROM _border",
});

export async function fetchTile(session: Session, plan: Plan, fetching: Fetching): Promise<Tile> {
  const { dataset, near } = fetching;
  return {
    dataset,
    near,
    boxes: plan.boxes,
    shore: plan.shore ?? [],
    rows: await new Fetcher(session, plan, fetching).fetch(),
  };
}

class Fetcher {
  private readonly rows: Tile["rows"] = {};
  private readonly select: Record<Table, string>;

  constructor(
    private readonly session: Session,
    private readonly plan: Plan,
    private readonly how: Fetching,
  ) {
    this.select = selections(how.canMeasure);
  }

  async fetch(): Promise<Tile["rows"]> {
    const { plan, select } = this;
    const { keepsGeometry } = storageOf(this.how.dataset);
    if (plan.hasStrays && plan.boxes[0] === EVERYWHERE)
      await (keepsGeometry ? this.take({ features: select.features }) : this.take(select));
    else if (keepsGeometry) {
      const [features] = await this.ids([this.placed("feature")]);
      await this.take({ features: this.by(select.features, "id", features) });
    } else await this.fetchComplex();
    return this.rows;
  }

  private async fetchComplex(): Promise<void> {
    const { plan, select, how } = this;
    const [core, inner, placements] = await this.ids(
      [this.placed("edge", how.near + 2 * how.dataset.resolution)],
      [this.placed("node", 0)],
      [this.placed("placement")],
    );
    const [faces, features] = await this.owned(core, inner);
    await this.take({
      faces: this.by(select.faces, "id", faces),
      features: this.by(select.features, "id", features),
      placements: this.by(select.placements, "id", placements),
      borders: this.by(select.borders, "feature", features),
    });

    const [covers] = await copyAll(this.session, [this.by(select.featureFaces, "feature", features)]);
    const outlying = await this.outlying(faces);
    const [lone, needed] = await this.ids(
      [this.by("SELECT id FROM node", "face", faces), within("node", outlying, "face + 0 = 0")],
      [
        ...this.outlines(covers, faces),
        this.by("SELECT abs(id) FROM directed_edge", "origin", inner),
        this.by("SELECT abs(directed_edge) FROM feature_edge", "feature", features),
        this.by("SELECT abs(unnest(edges)) FROM placement", "id", placements),
        within(
          "edge",
          outlying,
          "EXISTS (SELECT FROM directed_edge d WHERE d.id = ANY (ARRAY[edge.id, -edge.id]) AND face + 0 = 0)",
        ),
      ],
    );
    const edges = new IdSet(core, needed, (plan.shore ?? []).map(Math.abs));
    const arcs = edges.bothWays();
    const graph = await this.take({
      edges: this.by(select.edges, "id", edges),
      directedEdges: this.by(select.directedEdges, "id", arcs),
    });
    const [ends, sides] = [IdSet.in(graph.edges, 1, 2), IdSet.in(graph.directedEdges, 2)];

    const [lines] = await this.ids([this.by("SELECT feature FROM feature_edge", "directed_edge", arcs)]);
    const isPlaced = `id IN (${placements.sql}) OR node IN (${inner.sql}) OR EXISTS (SELECT FROM unnest(edges) e WHERE abs(e) IN (${edges.sql}))`;
    const links = await this.take({
      featureEdges: this.by(select.featureEdges, "feature", new IdSet(features, lines)),
      featureFaces: this.links("featureFaces", features, "face", sides),
      featureNodes: this.links("featureNodes", features, "node", inner),
      placementLinks: `${select.placementLinks} WHERE ${isPlaced}`,
    });
    const linked = [IdSet.in(links.featureNodes, 1), IdSet.in(links.placementLinks, 1)];
    const { nodes } = await this.take({ nodes: this.by(select.nodes, "id", new IdSet(inner, lone, ends, ...linked)) });
    const named = new IdSet([0], faces, sides, IdSet.in(nodes, 1), IdSet.in(covers, 1));
    await this.take({ faceIds: this.by(select.faceIds, "id", named) });
  }

  /** In an audit of a part, that includes the faces and features whose geometry is not where their primitives are. */
  private async owned(core: IdSet, inner: IdSet): Promise<[faces: IdSet, features: IdSet]> {
    const [faces, features] = await this.ids([this.placed("face")], [this.placed("feature")]);
    const bounded = ({ ids }: IdSet): IdSet => new IdSet(ids.filter((id) => id !== 0));
    if (!this.plan.isPartial) return [bounded(faces), features];
    const arcs = core.bothWays();
    const [sides] = await this.ids([this.by("SELECT face FROM directed_edge", "id", arcs)]);
    const [users] = await this.ids([
      this.by("SELECT feature FROM feature_face", "face", sides),
      this.by("SELECT feature FROM feature_edge", "directed_edge", arcs),
      this.by("SELECT feature FROM feature_node", "node", inner),
    ]);
    const astray = (table: string, ids: IdSet): string[] => [
      `${ids.sql} EXCEPT ${this.placed(table, this.how.near + 2 * this.how.dataset.resolution)}`,
    ];
    const [otherFaces, otherFeatures] = await this.ids(astray("face", sides), astray("feature", users));
    return [bounded(new IdSet(faces, otherFaces)), new IdSet(features, otherFeatures)];
  }

  /** Queries for the edges of some faces and of the features' faces. Of a large feature, only those of its outline. */
  private outlines(covers: Rows, faces: IdSet): string[] {
    const features = new IdIndex();
    const [owners, covered] = [new IntList(), new FloatList()];
    forEachRow(covers, (row) => {
      owners.push(features.add(row.number(0)));
      covered.push(row.number(1));
    });
    const rows = groupBy(owners.view(), features.count);
    const isLarge = (feature: number): boolean => rows.start[feature + 1] - rows.start[feature] > MOST_FACES;
    const small = covered.view().filter((_, i) => !isLarge(owners.data[i]));
    const large = [...Array(features.count).keys()]
      .filter(isLarge)
      .map((feature) => Float64Array.from(listAt(rows, feature), (i) => covered.data[i]));
    const edgesOf = (ids: Float64Array): string =>
      this.by("SELECT abs(id) AS id FROM directed_edge", "face", new IdSet(ids.filter((id) => id !== 0)));
    return [
      edgesOf(new IdSet(faces, small).ids),
      ...large.map((ids) => `SELECT id FROM (${edgesOf(ids)}) e GROUP BY id HAVING count(*) = 1`),
    ];
  }

  /** The universe has no owner, so the owner of a face looks out for what names the universe within its box. That needs the indexes. */
  private async outlying(faces: IdSet): Promise<Box[]> {
    if (!this.how.hasIndexes) return [];
    const { boxes } = this.plan;
    const sticksOut = boxes.length === 1 ? `NOT geom @ ST_MakeEnvelope(${boxes[0]})` : `NOT (${STRAY})`;
    const select = "SELECT ST_XMin(geom), ST_YMin(geom), ST_XMax(geom), ST_YMax(geom) FROM face";
    const [rows] = await copyAll(this.session, [this.by(select, "id", faces, sticksOut)]);
    const found: Box[] = [];
    forEachRow(rows, (row) => found.push([row.double(0), row.double(1), row.double(2), row.double(3)]));
    return outermost(found.filter((box) => !box.some(Number.isNaN)));
  }

  /** All links of some features, and those of other features to some primitives. */
  private links(table: Table, features: IdSet, column: string, primitives: IdSet): string {
    const others = `SELECT * FROM (${this.by(this.select[table], column, primitives)}) l WHERE feature NOT IN (${features.sql})`;
    return `${this.by(this.select[table], "feature", features)} UNION ALL ${others}`;
  }

  /** The ids of a table's rows by their place. With a `margin`, all that come so near the tile, and else those that it owns. */
  private placed(table: string, margin?: number): string {
    const { boxes, cell, hasStrays } = this.plan;
    if (hasStrays) return `SELECT id FROM ${table} WHERE ${STRAY}`;
    const bounds = (margin === undefined ? (cell ?? []) : []).flatMap((value, i) =>
      value === EVERYWHERE[i] ? [] : `AND ST_${"XY"[i & 1]}Min(geom) ${i < 2 ? ">=" : "<"} ${value}::float8`,
    );
    return `SELECT t.id FROM ${boxesSql(boxes, margin)}, LATERAL (SELECT id FROM ${table} WHERE geom && b ${bounds.join(" ")} OFFSET 0) t`;
  }

  /** Without its index, a table is read once for the tile, and not once for each run. */
  private by(select: string, column: string, ids: IdSet, condition = "true"): string {
    if (!this.how.hasIndexes) return `${select} WHERE ${column} IN (${ids.sql}) AND ${condition}`;
    return `SELECT t.* FROM ${ids.runs}, LATERAL (${select} WHERE ${column} BETWEEN low AND high AND ${condition} OFFSET 0) t`;
  }

  /** A set for each list of queries. Its ids travel as one array, which is far quicker than a row for each. */
  private async ids(...lists: string[][]): Promise<IdSet[]> {
    const queries = lists.map((list) => `SELECT array_agg(id::bigint) FROM ((${list.join(") UNION ALL (")})) ids (id)`);
    return (await copyAll(this.session, queries)).map(IdSet.inArrays);
  }

  /** Reads some tables of the tile, each by its query. */
  private async take<Some extends Table>(queries: Record<Some, string>): Promise<Record<Some, Rows>> {
    const tables = Object.keys(queries) as Some[];
    const ordered = tables.map((table) =>
      table === "featureEdges" ? `${queries[table]} ORDER BY 1, 2, 3` : queries[table],
    );
    const results = await copyAll(this.session, ordered);
    const taken = Object.fromEntries(tables.map((table, i) => [table, results[i]])) as Record<Some, Rows>;
    Object.assign(this.rows, taken);
    return taken;
  }
}

const within = (table: string, boxes: Box[], condition: string): string =>
  `SELECT t.id FROM ${boxesSql(boxes)}, LATERAL (SELECT id FROM ${table} WHERE geom && b AND ${condition} OFFSET 0) t`;

/** Without those that lie in one of the largest, so that nested rings are searched once and not once for each. */
function outermost(boxes: Box[]): Box[] {
  const size = ([west, south, east, north]: Box): number => east - west + north - south;
  const outer: Box[] = [];
  return boxes
    .sort((a, b) => size(b) - size(a))
    .filter((box) => {
      if (outer.some((other) => box.every((value, i) => (i < 2 ? value >= other[i] : value <= other[i])))) return false;
      if (outer.length < MOST_OUTER) outer.push(box);
      return true;
    });
}
