/**
 * Makes all that meets meet at shared vertices, in rounds: vertices that meet become one, a vertex that meets a segment
 * goes into it, and segments that cross get a vertex. Things meet within reach, and those of different bodies at a seam.
 *
 * Guarantees: every choice goes by coordinates, and so the order of the features makes no difference. A change to a
 * segment is made in all that have it, so a closed shell stays closed.
 */
import { DisjointSets } from "../../geometry/disjoint-sets.js";
import { type Box3, box3Of, compareVecs, distance } from "../../geometry/space/vector.js";
import { closestShares, Meetings } from "./meetings.js";
import { Seams } from "./seams.js";
import { type Clash, MOST_DRIFT, pairKey, type Segment, type Sheet, type Soup } from "./soup.js";
import { SpaceTree } from "./tree.js";

/** Data takes two or three. */
const MOST_ROUNDS = 30;
/** A crossing bends its segments, which may then cross others. Among slivers that can go on without end. */
const MOST_GENERATIONS = 6;

/** It looks at some sheets, and at all lines and points. Returns what had to be joined, and where the rounds came to no end. */
export function nodeSoup(soup: Soup, sheets: readonly Sheet[]): { joins: Clash[]; unjoined: Clash[] } {
  const joins: Clash[] = [];
  for (let n = 1, active = sheets; ; n++) {
    const round = new Round(soup, active);
    if (round.joins.length === 0) return { joins, unjoined: round.unjoined };
    if (n > MOST_ROUNDS) return { joins, unjoined: round.joins.map((join) => ({ ...join, code: "cannot-join" })) };
    const stirred = round.stirred();
    const tree = new SpaceTree(stirred.length, (i) => stirred[i]);
    active = sheets.filter(({ box }) => tree.meets(box));
    round.apply();
    for (const join of round.joins) joins.push(join);
  }
}

class Round {
  readonly joins: Clash[] = [];
  readonly unjoined: Clash[] = [];
  private readonly merged = new DisjointSets();
  private readonly mergers = new Set<number>();
  /** By segment, the vertices that go into it. */
  private readonly gains = new Map<number, Set<number>>();
  private readonly meetings: Meetings;
  private readonly seams: Seams;

  constructor(
    private readonly soup: Soup,
    sheets: readonly Sheet[],
  ) {
    this.meetings = new Meetings(soup, sheets);
    this.seams = new Seams(soup, this.meetings.hasGaps);
    this.mergePairs();
    this.insertTouches();
    // A segment that gains a vertex is bent, and may then not cross at all.
    const isStill = ([a, b]: Segment): boolean => !this.gains.has(pairKey(a, b));
    // The sides of pieces cross only within reach: each bend makes new triangles, whose sides would cross again without end.
    const isFirstPass = !soup.sheets.some(({ isPiece }) => isPiece);
    const crossings = this.meetings.crossings.filter(
      ({ s, t, gap }) =>
        isStill(s) && isStill(t) && (isFirstPass ? this.seams.meet(s, t, gap) : gap <= soup.tolerances.reach),
    );
    for (const { s, t } of crossings) this.cross(s, t);
  }

  /** The places where the next round can find anything. */
  stirred(): Box3[] {
    const { vertices, tolerances } = this.soup;
    const { mergers, gains, unjoined } = this;
    return this.meetings.segments
      .filter(([a, b]) => mergers.has(a) || mergers.has(b) || gains.has(pairKey(a, b)))
      .map(([a, b]) => [vertices[a], vertices[b]])
      .concat(
        [...mergers].map((v) => [vertices[v]]),
        unjoined.map(({ at }) => [at]),
      )
      .map((ends) => box3Of(ends, MOST_DRIFT * tolerances.planarity));
  }

  apply(): void {
    const { soup } = this;
    const change =
      this.mergers.size > 0
        ? this.merging()
        : (path: number[], isRing: boolean): number[] => soup.withGains(path, isRing, this.gains);
    for (const sheet of soup.sheets) {
      if (sheet.passages.length > 0) sheet.passages = sheet.passages.flatMap((v) => change([v], false));
      const changed = sheet.rings.map((ring) => change(ring, true));
      if (changed.every((ring, r) => ring.every((v, i) => v === sheet.rings[r][i]))) continue;
      const rings = changed.map(withoutSpikes);
      sheet.isBent = true;
      sheet.rings = rings[0]?.length > 2 ? rings.filter(({ length }) => length > 2) : [];
    }
    for (const line of soup.lines.concat(soup.cuts))
      line.path = change(line.path, false).filter((v, i, all) => v !== all[i - 1]);
    for (const point of soup.points) [point.vertex] = change([point.vertex], false);
  }

  /** A seam never draws two vertices of one body together. */
  private mergePairs(): void {
    const { merged, seams } = this;
    for (const { v, w, gap } of seams.nearestFirst(this.meetings.pairs, (pair) => [pair.v, pair.w])) {
      const [one, other] = [merged.find(v), merged.find(w)];
      if (one !== other && seams.claim(one, [other, other], gap)) this.merge(v, w);
    }
  }

  /** At a seam, a vertex goes into only the nearest side of each body. */
  private insertTouches(): void {
    const { seams } = this;
    for (const { v, segment, gap } of seams.nearestFirst(this.meetings.touches, (touch) => touch.segment))
      if (seams.claim(v, segment, gap)) this.insert(segment, v);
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
    const at = soup.computed(a, b, Math.min(1, Math.max(0, closestShares(a, b, c, d)[0])));
    const generation = 1 + Math.max(...[s[0], s[1], t[0], t[1]].map((end) => soup.generations.get(end) ?? 0));
    if (generation > MOST_GENERATIONS) {
      this.unjoined.push({ code: "cannot-join", features: [s[2], t[2]], at });
      return;
    }
    const v = soup.add(at, s[2]);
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
