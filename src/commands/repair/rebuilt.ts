/** The rows that the features' true geometry gives, under the ids that the stored rows have. */
import { listAt } from "../../geometry/lists.js";
import { lineShape, pointShape, polygonShape } from "../../geometry/shape.js";
import type { Complex } from "../../kernel/planar/complex.js";
import type { Numbering } from "./id-matcher.js";
import type { Ids } from "./matching.js";
import { type Item, type StoredItem, type StoredRows, shapeKey, type Table } from "./stored-rows.js";

export interface Differences {
  lacking: Item[];
  odd: StoredItem[];
}

const keyOf = ({ values, shape }: Item): string => `${values} ${shape === null ? "" : shapeKey(shape)}`;

const areSame = (a: Item, b: Item): boolean =>
  a.values.every((value, i) => value === b.values[i] || Object.is(value, b.values[i])) &&
  (a.shape === null ? b.shape === null : b.shape !== null && shapeKey(a.shape) === shapeKey(b.shape));

export class Rebuilt {
  constructor(
    private readonly complex: Complex,
    private readonly features: Numbering,
    private readonly ids: Ids,
  ) {}

  linksOf(f: number): { nodes: number[]; lines: number[][]; faces: number[] } {
    const { nodes, lines, lineHalfEdges, faces } = this.complex.parts.links;
    return {
      nodes: Array.from(listAt(nodes, f), (n) => this.ids.nodes.ids[n]),
      lines: Array.from(listAt(lines, f), (line) => Array.from(listAt(lineHalfEdges, line), (h) => this.directedId(h))),
      faces: Array.from(listAt(faces, f), (face) => this.faceId(face)),
    };
  }

  /** Goes through its own rows and the stored ones side by side. */
  async compare(table: Table, stored: StoredRows): Promise<Differences> {
    const found: Differences = { lacking: [], odd: [] };
    const wanted = this.rows(table);
    let head = wanted.next();
    /** Returns its rows with this id. Those before them are lacking. */
    const advance = (id: number): Item[] => {
      const own: Item[] = [];
      for (; !head.done && head.value.values[0] <= id; head = wanted.next())
        (head.value.values[0] === id ? own : found.lacking).push(head.value);
      return own;
    };
    await stored.scanGroups(table, (rows) => {
      const own = advance(rows[0].values[0]);
      if (own.length === 1 && rows.length === 1 && !rows[0].hasWrongSrid && areSame(own[0], rows[0])) return;
      const lacking = new Map(own.map((row) => [keyOf(row), row]));
      for (const row of rows) if (row.hasWrongSrid || !lacking.delete(keyOf(row))) found.odd.push(row);
      for (const row of lacking.values()) found.lacking.push({ ...row, computed: rows[0].computed });
    });
    advance(Infinity);
    // A feature that is stored twice has its links once.
    return { ...found, lacking: [...new Map(found.lacking.map((row) => [keyOf(row), row])).values()] };
  }

  /** In the order of their first columns. */
  private *rows(table: Table): Generator<Item> {
    const { complex, features } = this;
    const { nodes, edges, faces: faceIds } = this.ids;
    const { graph, faces, next } = complex.parts;
    /** The half-edge that runs as the stored edge does. */
    const forwards = (e: number): number => 2 * e + Number(edges.ids[e] < 0);
    const side = (h: number): Item => ({
      values: [this.directedId(h), nodes.ids[graph.origin[h]], this.faceId(faces.left[h]), this.directedId(next[h])],
      shape: null,
    });
    if (table === "face") {
      yield { values: [0], shape: null };
      for (const i of faceIds.order)
        yield { values: [faceIds.ids[i]], shape: polygonShape(complex.polygons([i + 1])[0]) };
    } else if (table === "node") {
      for (const n of nodes.order) {
        const face = faces.nodeFace[n] < 0 ? Number.NaN : this.faceId(faces.nodeFace[n]);
        yield { values: [nodes.ids[n], face], shape: pointShape(complex.point(n)) };
      }
    } else if (table === "edge") {
      for (const h of edges.order.map(forwards)) {
        const ends = [nodes.ids[graph.origin[h]], nodes.ids[graph.origin[h ^ 1]]];
        yield { values: [this.directedId(h), ...ends], shape: lineShape(complex.line([h])) };
      }
    } else if (table === "directed_edge") {
      for (const e of edges.order.toReversed()) yield side(forwards(e) ^ 1);
      for (const e of edges.order) yield side(forwards(e));
    } else {
      for (const f of features.order)
        for (const values of this.linkRows(table, features.ids[f], f)) yield { values, shape: null };
    }
  }

  private linkRows(table: Table, id: number, f: number): number[][] {
    const { nodes, lines, faces } = this.linksOf(f);
    if (table === "feature_edge")
      return lines.flatMap((edges, part) => edges.map((edge, i) => [id, part + 1, i + 1, edge]));
    return (table === "feature_node" ? nodes : faces).map((primitive) => [id, primitive]);
  }

  private directedId(h: number): number {
    return (h & 1 ? -1 : 1) * this.ids.edges.ids[h >> 1];
  }

  private faceId(face: number): number {
    return face && this.ids.faces.ids[face - 1];
  }
}
