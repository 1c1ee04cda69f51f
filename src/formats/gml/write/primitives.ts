/** The primitives of levels 3 to 6: n, e and f are nodes, edges and faces, and p, c and s their geometry. */
import { listAt } from "../../../geometry/lists.js";
import type { Primitives } from "../../target.js";
import { boundaries, each, element, type GeometryWriter, link } from "./geometry.js";

const signOf = (isNegative: boolean | number): string => ` orientation="${isNegative ? "-" : "+"}"`;

export const directedEdge = (h: number): string => link("gml:directedEdge", `e${(h >> 1) + 1}`, signOf(h & 1));

export const directedFace = (face: number, isNegative = false): string =>
  link("gml:directedFace", `f${face}`, signOf(isNegative));

export const directedNode = (node: number, isNegative = false): string =>
  link("gml:directedNode", `n${node + 1}`, signOf(isNegative));

function nodesOffTheirEdges(all: Primitives): Set<number> {
  const nodes = new Set<number>();
  for (const [h, node] of all.incidence.origin.entries()) {
    const own = all.point(node).z?.[0];
    const end = own === undefined ? undefined : all.curve(h >> 1).z?.at(h & 1 ? -1 : 0);
    if (end !== undefined && !Number.isNaN(end) && end !== own) nodes.add(node);
  }
  return nodes;
}

export class PrimitiveWriter {
  /** For each face, whether it is written. */
  private readonly faces: Uint8Array;
  /** The nodes whose points are written without their height, since an edge ends there at another. */
  private readonly flattened: Set<number>;

  constructor(
    private readonly all: Primitives,
    private readonly writer: GeometryWriter,
    private readonly level: number,
  ) {
    const covered = all.covered();
    this.faces = level >= 5 && covered.includes(1) ? covered.fill(1) : covered;
    // A face needs an edge, and so does the universe.
    this.faces[0] = Number(level === 6 && all.edgeCount > 0);
    this.flattened = level >= 5 ? nodesOffTheirEdges(all) : new Set();
  }

  /** The heights of a feature's points, if its nodes do not give them all. */
  heightsLeftOut(nodes: number[]): string | undefined {
    if (!nodes.some((n) => this.flattened.has(n))) return undefined;
    return nodes.map((n) => this.all.point(n).z?.[0] ?? Number.NaN).join(" ");
  }

  curveMember(h: number): string {
    const id = `c${(h >> 1) + 1}`;
    return h & 1
      ? element("gml:curveMember", this.writer.object("gml:OrientableCurve", link("gml:baseCurve", id), signOf(true)))
      : link("gml:curveMember", id);
  }

  /** Each is wrapped in a property. Level 3 has only the points of features. */
  *geometry(wrap: (kind: string, geometry: string) => string): Generator<string> {
    const { all, level } = this;
    const points = all.featureNodes();
    for (let n = 0; n < all.nodeCount; n++) if (level > 3 || points.has(n)) yield wrap("point", this.point(n));
    for (let e = 0; e < all.edgeCount; e++) yield wrap("curve", this.curve(e));
    for (let f = 1; f < this.faces.length; f++) if (this.faces[f]) yield wrap("surface", this.surface(f));
  }

  *topology(): Generator<string> {
    const { all, faces } = this;
    const { origin, next, left, nodeFace, faceHalfEdges } = all.incidence;
    const member = (name: string, id: string, content: string, attributes = ""): string =>
      element("gml:topoPrimitiveMember", this.writer.object(name, content, attributes, id));
    const leaving = new Int32Array(all.nodeCount).fill(-1);
    for (let h = origin.length - 1; h >= 0; h--) leaving[origin[h]] = h;
    const isolated = new Map<number, string>();
    for (let n = 0; n < all.nodeCount; n++) {
      const face = nodeFace[n];
      let links = faces[face] ? link("gml:container", `f${face}`) : "";
      if (faces[face]) isolated.set(face, (isolated.get(face) ?? "") + link("gml:isolated", `n${n + 1}`));
      // Clockwise, as GML asks. An edge that leaves a node is negative there, as the node is for the edge.
      for (let h = leaving[n]; h >= 0; h = next[h ^ 1] === leaving[n] ? -1 : next[h ^ 1]) links += directedEdge(h ^ 1);
      yield member("gml:Node", `n${n + 1}`, links + element("gml:pointProperty", this.point(n)));
    }
    for (let e = 0; e < all.edgeCount; e++) {
      const nodes = directedNode(origin[2 * e], true) + directedNode(origin[2 * e + 1]);
      const sides = each([left[2 * e], left[2 * e + 1]], (face, i) => (faces[face] ? directedFace(face, i > 0) : ""));
      yield member("gml:Edge", `e${e + 1}`, nodes + sides + element("gml:curveProperty", this.curve(e)));
    }
    const isListed = new Uint8Array(next.length);
    for (let f = 0; f < faces.length; f++) {
      if (!faces[f]) continue;
      const rings = f > 0 ? all.ringsOf(f) : [];
      let links = isolated.get(f) ?? "";
      for (const first of [...rings.map((ring) => ring[0]), ...listAt(faceHalfEdges, f)]) {
        for (let h = first; !isListed[h]; h = next[h]) {
          isListed[h] = 1;
          links += directedEdge(h);
        }
      }
      const surface = f > 0 ? element("gml:surfaceProperty", this.surface(f, rings)) : "";
      yield member("gml:Face", `f${f}`, links + surface, f > 0 ? "" : ' universal="true"');
    }
  }

  private point(n: number): string {
    const point = this.all.point(n);
    return this.writer.point(this.flattened.has(n) ? [point[0], point[1]] : point, this.writer.system, `p${n + 1}`);
  }

  private curve(e: number): string {
    return this.writer.curve(this.all.curve(e), this.writer.system, `c${e + 1}`);
  }

  /** DGIWG-100 C21 and C28: an edge with the face on both sides is an inner ring, taken both ways. */
  private surface(f: number, rings = this.all.ringsOf(f)): string {
    const { left, faceHalfEdges } = this.all.incidence;
    const slits = Array.from(listAt(faceHalfEdges, f)).flatMap((h) => (h & 1 || left[h ^ 1] !== f ? [] : [[h, h ^ 1]]));
    const written = [...rings, ...slits].map((ring) =>
      element(
        "gml:Ring",
        each(ring, (h) => this.curveMember(h)),
      ),
    );
    return this.writer.object("gml:Polygon", boundaries(written), this.writer.system, `s${f}`);
  }
}
