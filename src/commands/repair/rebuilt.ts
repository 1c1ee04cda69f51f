/** The rows that the features' true geometry gives, under the ids that the stored rows have. */
import type { DatasetRow } from "../../db/schema/tables.js";
import { listAt } from "../../geometry/lists.js";
import { lineShape, type Path, pointShape, polygonShape } from "../../geometry/shape.js";
import { reversed } from "../../kernel/patch/rows.js";
import type { Complex } from "../../kernel/planar/complex.js";
import { IdMatcher } from "./id-matcher.js";
import { byColumn, type Holder, type Item, type StoredRows, type Table } from "./stored-rows.js";

/** A row's own geometry counts for more than one reference to it, and for less than two. */
const OWN = 1.5;

export class Rebuilt {
  private readonly points: Path[];
  private readonly lines: Path[];
  private readonly nodeIds: number[];
  /** Negative where the stored edge runs against the kernel's. */
  private readonly edgeIds: number[];
  private readonly faceIds: number[];

  /** Feature f of the complex is `holders[f]`. */
  constructor(
    private readonly complex: Complex,
    private readonly holders: Holder[],
    private readonly stored: StoredRows,
    dataset: DatasetRow,
  ) {
    this.points = Array.from({ length: complex.nodeCount }, (_, n) => complex.point(n));
    this.lines = Array.from({ length: complex.edgeCount }, (_, e) => complex.line([2 * e]));
    this.turnRings();
    this.nodeIds = this.numberNodes(new IdMatcher(dataset.last_node));
    this.edgeIds = this.numberEdges(new IdMatcher(dataset.last_edge));
    this.faceIds = [0, ...this.numberFaces(new IdMatcher(dataset.last_face))];
  }

  linksOf(f: number): { nodes: number[]; lines: number[][]; faces: number[] } {
    const { nodes, lines, lineHalfEdges, faces } = this.complex.parts.links;
    return {
      nodes: Array.from(listAt(nodes, f), (n) => this.nodeIds[n]),
      lines: Array.from(listAt(lines, f), (line) => Array.from(listAt(lineHalfEdges, line), (h) => this.directedId(h))),
      faces: Array.from(listAt(faces, f), (face) => this.faceIds[face]),
    };
  }

  rows(table: Table): Item[] {
    const { complex, nodeIds, faceIds } = this;
    const { graph, faces, next } = complex.parts;
    if (table === "face")
      return faceIds.map((id, face) => ({
        values: [id],
        shape: face === 0 ? null : polygonShape(complex.polygons([face])[0]),
      }));
    if (table === "node") {
      const stored = byColumn(this.stored.rows.node, 0);
      return nodeIds.map((id, n) => ({
        values: [id, faceIds[faces.nodeFace[n]] ?? Number.NaN],
        shape: pointShape(this.points[n]),
        computed: stored.get(id)?.[0].computed ?? false,
      }));
    }
    if (table === "edge") {
      return this.edgeIds.map((id, e) => {
        const h = 2 * e + Number(id < 0);
        return {
          values: [Math.abs(id), nodeIds[graph.origin[h]], nodeIds[graph.origin[h ^ 1]]],
          shape: lineShape(id < 0 ? reversed(this.lines[e]) : this.lines[e]),
        };
      });
    }
    const rows =
      table === "directed_edge"
        ? Array.from(next, (onward, h) => [
            this.directedId(h),
            nodeIds[graph.origin[h]],
            faceIds[faces.left[h]],
            this.directedId(onward),
          ])
        : this.holders.flatMap((holder, f) => (holder.table === "feature" ? this.linkRows(table, holder.id, f) : []));
    return rows.map((values) => ({ values, shape: null }));
  }

  private linkRows(table: Table, id: number, f: number): number[][] {
    const { nodes, lines, faces } = this.linksOf(f);
    if (table === "feature_edge")
      return lines.flatMap((edges, part) => edges.map((edge, i) => [id, part + 1, i + 1, edge]));
    return (table === "feature_node" ? nodes : faces).map((primitive) => [id, primitive]);
  }

  private directedId(h: number): number {
    return h & 1 ? -this.edgeIds[h >> 1] : this.edgeIds[h >> 1];
  }

  /** The one node of a ring may be at any of its vertices. It stays where a stored edge starts, or else a stored node is. */
  private turnRings(): void {
    const { graph, next, links } = this.complex.parts;
    const pinned = new Set([
      ...links.nodes.items,
      ...links.lines.items.map((line) => graph.origin[listAt(links.lineHalfEdges, line)[0]]),
    ]);
    const starts = new Set(this.stored.rows.edge.map(({ shape }) => String(shape?.lines[0]?.slice(0, 2))));
    const nodes = new Set(this.stored.rows.node.map(({ shape }) => String(shape?.points[0])));
    this.lines.forEach((xy, e) => {
      if (next[2 * e] !== 2 * e || next[2 * e + 1] !== 2 * e + 1 || pinned.has(graph.origin[2 * e])) return;
      const rank = (i: number): number =>
        Number(starts.has(`${xy[i]},${xy[i + 1]}`)) + Number(nodes.has(`${xy[i]},${xy[i + 1]}`));
      let at = 0;
      for (let i = 2; i < xy.length; i += 2) if (rank(i) > rank(at)) at = i;
      this.lines[e] = [...xy.slice(at, -2), ...xy.slice(0, at + 2)];
      this.points[graph.origin[2 * e]] = xy.slice(at, at + 2);
    });
  }

  private numberNodes(matcher: IdMatcher): number[] {
    const { rows } = this.stored;
    const nodeAt = new Map(this.points.map((point, n) => [String(point), n]));
    for (const { values, shape } of rows.node) matcher.vote(nodeAt.get(String(shape?.points[0])), values[0], OWN);
    for (const { values, shape } of rows.edge) {
      matcher.vote(nodeAt.get(String(shape?.lines[0]?.slice(0, 2))), values[1]);
      matcher.vote(nodeAt.get(String(shape?.lines[0]?.slice(-2))), values[2]);
    }
    const linked = byColumn(rows.feature_node, 0);
    this.holders.forEach((holder, f) => {
      const ids =
        holder.table === "placement" ? [holder.node] : (linked.get(holder.id) ?? []).map(({ values }) => values[1]);
      const nodes = listAt(this.complex.parts.links.nodes, f);
      for (const n of nodes.length * ids.length <= 10_000 ? nodes : []) for (const id of ids) matcher.vote(n, id);
    });
    return matcher.count(this.points.length).map(Math.abs);
  }

  private numberEdges(matcher: IdMatcher): number[] {
    const { origin } = this.complex.parts.graph;
    const [byStart, byEnds] = [new Map<string, number>(), new Map<string, number[]>()];
    origin.forEach((node, h) => {
      const xy = this.lines[h >> 1];
      byStart.set(String(h & 1 ? reversed(xy.slice(-4)) : xy.slice(0, 4)), h);
      const ends = `${this.nodeIds[node]} ${this.nodeIds[origin[h ^ 1]]}`;
      byEnds.set(ends, [...(byEnds.get(ends) ?? []), h]);
    });
    const vote = (h: number | undefined, id: number, weight: number): void => {
      if (h !== undefined && id > 0) matcher.vote(h >> 1, h & 1 ? -id : id, weight);
    };
    for (const {
      values: [id, start, end],
      shape,
    } of this.stored.rows.edge) {
      vote(byStart.get(String(shape?.lines[0]?.slice(0, 4))), id, OWN / 2);
      for (const h of byEnds.get(`${start} ${end}`) ?? []) vote(h, id, 0.5);
    }
    const sides = byColumn(this.stored.rows.directed_edge, 0);
    for (const [id, [{ values }]] of sides)
      for (const h of byEnds.get(`${values[1]} ${sides.get(-id)?.[0].values[1]}`) ?? []) vote(h, id, 0.6);
    return matcher.count(this.lines.length);
  }

  /** Its things are the faces but for the universe. */
  private numberFaces(matcher: IdMatcher): number[] {
    const { faces, links } = this.complex.parts;
    const { rows } = this.stored;
    const vote = (face: number, id: number, weight: number): void => {
      if (face > 0 && id > 0) matcher.vote(face - 1, id, weight);
    };
    const sides = byColumn(rows.directed_edge, 0);
    const faceAlong = new Map<string, number>();
    faces.left.forEach((face, h) => {
      for (const { values } of sides.get(this.directedId(h)) ?? []) vote(face, values[2], 1);
      const xy = this.lines[h >> 1];
      faceAlong.set(String(h & 1 ? reversed(xy.slice(-4)) : xy.slice(0, 4)), face);
    });
    for (const { values, shape } of rows.face) {
      const ring = shape?.polygons[0]?.[0] ?? [];
      const at = ring.findIndex((_, i) => i % 2 === 0 && faceAlong.has(String(ring.slice(i, i + 4))));
      vote(faceAlong.get(String(ring.slice(at, at + 4))) ?? 0, values[0], OWN);
    }
    const linked = byColumn(rows.feature_face, 0);
    this.holders.forEach(({ id }, f) => {
      const [own, named] = [listAt(links.faces, f), linked.get(id) ?? []];
      if (own.length === 1 && named.length === 1) vote(own[0], named[0].values[1], 1);
    });
    return matcher.count(faces.count - 1);
  }
}
