/** Finds the ids that the stored rows have for the primitives of a complex that has been built again. */
import type { DatasetRow } from "../../db/schema/tables.js";
import type { Grid } from "../../geometry/grid.js";
import { groupBy, type Lists, listAt } from "../../geometry/lists.js";
import type { Path } from "../../geometry/shape.js";
import { VertexTable } from "../../kernel/index/vertex-table.js";
import type { Complex } from "../../kernel/planar/complex.js";
import { vertexAlong } from "../../kernel/planar/graph.js";
import { IdMatcher, type Numbering } from "./id-matcher.js";
import type { StoredRows } from "./stored-rows.js";

/** A row's own geometry counts for more than one reference to it, and for less than two. */
const OWN = 1.5;

/** What the features of the complex are. */
export interface Holders {
  /** The ids of the first ones, which are features. */
  features: Numbering;
  /** Of each of the others, the node that it is stored with. */
  placedNodes: number[];
}

export interface Ids {
  nodes: Numbering;
  /** Negative where the stored edge runs against the kernel's. */
  edges: Numbering;
  /** Of the faces but for the universe. */
  faces: Numbering;
}

/** Turns -0 into 0. */
const plain = (value: number): number => value + 0;

export class Matching {
  private readonly spokes: Lists;
  /** Node n is its vertex n. */
  private readonly positions: VertexTable;

  constructor(
    private readonly complex: Complex,
    private readonly grid: Grid,
    private readonly holders: Holders,
    private readonly stored: StoredRows,
  ) {
    this.spokes = groupBy(complex.parts.graph.origin, complex.nodeCount);
    this.positions = new VertexTable(complex.nodeCount);
  }

  /** It may move the one node of a ring. */
  async match(dataset: DatasetRow): Promise<Ids> {
    const { complex } = this;
    await this.turnRings();
    for (let n = 0; n < complex.nodeCount; n++) this.positions.addAll(complex.point(n));
    const nodes = await this.numberNodes(new IdMatcher(complex.nodeCount, dataset.last_node));
    const edges = await this.numberEdges(new IdMatcher(complex.edgeCount, dataset.last_edge), nodes);
    return { nodes, edges, faces: await this.numberFaces(new IdMatcher(complex.faceCount, dataset.last_face), edges) };
  }

  /** The one node of a ring may be at any of its vertices. It stays where a stored edge starts, or else a stored node is. */
  private async turnRings(): Promise<void> {
    const { graph, next, links } = this.complex.parts;
    const isPinned = new Uint8Array(graph.nodeVertex.length);
    for (const n of links.nodes.items) isPinned[n] = 1;
    for (const line of links.lines.items) isPinned[graph.origin[listAt(links.lineHalfEdges, line)[0]]] = 1;
    const rings = next.filter(
      (onward, h) => h % 2 === 0 && onward === h && next[h + 1] === h + 1 && !isPinned[graph.origin[h]],
    );
    if (rings.length === 0) return;
    const [starts, nodes] = [new VertexTable(), new VertexTable()];
    await this.stored.scan("edge", ({ shape }) => starts.addAll(shape?.lines[0]?.slice(0, 2).map(plain) ?? []));
    await this.stored.scan("node", ({ shape }) => nodes.addAll(shape?.points[0]?.map(plain) ?? []));
    for (const h of rings) {
      const xy = this.complex.line([h]);
      const rank = (k: number): number =>
        [starts, nodes].filter((table) => table.find(xy[2 * k], xy[2 * k + 1]) >= 0).length;
      let at = 0;
      for (let k = 1; k < xy.length / 2 && rank(at) < 2; k++) if (rank(k) > rank(at)) at = k;
      const vertices = listAt(graph.edgeVertices, h >> 1);
      if (at > 0) vertices.set([...vertices.subarray(at, -1), ...vertices.subarray(0, at + 1)]);
      graph.nodeVertex[graph.origin[h]] = vertices[0];
    }
  }

  /** The node at the position that starts at `xy[at]`. */
  private nodeAt(xy: Path | undefined, at = 0): number | undefined {
    const n = xy?.[at] === undefined ? -1 : this.positions.find(plain(xy[at]), plain(xy[at + 1]));
    return n < 0 ? undefined : n;
  }

  /** The half-edge whose first segment is the one that starts at `xy[at]`. */
  private halfEdgeAt(xy: Path | undefined, at = 0): number | undefined {
    const { graph } = this.complex.parts;
    const n = this.nodeAt(xy, at);
    if (!xy || n === undefined) return undefined;
    return listAt(this.spokes, n).find((h) => {
      const v = vertexAlong(graph, h, 1);
      return (
        this.grid.fromCells(graph.xy[2 * v]) === xy[at + 2] && this.grid.fromCells(graph.xy[2 * v + 1]) === xy[at + 3]
      );
    });
  }

  private async numberNodes(matcher: IdMatcher): Promise<Numbering> {
    const { stored } = this;
    const { features, placedNodes } = this.holders;
    await stored.scan("node", ({ values, shape }) => matcher.vote(this.nodeAt(shape?.points[0]), values[0], OWN));
    await stored.scan("edge", ({ values, shape }) => {
      const xy = shape?.lines[0] ?? [];
      matcher.vote(this.nodeAt(xy), values[1]);
      matcher.vote(this.nodeAt(xy, xy.length - 2), values[2]);
    });
    const voteFor = (f: number | undefined, ids: number[]): void => {
      const nodes = f === undefined ? [] : listAt(this.complex.parts.links.nodes, f);
      for (const n of nodes.length * ids.length <= 10_000 ? nodes : []) for (const id of ids) matcher.vote(n, id);
    };
    await stored.scanGroups("feature_node", (rows) =>
      voteFor(
        features.thingOf(rows[0].values[0]),
        rows.map(({ values }) => values[1]),
      ),
    );
    for (const [i, node] of placedNodes.entries()) voteFor(features.ids.length + i, [node]);
    const nodes = matcher.count();
    nodes.ids.set(nodes.ids.map(Math.abs));
    return nodes;
  }

  private async numberEdges(matcher: IdMatcher, nodes: Numbering): Promise<Numbering> {
    const { origin } = this.complex.parts.graph;
    const vote = (h: number | undefined, id: number, weight: number): void => {
      if (h !== undefined && id > 0) matcher.vote(h >> 1, h & 1 ? -id : id, weight);
    };
    const voteBetween = (start: number, end: number | undefined, id: number, weight: number): void => {
      const n = nodes.thingOf(start);
      for (const h of n === undefined ? [] : listAt(this.spokes, n))
        if (nodes.ids[origin[h ^ 1]] === end) vote(h, id, weight);
    };
    await this.stored.scan("edge", ({ values: [id, start, end], shape }) => {
      vote(this.halfEdgeAt(shape?.lines[0]), id, OWN / 2);
      voteBetween(start, end, id, 0.5);
    });
    await this.stored.scanGroups(
      "directed_edge",
      (rows) => {
        const [forwards, backwards] = [1, -1].map((sign) => rows.find(({ values }) => sign * values[0] > 0)?.values);
        if (forwards) voteBetween(forwards[1], backwards?.[1], forwards[0], 0.6);
      },
      true,
    );
    return matcher.count();
  }

  private async numberFaces(matcher: IdMatcher, edges: Numbering): Promise<Numbering> {
    const { stored } = this;
    const { faces, links } = this.complex.parts;
    const vote = (face: number, id: number, weight: number): void => {
      if (face > 0 && id > 0) matcher.vote(face - 1, id, weight);
    };
    await stored.scan("directed_edge", ({ values: [id, , face] }) => {
      const e = edges.thingOf(Math.abs(id));
      if (e !== undefined) vote(faces.left[2 * e + Number(edges.ids[e] !== id)], face, 1);
    });
    await stored.scan("face", ({ values, shape }) => {
      const ring = shape?.polygons[0]?.[0] ?? [];
      let h: number | undefined;
      for (let at = 0; h === undefined && at < ring.length; at += 2) h = this.halfEdgeAt(ring, at);
      if (h !== undefined) vote(faces.left[h], values[0], OWN);
    });
    await stored.scanGroups("feature_face", (named) => {
      const f = this.holders.features.thingOf(named[0].values[0]);
      const own = f === undefined ? [] : listAt(links.faces, f);
      if (own.length === 1 && named.length === 1) vote(own[0], named[0].values[1], 1);
    });
    return matcher.count();
  }
}
