/**
 * Judges polygons as they were given, before any rounding, by the rules of Simple Features.
 *
 * Requires: finite coordinates.
 * Guarantees: the verdict is exact. Repeated vertices and the direction of a ring make no difference.
 */
import { DisjointSets } from "../../geometry/disjoint-sets.js";
import { FloatList, IntList } from "../../geometry/lists.js";
import { ringSense, side } from "../../geometry/orientation.js";
import type { Position } from "../../geometry/shape.js";
import { HOLE, SHELL, type ShapeList } from "../../geometry/shape-list.js";
import { SegmentIndex } from "../index/segment-index.js";
import { roughCrossing } from "./exact-contacts.js";
import { cross, turn } from "./predicates.js";
import { compareDirections } from "./rotation.js";
import { WestRay } from "./west-ray.js";

export interface Invalidity {
  reason: string;
  location: Position;
}

/** Up to this many segments, testing all pairs is quicker than building an index. */
const FEW = 64;

/** The first fault in the polygons of shape s. */
export const findInvalidity = (shapes: ShapeList, s: number): Invalidity | undefined =>
  findInvalidities(shapes, s, 1)[0];

/** One fault for each place, up to `most`. The polygons of a collection may overlap, so each is judged alone. */
export function findInvalidities(shapes: ShapeList, s: number, most = Infinity): Invalidity[] {
  const role = shapes.role.data;
  const end = shapes.firstPath.data[s + 1];
  let faults: Invalidity[] = [];
  for (let from = shapes.firstPath.data[s]; from < end && faults.length < most; from++) {
    if (role[from] !== SHELL) continue;
    if (from === end - 1 && isStarShaped(shapes, from)) break;
    if (shapes.types[s] !== "GeometryCollection") return rings.judge(shapes, from, end, most);
    let to = from + 1;
    while (to < end && role[to] === HOLE) to++;
    faults = faults.concat(rings.judge(shapes, from, to, most - faults.length));
  }
  return faults;
}

/** Whether a ring turns once round the middle of its vertices, and never back. Such a ring is simple, and most are such. */
function isStarShaped({ xy: { data: xy }, firstVertex }: ShapeList, ring: number): boolean {
  const [from, to] = [2 * firstVertex.data[ring], 2 * firstVertex.data[ring + 1] - 2];
  let [x, y, sense, passes] = [0, 0, 0, 0];
  for (let i = from; i < to; i += 2) {
    x += xy[i];
    y += xy[i + 1];
  }
  x /= (to - from) / 2;
  y /= (to - from) / 2;
  for (let i = from; i < to; i += 2) {
    const turn = Math.sign(side(xy[i], xy[i + 1], xy[i + 2], xy[i + 3], x, y));
    sense ||= turn;
    if (turn === 0 || turn !== sense) return false;
    if (xy[i + 1] <= y && xy[i + 3] > y) passes++;
  }
  return passes === 1;
}

/** The rings of some polygons. Segment i runs from vertex i to the next vertex of its ring. */
class Rings {
  private readonly coordinates = new FloatList();
  private readonly origin = new IntList();
  private readonly ringOf = new IntList();
  private readonly firstVertex = new IntList();
  private readonly shellOf = new IntList();
  /** Each point where two rings touch. */
  private touches: { ring: number; other: number; vertex: number }[] = [];
  /** By place. */
  private readonly faults = new Map<string, Invalidity>();
  private most = 1;

  /** Each kind of test relies on those before it having found nothing. */
  judge(shapes: ShapeList, from: number, to: number, most: number): Invalidity[] {
    this.most = most;
    this.load(shapes, from, to);
    const count = this.ringOf.length;
    if (this.faults.size === 0 && to - from === 1 && count <= FEW) this.testAllPairs();
    else if (this.faults.size === 0) {
      const index = new SegmentIndex(this.coordinates.data, this.origin.data, { from: 0, to: count, clearance: 0 });
      index.joinSelf(
        (s, t) => this.isDone || this.testPair(s, t),
        () => this.isDone,
      );
      if (this.faults.size === 0 && to - from > 1)
        this.testNesting(index, (ring) => ringSense(shapes.path(from + ring)));
      if (this.faults.size === 0) this.testInteriors();
    }
    return this.faults.size > 0 ? [...this.faults.values()] : [];
  }

  private get isDone(): boolean {
    return this.faults.size >= this.most;
  }

  private load(shapes: ShapeList, from: number, to: number): void {
    const { coordinates, origin, ringOf, firstVertex, shellOf } = this;
    coordinates.length = origin.length = ringOf.length = firstVertex.length = shellOf.length = 0;
    this.touches = [];
    if (this.faults.size > 0) this.faults.clear();
    const xy = shapes.xy.data;
    for (let ring = 0; ring < to - from; ring++) {
      const first = ringOf.length;
      const start = 2 * shapes.firstVertex.data[from + ring];
      firstVertex.push(first);
      shellOf.push(shapes.role.data[from + ring] === SHELL ? ring : shellOf.data[ring - 1]);
      for (let i = start; i < 2 * shapes.firstVertex.data[from + ring + 1] - 2; i += 2) {
        if (xy[i] === xy[i + 2] && xy[i + 1] === xy[i + 3]) continue;
        coordinates.push(xy[i]);
        coordinates.push(xy[i + 1]);
        origin.push(ringOf.length);
        origin.push(ringOf.length + 1);
        ringOf.push(ring);
      }
      if (ringOf.length > first) origin.data[origin.length - 1] = first;
      if (ringOf.length - first < 3) this.reportAt("a ring has fewer than three corners", [xy[start], xy[start + 1]]);
    }
    firstVertex.push(ringOf.length);
  }

  private testAllPairs(): void {
    const xy = this.coordinates.data;
    const count = this.ringOf.length;
    for (let s = 1; s < count && !this.isDone; s++) {
      const b = this.after(s);
      const west = Math.min(xy[2 * s], xy[2 * b]);
      const east = Math.max(xy[2 * s], xy[2 * b]);
      const south = Math.min(xy[2 * s + 1], xy[2 * b + 1]);
      const north = Math.max(xy[2 * s + 1], xy[2 * b + 1]);
      for (let t = 0; t < s; t++) {
        if ((xy[2 * t] < west && xy[2 * t + 2] < west) || (xy[2 * t] > east && xy[2 * t + 2] > east)) continue;
        if ((xy[2 * t + 1] < south && xy[2 * t + 3] < south) || (xy[2 * t + 1] > north && xy[2 * t + 3] > north))
          continue;
        this.testPair(s, t);
      }
    }
  }

  private after(v: number): number {
    return this.origin.data[2 * v + 1];
  }

  private before(v: number): number {
    const ring = this.ringOf.data[v];
    return (v > this.firstVertex.data[ring] ? v : this.firstVertex.data[ring + 1]) - 1;
  }

  private coincide(v: number, w: number): boolean {
    const xy = this.coordinates.data;
    return xy[2 * v] === xy[2 * w] && xy[2 * v + 1] === xy[2 * w + 1];
  }

  /** Whether vertex v lies on segment s. A segment owns its start but not its end, so each touch is seen once. */
  private liesOn(v: number, s: number): boolean {
    const xy = this.coordinates.data;
    const b = this.after(s);
    if (xy[2 * v] < Math.min(xy[2 * s], xy[2 * b]) || xy[2 * v] > Math.max(xy[2 * s], xy[2 * b])) return false;
    if (xy[2 * v + 1] < Math.min(xy[2 * s + 1], xy[2 * b + 1])) return false;
    if (xy[2 * v + 1] > Math.max(xy[2 * s + 1], xy[2 * b + 1])) return false;
    return !this.coincide(v, b) && turn(xy, s, b, v) === 0;
  }

  private testPair(s: number, t: number): void {
    const xy = this.coordinates.data;
    if (this.liesOn(s, t)) this.testTouch(s, t);
    if (this.liesOn(t, s) && !this.coincide(s, t)) this.testTouch(t, s);
    const b = this.after(s);
    const d = this.after(t);
    if (b === t || d === s || !cross(xy, s, b, t, d)) return;
    this.reportAt("its boundary crosses itself", roughCrossing(xy, s, b, t, d));
  }

  /** Vertex v lies on segment s. */
  private testTouch(v: number, s: number): void {
    const ring = this.ringOf.data[v];
    const other = this.ringOf.data[s];
    const mine = [this.before(v), this.after(v)];
    const theirs = [this.coincide(v, s) ? this.before(s) : s, this.after(s)];
    const sides = mine.map((w) => this.sideOfCorner(theirs[0], v, theirs[1], w));
    if (sides.includes(0)) this.report("its boundary runs along itself", v);
    else if (sides[0] !== sides[1]) this.report("its boundary crosses itself", v);
    else if (ring === other) this.report("a ring touches itself", v);
    this.touches.push({ ring, other, vertex: v }, { ring: other, other: ring, vertex: v });
  }

  /** 1 if the direction from `corner` to w is left of the path a, corner, b; -1 if right; 0 if along it. */
  private sideOfCorner(a: number, corner: number, b: number, w: number): number {
    const order = (p: number, q: number): number => Math.sign(compareDirections(this.coordinates.data, corner, p, q));
    if (order(b, w) === 0 || order(w, a) === 0) return 0;
    return order(b, w) + order(w, a) + order(a, b) < 0 ? 1 : -1;
  }

  /** No rings cross, so each is wholly inside or outside each other. */
  private testNesting(index: SegmentIndex, senseOf: (ring: number) => number): void {
    const shellOf = this.shellOf.view();
    const parent = this.findParents(index, senseOf);
    for (let ring = 0; ring < shellOf.length && !this.isDone; ring++) {
      const [v, shell] = [this.firstVertex.data[ring], shellOf[ring]];
      let around = parent[ring];
      if (shell === ring) {
        if (around >= 0 && shellOf[around] === around) this.report("one part lies inside another", v);
        continue;
      }
      let isInHole = false;
      for (; around >= 0 && around !== shell; around = parent[around]) isInHole ||= shellOf[around] === shell;
      if (around < 0) this.report("a hole lies outside its shell", v);
      else if (isInHole) this.report("a hole lies inside another hole", v);
    }
  }

  /** For each ring the innermost one round it, or -1: the first that a ray from its foot meets, or else that one's parent. */
  private findParents(index: SegmentIndex, senseOf: (ring: number) => number): Int32Array {
    const ray = new WestRay(this.coordinates.data, this.origin.data, index);
    const sense = this.shellOf.view().map((_, ring) => senseOf(ring));
    const parent = sense.map(() => -1);
    const sibling = parent.slice();
    for (let ring = 0; ring < parent.length; ring++) {
      const up = this.footOf(ring, sense[ring]);
      const met = ray.shoot(this.origin.data[up], up);
      if (met < 0) continue;
      const other = this.ringOf.data[met >> 1];
      // A ring that runs counter-clockwise has its inside to the east where it runs south.
      (Boolean(met & 1) === sense[other] > 0 ? parent : sibling)[ring] = other;
    }
    for (let ring = 0; ring < parent.length; ring++) {
      let first = ring;
      while (sibling[first] >= 0) first = sibling[first];
      for (let r = ring, next = sibling[r]; next >= 0; r = next, next = sibling[r]) {
        parent[r] = parent[first];
        sibling[r] = -1;
      }
    }
    return parent;
  }

  /** The step that rises, with the ring's outside to its west, from the westmost of the ring's lowest vertices. */
  private footOf(ring: number, sense: number): number {
    const xy = this.coordinates.data;
    let foot = this.firstVertex.data[ring];
    for (let v = foot + 1; v < this.firstVertex.data[ring + 1]; v++) {
      if (xy[2 * v + 1] < xy[2 * foot + 1] || (xy[2 * v + 1] === xy[2 * foot + 1] && xy[2 * v] < xy[2 * foot]))
        foot = v;
    }
    return sense > 0 ? 2 * this.before(foot) + 1 : 2 * foot;
  }

  /** The rings of one polygon cut its interior apart if their touches close a loop. */
  private testInteriors(): void {
    const xy = this.coordinates.data;
    const linked = new DisjointSets();
    const points = new Map<string, number>();
    const seen = new Set<string>();
    for (const { ring, other, vertex } of this.touches) {
      if (this.shellOf.data[ring] !== this.shellOf.data[other]) continue;
      const place = `${this.shellOf.data[ring]} ${xy[2 * vertex]} ${xy[2 * vertex + 1]}`;
      if (seen.has(`${ring} ${place}`)) continue;
      seen.add(`${ring} ${place}`);
      const point = points.get(place) ?? this.shellOf.length + points.size;
      points.set(place, point);
      if (!linked.join(ring, point)) this.report("its holes cut it in two", vertex);
    }
  }

  private report(reason: string, v: number): void {
    this.reportAt(reason, [this.coordinates.data[2 * v], this.coordinates.data[2 * v + 1]]);
  }

  private reportAt(reason: string, location: Position): void {
    if (!this.isDone && !this.faults.has(String(location))) this.faults.set(String(location), { reason, location });
  }
}

/** Scratch space, reused because most polygons are small. It carries nothing from one call to the next. */
const rings = new Rings();
