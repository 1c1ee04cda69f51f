/** Finds the vertices and segments that come near each other: in space, and in the planes of the sheets that lie together. */
import {
  between,
  box3Of,
  boxes3Meet,
  cross,
  distance,
  dot,
  minus,
  nearestOn,
  shareAlong,
  type Vec,
} from "../../geometry/space/vector.js";
import { isOver } from "./overlap.js";
import { type Segment, type Sheet, type Soup, viewOf } from "./soup.js";
import { forEachMeeting, SpaceTree } from "./tree.js";

/** Where a vertex is: in space, or as it is seen along a normal. */
type View = (vertex: number) => Vec;

const everywhere = (_at: Vec): boolean => true;

const sidesOf = ({ rings, uses }: Sheet): Segment[] =>
  rings.flatMap((ring) => ring.map((v, i): Segment => [v, ring[(i + 1) % ring.length], uses[0].feature]));

/** Where on each of two lines they come closest. */
export function closestShares(a: Vec, b: Vec, c: Vec, d: Vec): [number, number] {
  const [one, other, apart] = [minus(b, a), minus(d, c), minus(c, a)];
  const normal = cross(one, other);
  return [dot(cross(apart, other), normal) / dot(normal, normal), dot(cross(apart, one), normal) / dot(normal, normal)];
}

/** Each list has what is within the planarity tolerance, with its gap, and may have it more than once. */
export class Meetings {
  readonly pairs: { v: number; w: number; gap: number }[] = [];
  /** Vertices that are beside a segment, between its ends. */
  readonly touches: { v: number; segment: Segment; gap: number }[] = [];
  readonly crossings: { s: Segment; t: Segment; gap: number }[] = [];
  readonly segments: Segment[];

  /** It looks at some sheets, and at all lines and points. */
  constructor(
    private readonly soup: Soup,
    sheets: readonly Sheet[],
  ) {
    this.segments = soup.segments(sheets);
    this.findInSpace();
    for (const sheet of sheets) {
      for (const other of sheet.contacts) this.findInPlane(sheet, other);
      if (sheet.contacts.length > 1) this.findOver(sheet);
      if (sheet.isBent) this.findInItself(sheet);
      for (const v of sheet.passages) this.findOnRings(sheet, v);
    }
  }

  /** Whether any of it is out of reach. */
  get hasGaps(): boolean {
    const { reach } = this.soup.tolerances;
    return [this.pairs, this.touches, this.crossings].some((list) => list.some(({ gap }) => gap > reach));
  }

  private findInSpace(): void {
    const { segments } = this;
    const { vertices, points, lines } = this.soup;
    const { planarity } = this.soup.tolerances;
    const isUsed = new Uint8Array(vertices.length);
    for (const [a, b] of segments) isUsed[a] = isUsed[b] = 1;
    for (const v of [...points.map(({ vertex }) => vertex), ...lines.map(({ path }) => path[0])]) isUsed[v] = 1;
    const used = [...isUsed.keys()].filter((v) => isUsed[v]);
    const tree = new SpaceTree(used.length, (i) => box3Of([vertices[used[i]]], planarity));
    const at: View = (v) => vertices[v];
    for (const v of used) tree.search(box3Of([at(v)]), (i) => used[i] > v && this.testPair(v, used[i], at));
    const boxes = segments.map(([a, b]) => box3Of([at(a), at(b)], planarity / 2));
    for (const [s, segment] of segments.entries()) tree.search(boxes[s], (i) => this.testTouch(used[i], segment, at));
    forEachMeeting(boxes, (i, j) => this.testCrossing(segments[i], segments[j], at));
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

  /** The other way round is tested when it is the other's turn. */
  private findInPlane(sheet: Sheet, other: Sheet, plane = sheet, counts = everywhere): void {
    const { vertices } = this.soup;
    const sidesNear = (one: Sheet, { box }: Sheet): Segment[] =>
      sidesOf(one).filter(([a, b]) => boxes3Meet(box, box3Of([vertices[a], vertices[b]])));
    const [at, theirs] = [this.viewAcross(plane), sidesNear(other, sheet)];
    for (const s of sidesNear(sheet, other)) for (const t of theirs) this.testSides(s, t, at, counts);
  }

  /** The sides of a narrow sheet that has been bent may cross in its plane, though they pass each other in space. */
  private findInItself(sheet: Sheet): void {
    const [at, sides] = [this.viewAcross(sheet), sidesOf(sheet)];
    forEachMeeting(
      sides.map(([a, b]) => box3Of([at(a), at(b)], this.soup.tolerances.reach)),
      (i, j) => {
        this.testSides(sides[i], sides[j], at);
        this.testSides(sides[j], sides[i], at);
      },
    );
  }

  /** A line may go through a sheet at one of its corners or sides. */
  private findOnRings(sheet: Sheet, v: number): void {
    if (sheet.rings.some((ring) => ring.includes(v))) return;
    const at = this.viewAcross(sheet);
    for (const side of sidesOf(sheet)) {
      this.testPair(v, side[0], at);
      this.testTouch(v, side, at);
    }
  }

  private viewAcross(sheet: Sheet): View {
    const view = viewOf(sheet);
    const seen = new Map<number, Vec>();
    return (v) => seen.get(v) ?? (seen.set(v, [...view(this.soup.vertices[v]), 0]).get(v) as Vec);
  }

  private testSides(s: Segment, t: Segment, at: View, counts = everywhere): void {
    this.testPair(t[0], s[0], at, counts);
    this.testTouch(t[0], s, at, counts);
    this.testCrossing(s, t, at, counts);
  }

  private testPair(v: number, w: number, at: View, counts = everywhere): void {
    const gap = distance(at(v), at(w));
    if (v !== w && gap <= this.soup.tolerances.planarity && counts(this.soup.vertices[v]))
      this.pairs.push({ v, w, gap });
  }

  private testTouch(v: number, segment: Segment, at: View, counts = everywhere): void {
    if (v === segment[0] || v === segment[1]) return;
    const [a, b] = [at(segment[0]), at(segment[1])];
    const share = shareAlong(a, b, at(v));
    const gap = share > 0 && share < 1 ? distance(between(a, b, share), at(v)) : Infinity;
    if (gap <= this.soup.tolerances.planarity && counts(this.soup.vertices[v])) this.touches.push({ v, segment, gap });
  }

  /** Segments do not cross if an end of one is as good as on the other. */
  private testCrossing(s: Segment, t: Segment, at: View, counts = everywhere): void {
    if (s[0] === t[0] || s[0] === t[1] || s[1] === t[0] || s[1] === t[1]) return;
    const { vertices } = this.soup;
    const { reach, planarity } = this.soup.tolerances;
    const [a, b, c, d] = [at(s[0]), at(s[1]), at(t[0]), at(t[1])];
    const [p, q] = closestShares(a, b, c, d);
    const gap = p > 0 && p < 1 && q > 0 && q < 1 ? distance(between(a, b, p), between(c, d, q)) : Infinity;
    if (gap > planarity) return;
    const isOn = (from: Vec, to: Vec, end: Vec): boolean =>
      distance(nearestOn(from, to, end), end) <= (gap > reach ? planarity : reach);
    if (isOn(a, b, c) || isOn(a, b, d) || isOn(c, d, a) || isOn(c, d, b)) return;
    if (counts(between(vertices[s[0]], vertices[s[1]], p))) this.crossings.push({ s, t, gap });
  }
}
