/** The rows of a complex in space, under some numbering. */
import type { Load, RowWriter } from "../../../db/copy/in.js";
import type { DatasetRow } from "../../../db/schema/tables.js";
import { lineShape, pathThrough, pointShape, polygonShape } from "../../../geometry/shape.js";
import { indexOf, NONE, type SpaceComplex } from "../../../kernel/space/complex.js";

export const KINDS = ["nodes", "edges", "faces", "solids"] as const;

export type Kind = (typeof KINDS)[number];

export type ByKind<T> = Record<Kind, T>;

export const byKind = <T>(make: (kind: Kind) => T): ByKind<T> =>
  Object.fromEntries(KINDS.map((kind) => [kind, make(kind)])) as ByKind<T>;

export const lastIds = (dataset: DatasetRow): ByKind<number> => ({
  nodes: dataset.last_node,
  edges: dataset.last_edge,
  faces: dataset.last_face,
  solids: dataset.last_solid,
});

/** What is to be written, by its number in the complex. `sides` are faces whose directed faces are. */
export type Chosen = ByKind<number[]> & { sides: number[]; features: number[] };

/** The stored solid and shell of each node, edge or side of a face whose solid has no id in the numbering, by keys such as `side 4 0`. */
export type Outer = Map<string, [solid: number, shell: number | null]>;

export class SpaceRows {
  private readonly hasEdge: Uint8Array;

  constructor(
    private readonly complex: SpaceComplex,
    private readonly ids: ByKind<number[]>,
    private readonly outer?: Outer,
  ) {
    this.hasEdge = new Uint8Array(complex.nodes.length);
    for (const { start, end } of complex.edges) this.hasEdge[start] = this.hasEdge[end] = 1;
  }

  /** Its face, its solid, and whether it is computed. */
  node(n: number): [number | null, number | null, boolean] {
    const { face, solid, computed } = this.complex.nodes[n];
    if (face !== NONE) return [this.ids.faces[face], null, computed];
    return [null, this.hasEdge[n] ? null : this.placeOf(solid, NONE, `node ${n}`)[0], computed];
  }

  edgeSolid(e: number): number | null {
    const { round, solid } = this.complex.edges[e];
    return round.length > 0 ? null : this.placeOf(solid, NONE, `edge ${e}`)[0];
  }

  /** The solid and the shell behind a face, for side 0, or before it. */
  side(f: number, side: number): [number, number | null] {
    const { solids, shells } = this.complex.faces[f];
    return this.placeOf(solids[side], shells[side], `side ${f} ${side}`);
  }

  loads(chosen: Chosen, featureId: (feature: number) => number, srid: number): Load[] {
    const { complex, ids } = this;
    const load = (table: string, columns: string, items: number[], write: Load["write"]): Load => ({
      table,
      columns: columns.split(" "),
      count: items.length,
      write: (rows, i) => write(rows, items[i]),
    });
    const linking = (kind: keyof SpaceComplex["links"][number]): number[] =>
      chosen.features.filter((f) => complex.links[f][kind].length > 0);
    const signed = (rows: RowWriter, kind: Kind, number: number): RowWriter =>
      rows.bigint(ids[kind][indexOf(number)]).integer(Math.sign(number));
    return [
      load("solid", "id volume", chosen.solids, (rows, s) =>
        rows.row().bigint(ids.solids[s]).double(complex.solids[s].volume),
      ),
      load("node", "id face solid computed geom", chosen.nodes, (rows, n) => {
        const [face, solid, computed] = this.node(n);
        rows.row().bigint(ids.nodes[n]).bigint(face).bigint(solid).boolean(computed);
        rows.geometry(pointShape(pathThrough([complex.nodes[n].at])), srid);
      }),
      load("edge", "id start_node end_node solid geom", chosen.edges, (rows, e) => {
        const { start, end, line } = complex.edges[e];
        rows.row().bigint(ids.edges[e]).bigint(ids.nodes[start]).bigint(ids.nodes[end]).bigint(this.edgeSolid(e));
        rows.geometry(lineShape(pathThrough(line)), srid);
      }),
      load("face", "id area normal point geom", chosen.faces, (rows, f) => {
        const { area, normal, point, polygon } = complex.faces[f];
        rows.row().bigint(ids.faces[f]).double(area).doubles(normal);
        rows.geometry(pointShape(pathThrough([point])), srid);
        rows.geometry(polygonShape(polygon.map((ring) => pathThrough([...ring, ring[0]]))), srid);
      }),
      load("face_edge", "face ring position edge direction angle", chosen.faces, (rows, f) => {
        for (const [ring, walk] of complex.faces[f].walks.entries()) {
          for (const [i, edge] of walk.entries()) {
            const own = complex.edges[indexOf(edge)].round.find(({ face }) => face === Math.sign(edge) * (f + 1));
            rows.row().bigint(ids.faces[f]);
            signed(rows.integer(ring + 1).integer(i + 1), "edges", edge).double(own?.angle ?? 0);
          }
        }
      }),
      load("directed_face", "id solid shell", chosen.sides, (rows, f) => {
        for (const side of [0, 1]) {
          const [solid, shell] = this.side(f, side);
          rows.row().bigint(side ? -ids.faces[f] : ids.faces[f]);
          rows.bigint(solid).integer(shell);
        }
      }),
      load("feature_node", "feature node", linking("nodes"), (rows, f) => {
        for (const n of complex.links[f].nodes) rows.row().bigint(featureId(f)).bigint(ids.nodes[n]);
      }),
      load("feature_edge", "feature part position edge direction", linking("lines"), (rows, f) => {
        for (const [part, line] of complex.links[f].lines.entries()) {
          for (const [i, edge] of line.entries()) {
            rows.row().bigint(featureId(f));
            signed(rows.integer(part + 1).integer(i + 1), "edges", edge);
          }
        }
      }),
      load("feature_face", "feature face direction", linking("faces"), (rows, f) => {
        for (const face of complex.links[f].faces) signed(rows.row().bigint(featureId(f)), "faces", face);
      }),
      load("feature_solid", "feature part solid", linking("solids"), (rows, f) => {
        for (const [part, s] of complex.links[f].solids.entries()) {
          rows.row().bigint(featureId(f));
          rows.integer(part + 1).bigint(ids.solids[s]);
        }
      }),
    ];
  }

  /** Rows of `feature_face` for some features' ids and signed faces. */
  faceLinks(links: { feature: number; face: number }[]): Load {
    return {
      table: "feature_face",
      columns: ["feature", "face", "direction"],
      count: links.length,
      write: (rows, i) => {
        const { feature, face } = links[i];
        rows.row().bigint(feature).bigint(this.ids.faces[indexOf(face)]).integer(Math.sign(face));
      },
    };
  }

  private placeOf(solid: number, shell: number, key: string): [number, number | null] {
    return this.outer?.get(key) ?? [solid === NONE ? 0 : this.ids.solids[solid], shell === NONE ? null : shell + 1];
  }
}
