import { IntList } from "../../geometry/lists.js";
import { distanceToSegment } from "../../geometry/measures.js";
import type { Path } from "../../geometry/shape.js";
import { SegmentTable } from "../index/segment-table.js";
import { VertexTable } from "../index/vertex-table.js";
import { findFaces } from "../planar/faces.js";
import { buildGraph, halfEdgeOf, pathAlong } from "../planar/graph.js";
import { Outliner, shellFirst } from "../planar/outline.js";
import { linkHalfEdges } from "../planar/rotation.js";

/** A sum of directed segments. Where it is the boundary of an area, that area is on their left. */
export class Chain {
  private readonly vertices: VertexTable;
  private readonly segments: SegmentTable;
  /** For each segment how often it is there as first seen, less how often it is there reversed. */
  private readonly times = new IntList();

  constructor(expected = 16) {
    this.vertices = new VertexTable(expected);
    this.segments = new SegmentTable(expected);
  }

  get isZero(): boolean {
    return this.times.view().every((count) => count === 0);
  }

  /** Whether it encloses only slivers: the middle of each segment is within reach of another. */
  isThin(reach: number): boolean {
    const { xy } = this.vertices;
    const { origin } = this.segments;
    const ends = Array.from(this.times.view()).flatMap((times, s) =>
      times === 0 ? [] : [[origin[2 * s], origin[2 * s + 1]].flatMap((v) => [xy[2 * v], xy[2 * v + 1]])],
    );
    return ends.every((own) => {
      const [x, y] = [(own[0] + own[2]) / 2, (own[1] + own[3]) / 2];
      return ends.some((other) => other !== own && distanceToSegment(other, x, y) <= reach);
    });
  }

  /** Adds a path so many times: -1 adds it reversed. */
  add(xy: Path, times: number): void {
    const numbers = this.vertices.addAll(xy);
    for (let i = 1; i < numbers.length; i++) {
      const step = this.segments.add(numbers[i - 1], numbers[i]);
      if (step >> 1 === this.times.length) this.times.push(0);
      this.times.data[step >> 1] += step & 1 ? -times : times;
    }
  }

  /** Requires: the chain is the boundary of an area, and noded. Each polygon starts with its shell. */
  toPolygons(): Path[][] {
    const { vertices, segments } = this;
    const steps = new IntList(this.times.length);
    const used = new Uint8Array(this.times.length);
    for (let s = 0; s < used.length; s++) {
      used[s] = Number(this.times.data[s] !== 0);
      if (used[s]) steps.push(2 * s + Number(this.times.data[s] < 0));
    }
    const graph = buildGraph(
      { vertices, segments, steps: { start: Int32Array.of(0, steps.length), items: steps.view() } },
      used,
      new Int32Array(0),
    );
    const next = linkHalfEdges(graph);
    const faces = findFaces(graph, next, segments);
    // Edges run as their steps do, so the area is on the left of each.
    const inside = new Set(graph.firstStep.map((step) => faces.left[halfEdgeOf(graph, step)]));
    return new Outliner(graph.origin, next, faces)
      .outline([...inside])
      .map((rings) => shellFirst(rings.map((ring) => pathAlong(graph, ring))));
  }
}
