/** Lays out the features in a view, and those that arrive, as paths for the kernel's stages. */
import { ringSense } from "../../geometry/orientation.js";
import type { Path, Shape } from "../../geometry/shape.js";
import { SegmentTable } from "../index/segment-table.js";
import { VertexTable } from "../index/vertex-table.js";
import { type Linework, PathsBuilder } from "../planar/linework.js";
import type { Detour } from "./detour.js";
import type { Patch } from "./patch.js";
import { lineAlong } from "./redraw.js";
import { directedId, type EdgeRow, type Loan, way } from "./rows.js";
import { type Shift, shiftedLines } from "./shift.js";
import type { View } from "./zones.js";

/** A feature that is to get new geometry. It has no links yet, unless it has a detour. */
export interface Arrival {
  feature: number;
  /** In cells, perhaps with fractions. Its rings are closed. */
  shape: Shape;
  isInvalid?: boolean;
  /** The vertices of the shape that are not its own. */
  loans?: readonly Loan[];
  /** Paths that the feature has had. The corners and segments that it keeps of those are not snapped. */
  kept?: readonly Path[];
  /** For a stored area, how the shape differs from it. Only that is laid out anew. At most the first arrival has one. */
  detour?: Detour;
}

/**
 * What one path is.
 *
 * A stored area is seen only as far as its faces are open. That part is bounded by `bound` paths, which are the
 * feature's true boundary, and by `clip` paths, which are not. A `rim` is true boundary of a face that is not open.
 */
export interface Thread {
  feature: number;
  kind: "point" | "line" | "bound" | "rim" | "clip" | "shell" | "hole";
  /** For a stretch of a stored line: which line, and from which edge up to which. */
  stretch?: { part: number; from: number; to: number };
  /** For a stored point, its node. */
  node?: number;
  /** For a ring of a valid polygon, 1 if it is counter-clockwise and -1 if not. */
  sense?: number;
}

export interface Scene extends Linework {
  /** One for each path. Those of one feature follow each other, and the stored ones come first. */
  threads: Thread[];
  storedCount: number;
  /** The vertices of each edge in the view. */
  edgeVertices: Map<number, Int32Array>;
  /** The edges that no feature uses any more. */
  released: EdgeRow[];
  /** The arrivals' `kept` paths, with -1 for a vertex that is not in the scene. */
  kept: number[][];
  /** Of a shift: its new corner alone, then each new side. They are in the stored paths too. */
  legs: Int32Array[];
  /** That corner, if it is a new vertex. Else -1. */
  landing: number;
}

export function layOut(patch: Patch, view: View, arrivals: readonly Arrival[], shift?: Shift): Scene {
  const builder = new SceneBuilder(patch, view, shift);
  const scene = builder.addStored(arrivals[0]?.detour && arrivals[0]);
  for (const arrival of arrivals) builder.addArrival(arrival);
  const kept = arrivals
    .flatMap((arrival) => arrival.kept ?? [])
    .map((xy) => Array.from({ length: xy.length / 2 }, (_, i) => scene.vertices.find(xy[2 * i], xy[2 * i + 1])));
  return { ...scene, kept, paths: builder.paths.finish() };
}

/** The directed edges of one area, by what they are to it. */
type AreaSides = Record<"bound" | "rim" | "clip", number[]>;

class SceneBuilder {
  readonly paths: PathsBuilder;
  private readonly vertices: VertexTable;
  private readonly threads: Thread[] = [];
  private readonly edgeVertices = new Map<number, Int32Array>();
  /** What the features of the shift take in place of some edges. */
  private readonly shifted = new Map<number, Int32Array>();

  constructor(
    private readonly patch: Patch,
    private readonly view: View,
    private readonly shift: Shift | undefined,
  ) {
    const size = view.edges.reduce((sum, id) => sum + patch.edges.get(id).xy.length / 2, 64);
    this.vertices = new VertexTable(size);
    this.paths = new PathsBuilder(2 * size);
  }

  /** The paths of an area with a detour come last, so that those of its arrival follow them. */
  addStored(diverted?: Arrival): Omit<Scene, "paths" | "kept"> {
    const { patch, view } = this;
    const sides = new Map<number, AreaSides>();
    const sidesOf = (feature: number) =>
      sides.get(feature) ?? sides.set(feature, { bound: [], rim: [], clip: [] }).get(feature);
    const nodes = new Set(view.loneNodes);
    const released: EdgeRow[] = [];
    for (const edge of view.edges.map((id) => patch.edges.get(id))) {
      this.edgeVertices.set(edge.id, this.vertices.addAll(edge.xy));
      if (patch.usersOf(edge).length === 0) released.push(edge);
      for (const feature of patch.featuresOnEdge.of(edge.id)) sidesOf(feature);
      for (const side of [0, 1]) {
        nodes.add(edge.origin[side]);
        const [isOpen, facesOpen] = [side, 1 - side].map((s) => view.open.has(edge.face[s]));
        const bounded = patch.boundedBy(edge, side);
        for (const feature of patch.faces.get(edge.face[side]).features) {
          if (bounded.includes(feature)) sidesOf(feature)?.[isOpen ? "bound" : "rim"].push(directedId(edge, side));
          else if (isOpen && !facesOpen) sidesOf(feature)?.clip.push(directedId(edge, side));
        }
      }
    }
    for (const node of nodes) for (const feature of patch.featuresOnNode.of(node)) sidesOf(feature);
    const { legs, landing } = this.addShift();
    for (const [feature, { bound, rim, clip }] of sides) {
      if (feature === diverted?.feature) continue;
      this.addPointsAndLines(feature, nodes);
      for (const id of rim) this.addChain({ feature, kind: "rim" }, [id]);
      for (const chain of this.chain(bound)) this.addChain({ feature, kind: "bound" }, chain);
      for (const id of clip) this.addChain({ feature, kind: "clip" }, [id]);
    }
    if (diverted) released.push(...this.addRemainder(diverted, sides.get(diverted.feature)));
    const { vertices, threads, edgeVertices } = this;
    return { vertices, threads, storedCount: threads.length, edgeVertices, released, legs, landing };
  }

  /** Adds what a detour leaves of an area. Returns the edges that lose a segment which nothing else uses. */
  private addRemainder(
    { feature, detour }: Arrival,
    { bound = [], rim = [], clip = [] }: Partial<AreaSides> = {},
  ): EdgeRow[] {
    const { patch, vertices, paths } = this;
    const dropped = new SegmentTable();
    for (const path of detour?.dropped.map((xy) => vertices.addAll(xy)) ?? [])
      for (let i = 1; i < path.length; i++) dropped.add(path[i - 1], path[i]);
    const isCut = (path: ArrayLike<number>, i: number): boolean => i > 0 && dropped.find(path[i - 1], path[i]) >= 0;
    for (const id of clip) this.addChain({ feature, kind: "clip" }, [id]);
    for (const id of rim) this.addChain({ feature, kind: "rim" }, [id]);
    for (const chain of this.chain(bound)) {
      const path = vertices.addAll(lineAlong(patch, chain));
      for (let from = 0, to = 1; from < path.length; from = to++) {
        while (to < path.length && !isCut(path, to)) to++;
        if (to - from < 2) continue;
        for (const v of path.subarray(from, to)) paths.add(v);
        paths.end();
        this.threads.push({ feature, kind: "bound" });
      }
    }
    return bound
      .map((id) => patch.edges.get(Math.abs(id)))
      .filter(
        (edge) =>
          patch.usersOf(edge).length === 1 && this.edgeVertices.get(edge.id)?.some((_, i, path) => isCut(path, i)),
      );
  }

  private addShift(): Pick<Scene, "legs" | "landing"> {
    const { patch, vertices, shift } = this;
    if (!shift) return { legs: [], landing: -1 };
    for (const { x, y } of this.view.loneNodes.map((id) => patch.nodes.get(id))) vertices.add(x, y);
    const landing = vertices.find(...shift.to) < 0 ? vertices.add(...shift.to) : -1;
    for (const [id, xy] of shiftedLines(patch, shift)) this.shifted.set(id, vertices.addAll(xy));
    return { legs: [shift.to, ...shift.sides.map(({ fresh }) => fresh)].map((xy) => vertices.addAll(xy)), landing };
  }

  addArrival({ feature, shape, isInvalid, detour }: Arrival): void {
    if (detour) {
      for (const xy of detour.fresh) this.addPath({ feature, kind: "bound" }, xy);
      return;
    }
    for (const point of shape.points) this.addPath({ feature, kind: "point" }, point);
    for (const line of shape.lines) this.addPath({ feature, kind: "line" }, line);
    for (const rings of shape.polygons) {
      for (const ring of rings)
        this.addPath(
          { feature, kind: ring === rings[0] ? "shell" : "hole", sense: isInvalid ? 0 : ringSense(ring) },
          ring,
        );
    }
  }

  private addPath(thread: Thread, xy: Path): void {
    for (const v of this.vertices.addAll(xy)) this.paths.add(v);
    this.paths.end();
    this.threads.push(thread);
  }

  private addChain(thread: Thread, ids: readonly number[]): void {
    const shifted = this.shift?.features.has(thread.feature) ? this.shifted : undefined;
    for (const id of ids) {
      const numbers = shifted?.get(Math.abs(id)) ?? this.edgeVertices.get(Math.abs(id)) ?? [];
      for (let i = 0; i < numbers.length; i++) this.paths.add(numbers[id > 0 ? i : numbers.length - 1 - i]);
    }
    this.paths.end();
    this.threads.push(thread);
  }

  private addPointsAndLines(feature: number, inView: Set<number>): void {
    const { shift } = this;
    const links = this.patch.featureLinks.find(feature);
    for (const node of links?.nodes.filter((id) => inView.has(id)).map((id) => this.patch.nodes.get(id)) ?? []) {
      const isShifted = shift?.features.has(feature) && node.x === shift.from[0] && node.y === shift.from[1];
      this.addPath({ feature, kind: "point", node: node.id }, shift && isShifted ? shift.to : [node.x, node.y]);
    }
    links?.lines.forEach((ids, part) => {
      for (let from = 0, to = 0; from < ids.length; from = ++to) {
        while (to < ids.length && this.edgeVertices.has(Math.abs(ids[to]))) to++;
        if (to > from) this.addChain({ feature, kind: "line", stretch: { part, from, to } }, ids.slice(from, to));
      }
    });
  }

  /** Joins directed edges at each node where just one of them arrives and one leaves. */
  private chain(ids: number[]): number[][] {
    const originOf = (id: number): number => this.patch.edges.get(Math.abs(id)).origin[way(id)];
    const only = (ends: number[]): Map<number, number> =>
      ends.reduce((map, id) => map.set(originOf(id), map.has(originOf(id)) ? 0 : id), new Map<number, number>());
    const [leaving, arriving] = [only(ids), only(ids.map((id) => -id))];
    const through = (node: number): number => (arriving.get(node) && leaving.get(node)) || 0;
    const unused = new Set(ids);
    return [...ids.filter((id) => !through(originOf(id))), ...ids].flatMap((first) => {
      const chain: number[] = [];
      for (let id = first; unused.delete(id); id = through(originOf(-id))) chain.push(id);
      return chain.length > 0 ? [chain] : [];
    });
  }
}
