/**
 * The kernel's run on the seam: the features that no tile holds, with the tiles' rims.
 *
 * Its graph is a part of the whole one, so each of its faces is one of the whole, or several. It has every open cycle whole,
 * and owns those, the edges that leave a tile, and the faces that they bound.
 */

import type { Grid } from "../../geometry/grid.js";
import { FloatList, groupBy, type Lists, ListsBuilder, listAt, listCount } from "../../geometry/lists.js";
import { append } from "../../geometry/multimap.js";
import type { Path } from "../../geometry/shape.js";
import { SegmentIndex } from "../index/segment-index.js";
import { connect, findServing, type Noded, nodeShapes } from "../planar/arrange.js";
import { Complex } from "../planar/complex.js";
import { type Graph, halfEdgeOf } from "../planar/graph.js";
import { segmentsInUse } from "../planar/stages.js";
import { WestRay } from "../planar/west-ray.js";
import { addFact, IDLE, Teller } from "./facts.js";
import type { Lot } from "./lot.js";
import type { Counts, Part } from "./part.js";
import type { Rim } from "./tile.js";
import type { Answers } from "./tile-part.js";

const NONE: readonly number[] = [];

export class Seam implements Part {
  readonly complex: Complex<Graph>;
  /** The facts that it has found. Tiles that had not heard them have sent rims that are too large. */
  readonly told: Float64Array;
  /** For each tile, the ids that its own follow on. */
  readonly before: Counts[] = [];
  /** The last ids of the whole complex. */
  readonly counts: Counts;
  /** The last ids that the tiles own. */
  private readonly inTiles: Counts;
  private readonly noded: Noded;
  private readonly nodeIds: Float64Array;
  /** Negative where an edge runs the other way in its tile. */
  private readonly edgeIds: Float64Array;
  /** 0 for the universe, and for a face that is not one of the whole. */
  private readonly faceIds: Float64Array;
  private readonly isOpen: Uint8Array;
  private readonly covers: Lists;
  /** The same complex, whose faces have only their open cycles. */
  private readonly open: Complex;
  readonly holes = new Map<number, Path[][]>();
  private locator: ((x: number, y: number) => number) | undefined;

  constructor(
    readonly lot: Lot,
    rims: readonly Rim[],
    grid: Grid,
    { heard, isOnGrid, lastIds }: { heard: Float64Array; isOnGrid: boolean | undefined; lastIds: Counts },
  ) {
    this.counts = { ...lastIds };
    const own = nodeShapes(lot.toSnapped(grid), grid, new Teller(heard, isOnGrid));
    const { steps, kept, pinned, ids } = this.addRims(own, rims);
    this.inTiles = { ...this.counts };
    this.noded = { ...own, steps };
    const pin = (pins: Int32Array): Int32Array => Int32Array.from([...pins, ...pinned]);
    this.complex = connect(this.noded, { grid }, { used: segmentsInUse(this.noded), kept, pin });
    const { graph, next, faces } = this.complex.parts;
    const { counts } = this;
    this.told = this.findIdle(own.steps);

    this.nodeIds = Float64Array.from(graph.nodeVertex, (v) => ids.nodes.get(v) ?? ++counts.nodes);
    this.edgeIds = new Float64Array(next.length / 2);
    for (const [step, id] of ids.edges)
      this.edgeIds[halfEdgeOf(graph, step) >> 1] = halfEdgeOf(graph, step) & 1 ? -id : id;
    this.isOpen = new Uint8Array(next.length);
    this.faceIds = new Float64Array(faces.count);
    for (let first = 0; first < next.length; first++) {
      this.edgeIds[first >> 1] ||= ++counts.edges;
      if (!this.ownsEdge(first >> 1)) continue;
      for (let h = first; !this.isOpen[h]; h = next[h]) this.isOpen[h] = 1;
      this.faceIds[faces.left[first]] = 1;
    }
    this.faceIds = this.faceIds.map((isOpen, face) => (isOpen && face > 0 ? ++counts.faces : 0));
    this.covers = this.complex.covers();
    const halfEdges = groupBy(
      faces.left.map((face, h) => (this.isOpen[h] ? face : -1)),
      faces.count,
    );
    this.open = new Complex({ ...this.complex.parts, faces: { ...faces, halfEdges } }, grid);
  }

  answer(questions: Float64Array): Answers {
    const { graph, faces } = this.complex.parts;
    const { vertices, segments } = this.noded;
    const places = new Map<number, number>();
    const region = new Int32Array(questions.length / 4).map((_, i) => {
      const [ax, ay, bx, by] = questions.subarray(4 * i, 4 * i + 4);
      const face =
        ax === bx && ay === by
          ? this.locate(ax, ay)
          : faces.left[halfEdgeOf(graph, segments.find(vertices.find(ax, ay), vertices.find(bx, by)))];
      if (!places.has(face)) places.set(face, places.size);
      return places.get(face) ?? 0;
    });
    const regions = [...places.keys()].map((face) => ({
      face: this.faceIds[face],
      features: Array.from(listAt(this.covers, face), (f) => this.lot.ids.data[f]),
    }));
    return { region, regions };
  }

  /** Takes the rings that a tile has in the seam's faces, by their ids. */
  addHoles(holes: ReadonlyMap<number, Path[]>): void {
    for (const [id, rings] of holes) append(this.holes, id, rings);
  }

  nodeId(node: number): number {
    return this.nodeIds[node];
  }

  directedId(halfEdge: number): number {
    return (halfEdge & 1 ? -1 : 1) * this.edgeIds[halfEdge >> 1];
  }

  faceId(face: number): number {
    return this.faceIds[face];
  }

  ownsNode(node: number): boolean {
    return this.nodeIds[node] > this.inTiles.nodes;
  }

  ownsEdge(edge: number): boolean {
    return this.edgeIds[edge] > this.inTiles.edges;
  }

  ownsHalfEdge(halfEdge: number): boolean {
    return this.isOpen[halfEdge] === 1;
  }

  ownsFace(face: number): boolean {
    return this.faceIds[face] > 0;
  }

  /** Requires: it has the holes of all tiles. */
  polygon(face: number): Path[] {
    return this.open.polygons([face])[0].concat(this.holes.get(this.faceIds[face])?.flat() ?? []);
  }

  othersOn(): readonly number[] {
    return NONE;
  }

  /** The rims' edges become paths after those of the features. The ids are by vertex, and by an edge's first step. */
  private addRims(
    { vertices, segments, steps }: Noded,
    rims: readonly Rim[],
  ): { steps: Lists; kept: Uint8Array; pinned: number[]; ids: Record<"nodes" | "edges", Map<number, number>> } {
    const { counts } = this;
    const ids = { nodes: new Map<number, number>(), edges: new Map<number, number>() };
    const all = new ListsBuilder();
    for (let p = 0; p < listCount(steps); p++) {
      for (const step of listAt(steps, p)) all.items.push(step);
      all.end();
    }
    for (const rim of rims) {
      const numbers = vertices.addAll(rim.xy);
      rim.nodes.forEach((n, i) => void ids.nodes.set(numbers[rim.nodeVertex[i]], counts.nodes + n + 1));
      rim.edges.forEach((e, i) => {
        const line = listAt(rim.lines, i);
        const first = all.items.length;
        for (let k = 1; k < line.length; k++) all.items.push(segments.add(numbers[line[k - 1]], numbers[line[k]]));
        all.end();
        if (e >= 0) ids.edges.set(all.items.data[first], counts.edges + e + 1);
      });
      this.before.push({ ...counts });
      for (const kind of ["nodes", "edges", "faces"] as const) counts[kind] += rim.counts[kind];
    }
    const kept = new Uint8Array(segments.count);
    for (const step of all.items.view().subarray(steps.items.length)) kept[step >> 1] = 1;
    return { steps: all.finish(), kept, pinned: [...ids.nodes.keys()], ids };
  }

  /** Facts for the segments of its features that are on no line and bound no area, as a spike does. */
  private findIdle(steps: Lists): Float64Array {
    const { graph, faces, links } = this.complex.parts;
    const { segments, roles } = this.noded;
    const serves = findServing(faces, links.lineHalfEdges, links.faces, roles.role);
    const facts = new FloatList();
    for (const s of new Set(
      steps.items.filter((step) => !serves[halfEdgeOf(graph, step) >> 1]).map((step) => step >> 1),
    ))
      addFact(facts, IDLE, graph.xy, segments.origin[2 * s], segments.origin[2 * s + 1]);
    return facts.view();
  }

  /** Requires: the position is on none of its edges. */
  private locate(x: number, y: number): number {
    const { graph, faces } = this.complex.parts;
    const { origin, count } = this.noded.segments;
    if (faces.count === 1) return 0;
    if (!this.locator) {
      const probe = graph.vertexNode.length;
      const xy = new Float64Array(2 * probe + 2);
      xy.set(graph.xy.subarray(0, 2 * probe));
      const bounds = (s: number): boolean => {
        const h = graph.segmentHalfEdge[s];
        return h >= 0 && faces.left[h] !== faces.left[h ^ 1];
      };
      const ray = new WestRay(xy, origin, new SegmentIndex(xy, origin, { from: 0, to: count, only: bounds }));
      this.locator = (...position) => {
        xy.set(position, 2 * probe);
        const met = ray.shoot(probe);
        return met < 0 ? 0 : faces.left[halfEdgeOf(graph, met ^ 1)];
      };
    }
    return this.locator(x, y);
  }
}
