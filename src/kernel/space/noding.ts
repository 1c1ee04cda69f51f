/**
 * Makes all that meets meet at shared vertices, in rounds: vertices within reach become one, a vertex within reach of a
 * segment goes into it, and segments that cross get a vertex. Facets that overlap in a plane are compared in that plane.
 *
 * Guarantees: every choice goes by coordinates, and so the order of the features makes no difference. A change to a
 * segment is made in all that have it, so a closed shell stays closed.
 */
import { DisjointSets } from "../../geometry/disjoint-sets.js";
import { forEachSide } from "../../geometry/space/facet.js";
import {
  between,
  box3Of,
  boxes3Meet,
  compareVecs,
  cross,
  distance,
  dot,
  minus,
  shareAlong,
  type Vec,
} from "../../geometry/space/vector.js";
import { isOver } from "./overlap.js";
import { type Clash, pairKey, type Sheet, type Soup, viewOf } from "./soup.js";
import { forEachMeeting, SpaceTree } from "./tree.js";

/** Data takes two or three. */
const MOST_ROUNDS = 30;
/** A crossing bends its segments, which may then cross others. Among slivers that can go on without end. */
const MOST_GENERATIONS = 6;

type Segment = [from: number, to: number, feature: number];

/** It looks at some sheets, and at all lines and points. Returns what had to be joined, and where the rounds came to no end. */
export function nodeSoup(soup: Soup, sheets: readonly Sheet[]): { joins: Clash[]; unsettled: Clash[] } {
  const joins: Clash[] = [];
  for (let n = 1; ; n++) {
    const round = new Round(soup, sheets);
    if (round.joins.length === 0) return { joins, unsettled: round.unsettled };
    if (n > MOST_ROUNDS) return { joins, unsettled: round.joins.map((join) => ({ ...join, code: "cannot-join" })) };
    round.apply();
    for (const join of round.joins) joins.push(join);
  }
}

/** Whether a point is within reach of a segment, between its ends. */
function liesOn(a: Vec, b: Vec, point: Vec, reach: number): boolean {
  const share = shareAlong(a, b, point);
  return share > 0 && share < 1 && distance(between(a, b, share), point) <= reach;
}

/** Where on each of two lines they come closest. */
function closestShares(a: Vec, b: Vec, c: Vec, d: Vec): [number, number] {
  const [one, other, apart] = [minus(b, a), minus(d, c), minus(c, a)];
  const normal = cross(one, other);
  return [dot(cross(apart, other), normal) / dot(normal, normal), dot(cross(apart, one), normal) / dot(normal, normal)];
}

function crosses(a: Vec, b: Vec, c: Vec, d: Vec, reach: number): boolean {
  const [s, t] = closestShares(a, b, c, d);
  if (!(s > 0 && s < 1 && t > 0 && t < 1) || distance(between(a, b, s), between(c, d, t)) > reach) return false;
  const touches = (from: Vec, to: Vec, end: Vec): boolean =>
    liesOn(from, to, end, reach) || Math.min(distance(from, end), distance(to, end)) <= reach;
  return !(touches(a, b, c) || touches(a, b, d) || touches(c, d, a) || touches(c, d, b));
}

class Round {
  readonly joins: Clash[] = [];
  readonly unsettled: Clash[] = [];
  private readonly merged = new DisjointSets();
  private readonly mergers = new Set<number>();
  /** By segment, the vertices that go into it. */
  private readonly gains = new Map<number, Set<number>>();

  constructor(
    private readonly soup: Soup,
    sheets: readonly Sheet[],
  ) {
    this.findInSpace(soup.segments(sheets));
    for (const sheet of sheets) {
      for (const other of sheet.contacts) this.findInPlane(sheet, other);
      if (sheet.contacts.length > 1) this.findOver(sheet);
      for (const v of sheet.passages) this.findOnRings(sheet, v);
    }
  }

  apply(): void {
    const { soup } = this;
    const change =
      this.mergers.size > 0
        ? this.merging()
        : (path: number[], isRing: boolean): number[] => this.splitting(path, isRing);
    for (const sheet of soup.sheets) {
      if (sheet.passages.length > 0) sheet.passages = sheet.passages.flatMap((v) => change([v], false));
      const changed = sheet.rings.map((ring) => change(ring, true));
      if (changed.every((ring, r) => ring.every((v, i) => v === sheet.rings[r][i]))) continue;
      const rings = changed.map(withoutSpikes);
      sheet.isBent = true;
      sheet.rings = rings[0]?.length > 2 ? rings.filter(({ length }) => length > 2) : [];
    }
    for (const line of soup.lines) line.path = change(line.path, false).filter((v, i, all) => v !== all[i - 1]);
    for (const point of soup.points) [point.vertex] = change([point.vertex], false);
  }

  private findInSpace(segments: Segment[]): void {
    const {
      vertices,
      points,
      lines,
      tolerances: { reach },
    } = this.soup;
    const isUsed = new Uint8Array(vertices.length);
    for (const [a, b] of segments) isUsed[a] = isUsed[b] = 1;
    for (const v of [...points.map(({ vertex }) => vertex), ...lines.map(({ path }) => path[0])]) isUsed[v] = 1;
    const used = [...isUsed.keys()].filter((v) => isUsed[v]);
    const tree = new SpaceTree(used.length, (i) => box3Of([vertices[used[i]]], reach));
    for (const v of used)
      tree.search(
        box3Of([vertices[v]]),
        (i) => used[i] > v && distance(vertices[v], vertices[used[i]]) <= reach && this.merge(v, used[i]),
      );
    const boxes = segments.map(([a, b]) => box3Of([vertices[a], vertices[b]], reach / 2));
    for (const [s, segment] of segments.entries()) {
      const [a, b] = segment;
      tree.search(
        boxes[s],
        (i) =>
          used[i] !== a &&
          used[i] !== b &&
          liesOn(vertices[a], vertices[b], vertices[used[i]], reach) &&
          this.insert(segment, used[i]),
      );
    }
    forEachMeeting(boxes, (i, j) => {
      const [s, t] = [segments[i], segments[j]];
      if (s[0] === t[0] || s[0] === t[1] || s[1] === t[0] || s[1] === t[1]) return;
      if (crosses(vertices[s[0]], vertices[s[1]], vertices[t[0]], vertices[t[1]], reach)) this.cross(s, t);
    });
  }

  /** Two sheets that lie against a third cut it together, so over that they must agree on what meets. */
  private findOver(host: Sheet): void {
    const { soup } = this;
    const { contacts } = host;
    const counts = (at: Vec): boolean => isOver(soup.facetOf(host.rings), host, at, soup.tolerances.reach);
    forEachMeeting(
      contacts.map(({ box }) => box),
      (i, j) => {
        if (contacts[i].contacts.includes(contacts[j])) return;
        this.findInPlane(contacts[i], contacts[j], host, counts);
        this.findInPlane(contacts[j], contacts[i], host, counts);
      },
    );
  }

  private findInPlane(sheet: Sheet, other: Sheet, plane = sheet, counts = (_at: Vec): boolean => true): void {
    const {
      vertices,
      tolerances: { reach },
    } = this.soup;
    const view = viewOf(plane);
    const [mine, theirs] = [
      [sheet, other],
      [other, sheet],
    ].map(([{ rings, uses }, { box }]) => {
      const near: { segment: Segment; ends: [Vec, Vec] }[] = [];
      for (const ring of rings) {
        forEachSide(ring, (a, b) => {
          if (boxes3Meet(box, box3Of([vertices[a], vertices[b]])))
            near.push({
              segment: [a, b, uses[0].feature],
              ends: [
                [...view(vertices[a]), 0],
                [...view(vertices[b]), 0],
              ],
            });
        });
      }
      return near;
    });
    // The other way round is tested when it is the other's turn.
    for (const {
      segment: s,
      ends: [a, b],
    } of mine) {
      for (const { segment: t, ends } of theirs) {
        const v = t[0];
        if (v !== s[0] && distance(a, ends[0]) <= reach && counts(vertices[v])) this.merge(s[0], v);
        else if (v !== s[0] && v !== s[1] && liesOn(a, b, ends[0], reach) && counts(vertices[v])) this.insert(s, v);
        if (
          v !== s[0] &&
          v !== s[1] &&
          t[1] !== s[0] &&
          t[1] !== s[1] &&
          crosses(a, b, ...ends, reach) &&
          counts(between(vertices[s[0]], vertices[s[1]], closestShares(a, b, ...ends)[0]))
        )
          this.cross(s, t);
      }
    }
  }

  /** A line may go through a sheet at one of its corners or sides. */
  private findOnRings(sheet: Sheet, v: number): void {
    const { vertices, tolerances } = this.soup;
    if (sheet.rings.some((ring) => ring.includes(v))) return;
    const view = viewOf(sheet);
    const flat = (one: number): Vec => [...view(vertices[one]), 0];
    for (const ring of sheet.rings) {
      forEachSide(ring, (a, b) => {
        if (distance(flat(a), flat(v)) <= tolerances.reach) this.merge(a, v);
        else if (liesOn(flat(a), flat(b), flat(v), tolerances.reach)) this.insert([a, b, sheet.uses[0].feature], v);
      });
    }
  }

  private merge(v: number, w: number): void {
    const { owners, vertices } = this.soup;
    this.mergers.add(v).add(w);
    if (this.merged.join(v, w))
      this.joins.push({ code: "nodes-coincide", features: [owners[v], owners[w]], at: vertices[v] });
  }

  private insert([a, b, feature]: Segment, v: number, join?: Omit<Clash, "at">): void {
    const gained = this.gains.get(pairKey(a, b)) ?? new Set<number>();
    if (gained.has(v) || v === a || v === b) return;
    this.gains.set(pairKey(a, b), gained.add(v));
    this.joins.push({
      code: "node-on-edge",
      features: [this.soup.owners[v], feature],
      ...join,
      at: this.soup.vertices[v],
    });
  }

  /** The new vertex is on the lesser segment, whichever was found first. */
  private cross(s: Segment, t: Segment): void {
    const { soup } = this;
    const [[a, b], [c, d]] = [s, t]
      .map(([from, to]) => [soup.vertices[from], soup.vertices[to]].sort(compareVecs))
      .sort((p, q) => compareVecs(p[0], q[0]));
    const exact = between(a, b, Math.min(1, Math.max(0, closestShares(a, b, c, d)[0])));
    const [x, y, z] = exact.map((value, axis) => (a[axis] === b[axis] ? a[axis] : soup.grid.round(value)));
    const generation = 1 + Math.max(...[s[0], s[1], t[0], t[1]].map((end) => soup.generations.get(end) ?? 0));
    if (generation > MOST_GENERATIONS) {
      this.unsettled.push({ code: "cannot-join", features: [s[2], t[2]], at: [x, y, z] });
      return;
    }
    const v = soup.add([x, y, z], s[2]);
    if (v >= soup.givenCount) soup.generations.set(v, Math.min(generation, soup.generations.get(v) ?? generation));
    for (const segment of [s, t]) this.insert(segment, v, { code: "edges-cross", features: [s[2], t[2]] });
  }

  /** Of those that become one, the least given vertex stays. */
  private merging(): (path: number[]) => number[] {
    const { vertices, givenCount, moves, owners } = this.soup;
    const staying = new Map<number, number>();
    for (const v of this.mergers) {
      const best = staying.get(this.merged.find(v)) ?? v;
      if ((Number(v >= givenCount) - Number(best >= givenCount) || compareVecs(vertices[v], vertices[best])) <= 0)
        staying.set(this.merged.find(v), v);
    }
    for (const v of this.mergers) {
      const to = staying.get(this.merged.find(v)) ?? v;
      const { by, feature } = moves.get(v) ?? { by: 0, feature: owners[v] };
      const further = by + distance(vertices[v], vertices[to]);
      if (further > (moves.get(to)?.by ?? 0)) moves.set(to, { by: further, feature });
    }
    return (path) => path.map((v) => staying.get(this.merged.find(v)) ?? v);
  }

  private splitting(path: number[], isRing: boolean): number[] {
    const { vertices } = this.soup;
    return path.flatMap((from, i) => {
      const to = path[i + 1] ?? (isRing ? path[0] : from);
      const gained = this.gains.get(pairKey(from, to));
      if (!gained) return from;
      const [a, b] = [vertices[from], vertices[to]].sort(compareVecs);
      const inOrder = [...gained].sort(
        (v, w) =>
          shareAlong(a, b, vertices[v]) - shareAlong(a, b, vertices[w]) || compareVecs(vertices[v], vertices[w]),
      );
      return [from, ...(a === vertices[from] ? inOrder : inOrder.reverse())];
    });
  }
}

/** Without repeats, and without going out and back along one segment. */
function withoutSpikes(ring: number[]): number[] {
  const kept: number[] = [];
  for (const v of ring) {
    if (v === kept[kept.length - 2]) kept.pop();
    else if (v !== kept[kept.length - 1]) kept.push(v);
  }
  while (kept.length > 2) {
    if (kept[0] === kept.at(-1) || kept[0] === kept.at(-2)) kept.pop();
    else if (kept[1] === kept.at(-1)) kept.shift();
    else break;
  }
  return kept;
}
