/** Makes nodes, edges and faces of the noded soup and its cells, each once. */
import { areaVector, type Facet, turned } from "../../geometry/space/facet.js";
import { axesAcross, compareVecs, cross, dot, minus, times, unit, type Vec } from "../../geometry/space/vector.js";
import { addCells, type Bound, isCycle } from "./cells.js";
import { boundaryOf, indexOf, NONE, type SpaceComplex } from "./complex.js";
import type { Cell } from "./cutting.js";
import { pairKey, type Sheet, type Soup } from "./soup.js";
import { pointOn } from "./triangulate.js";

export class Assembler {
  readonly complex: SpaceComplex;
  private readonly nodeAt = new Map<number, number>();
  /** By each segment, the edge that it is in, and the vertex that the edge comes to it at. */
  private readonly edgeAt = new Map<number, { edge: number; from: number }>();
  /** For each solid of the soup. */
  private readonly bounds: Bound[];

  constructor(
    private readonly soup: Soup,
    featureCount: number,
  ) {
    const links = Array.from({ length: featureCount }, () => ({ nodes: [], lines: [], faces: [], solids: [] }));
    this.complex = { nodes: [], edges: [], faces: [], solids: [], links, clashes: [], joins: [] };
    this.bounds = soup.solids.map(({ feature }) => ({ feature, faces: new Map() }));
  }

  addCell(sheet: Sheet, cell: Cell): void {
    const sense = this.senseOf(cell);
    const face = this.faceFor(
      sheet,
      sense > 0 ? cell : { ...cell, walks: turned(cell.walks), rings: turned(cell.rings) },
      sense,
    );
    for (const v of cell.lone) {
      const node = this.complex.nodes[this.node(v)];
      if (node.face !== NONE && node.face !== face)
        this.complex.clashes.push({
          code: "cannot-join",
          features: [this.soup.owners[v], sheet.uses[0].feature],
          at: node.at,
        });
      node.face = face;
    }
    for (const { feature, solid, shell, sign } of sheet.uses) {
      const signed = sense * sign * (face + 1);
      if (solid < 0) this.complex.links[feature].faces.push(signed);
      else this.bounds[solid].faces.set(signed, shell);
    }
  }

  /** Requires: all cells have been added. */
  finish(): SpaceComplex {
    const { complex, soup } = this;
    for (const { feature, vertex } of soup.points) complex.links[feature].nodes.push(this.node(vertex));
    this.addLines();
    for (const links of complex.links) {
      links.nodes = [...new Set(links.nodes)];
      if (links.faces.length > 1)
        links.faces = [...new Map(links.faces.toReversed().map((face) => [Math.abs(face), face])).values()].reverse();
    }
    for (const { round } of complex.edges) round.sort((a, b) => a.angle - b.angle);
    this.addSolids();
    return complex;
  }

  private node(v: number): number {
    const { vertices, givenCount } = this.soup;
    const node =
      this.nodeAt.get(v) ??
      this.complex.nodes.push({ at: vertices[v], computed: v >= givenCount, face: NONE, solid: NONE }) - 1;
    this.nodeAt.set(v, node);
    return node;
  }

  /** The signed edge along some vertices. */
  private edge(path: number[]): number {
    const { vertices } = this.soup;
    if (!this.edgeAt.has(pairKey(path[0], path[1]))) {
      const last = path.length - 1;
      const isForward =
        (compareVecs(vertices[path[0]], vertices[path[last]]) ||
          compareVecs(vertices[path[1]], vertices[path[last - 1]])) < 0;
      const own = isForward ? path : path.toReversed();
      const edge = this.complex.edges.push({
        start: this.node(own[0]),
        end: this.node(own[last]),
        line: own.map((v) => vertices[v]),
        solid: NONE,
        round: [],
      });
      for (const i of [0, last - 1]) this.edgeAt.set(pairKey(own[i], own[i + 1]), { edge, from: own[i] });
    }
    const { edge, from } = this.edgeAt.get(pairKey(path[0], path[1])) as { edge: number; from: number };
    return from === path[0] ? edge : -edge;
  }

  /** A face leaves its least vertex towards the lesser of that one's two neighbours. */
  private senseOf({ rings: [ring] }: Cell): number {
    const { vertices } = this.soup;
    const at = (i: number): Vec => vertices[ring[(i + ring.length) % ring.length]];
    const least = ring.reduce((best, _, i) => (compareVecs(at(i), at(best)) < 0 ? i : best), 0);
    return compareVecs(at(least + 1), at(least - 1)) < 0 ? 1 : -1;
  }

  private faceFor(sheet: Sheet, cell: Cell, sense: number): number {
    const { faces, edges } = this.complex;
    const walks = cell.walks.map((walk) => walk.map((v, i) => this.edge([v, walk[(i + 1) % walk.length]])));
    const all = walks.length > 1 ? walks.flat() : walks[0];
    const isSame = (other: number[][]): boolean => {
      if (other.reduce((count, walk) => count + walk.length, 0) !== all.length) return false;
      const known = new Set(other.flat());
      return all.every((edge) => known.has(edge));
    };
    const twin = edges[indexOf(all[0])].round.find(({ face }) => isSame(faces[indexOf(face)].walks));
    if (twin) return indexOf(twin.face);
    const polygon = this.soup.facetOf(cell.rings) as Vec[][];
    const normal = times(sheet.normal, sense);
    const area = polygon.reduce((sum, ring) => sum + dot(areaVector(ring), normal), 0);
    const face = faces.push({
      walks,
      polygon,
      normal,
      area,
      point: pointOn(polygon as Facet),
      solids: [NONE, NONE],
      shells: [NONE, NONE],
      feature: sheet.uses[0].feature,
    });
    for (const signed of all) {
      const edge = edges[indexOf(signed)];
      const { line } = edge;
      const way = unit(minus(line[1], line[0]));
      const inward = times(cross(normal, way), Math.sign(signed));
      const [zero, quarter] = axesAcross(way);
      // A list that is pushed to keeps room for 16 more.
      edge.round = edge.round.concat({
        face: Math.sign(signed) * face,
        angle: Math.atan2(dot(inward, quarter), dot(inward, zero)) + 0,
      });
    }
    return face - 1;
  }

  /** Off the faces, a line has nodes only where it ends, turns back or meets something. */
  private addLines(): void {
    const { lines } = this.soup;
    const beside = new Map<number, Set<number>>();
    const pinned = new Set<number>();
    for (const { path } of lines) {
      for (const [i, v] of path.entries()) {
        beside.set(v, (beside.get(v) ?? new Set<number>()).add(path[i - 1]).add(path[i + 1]));
        if (i === 0 || i === path.length - 1 || path[i - 1] === path[i + 1]) pinned.add(v);
      }
    }
    for (const { feature, path } of lines.filter((line) => line.path.length > 1)) {
      const edges: number[] = [];
      for (let from = 0, i = 1; i < path.length; i++) {
        if (!pinned.has(path[i]) && !this.nodeAt.has(path[i]) && beside.get(path[i])?.size === 2) continue;
        edges.push(this.edge(path.slice(from, i + 1)));
        from = i;
      }
      this.complex.links[feature].lines.push(edges);
    }
  }

  private addSolids(): void {
    const { complex, soup } = this;
    const closed = this.bounds.filter(({ feature, faces }, s) => {
      if (isCycle([...faces.keys()].flatMap((face) => boundaryOf(complex.faces, face)))) return true;
      complex.clashes.push({
        code: "cannot-join",
        features: [feature, feature],
        at: soup.solids[s].source[0][0][0][0],
      });
      return false;
    });
    addCells(complex, closed, soup.tolerances.planarity);
  }
}
