/** Warns of what was probably meant to coincide: slivers, vertices just off another edge, and tiny dangles. */
import { listAt } from "../../geometry/lists.js";
import { distanceToSegment, pathLength } from "../../geometry/measures.js";
import type { Path, Position } from "../../geometry/shape.js";
import { problem } from "../../problems/problem.js";
import { meanWidth } from "./area.js";
import type { Junctions } from "./junctions.js";
import type { Network } from "./network.js";
import type { Reader } from "./reader.js";
import type { Regions } from "./regions.js";
import type { Strips } from "./strips.js";

const MOST_PROBES = 200;

interface Miss {
  subjects: string[];
  edges: number[];
  distance: number;
  at: Position;
}

/** The next of 1, 2, 5, 10, 20 and so on above a value. */
function roundUp(value: number): number {
  const exponent = Math.floor(Math.log10(value));
  return (
    [1, 2, 5, 10, 20].map((digit) => Number(`${digit}e${exponent}`)).find((round) => round > value * 1.001) ?? value
  );
}

/** The nearer first. Of two that are as near, it is always the same one, so that a finding lasts from run to run. */
const compareMisses = (a: Miss, b: Miss): number =>
  a.distance - b.distance ||
  a.edges[a.edges.length - 1] - b.edges[b.edges.length - 1] ||
  a.at[0] - b.at[0] ||
  a.at[1] - b.at[1];

export class NearMisses {
  private readonly misses = new Map<string, Miss>();

  /** `near` is in cells. */
  constructor(
    private readonly reader: Reader,
    private readonly network: Network,
    private readonly strips: Strips,
    readonly near: number,
  ) {}

  /** The vertices of strip i against the segments of strip j. Edges that meet at a node may come as close as they like. */
  testStrips(i: number, j: number): void {
    const { network, strips } = this;
    const e = strips.edge.data[i];
    const f = strips.edge.data[j];
    const ends = network.arcNode.data;
    if (
      ends[2 * e] === ends[2 * f] ||
      ends[2 * e] === ends[2 * f + 1] ||
      ends[2 * e + 1] === ends[2 * f] ||
      ends[2 * e + 1] === ends[2 * f + 1]
    )
      return;
    const xy = network.xy.data;
    for (let v = strips.from.data[i]; v <= strips.to.data[i]; v++) {
      if (!strips.mayReach(j, xy[2 * v], xy[2 * v + 1], this.near)) continue;
      const end = v === network.vertex(2 * e, 0) ? 2 * e : v === network.vertex(2 * e + 1, 0) ? 2 * e + 1 : -1;
      const distance = this.distanceTo(j, xy[2 * v], xy[2 * v + 1]);
      if (distance > this.near) continue;
      this.noteMiss(end < 0 ? network.edgeName(2 * e) : `node:${ends[end]}`, [e, f], distance, network.position(v));
    }
  }

  report(junctions: Junctions, regions: Regions): void {
    const { network, reader, near } = this;
    network.nodeIds.forEach((id, n) => {
      const junction = junctions.ofNode[n];
      if (junctions.degree(junction) > 1) return;
      const at: Position = [network.nodeXy.data[2 * n], network.nodeXy.data[2 * n + 1]];
      const arcs = junction < 0 ? [] : listAt(junctions.leaving, junction);
      if (!reader.isInside(...at)) return;
      const own = arcs.length > 0 ? arcs[0] >> 1 : -1;
      const length = own < 0 ? 0 : pathLength(this.pathOf(arcs[0]));
      if (own >= 0 && length <= near)
        this.note({ subjects: [`node:${id}`, network.edgeName(arcs[0])], edges: [], distance: length, at });
      this.strips.forEachNear(...at, near, (strip) => {
        const other = this.strips.edge.data[strip];
        const distance = other === own ? Infinity : this.distanceTo(strip, ...at);
        if (distance <= near) this.noteMiss(`node:${id}`, [other], distance, at);
      });
    });
    const slivers = new Set(
      [...reader.ownFaces].filter((face) => !reader.findings.doubtedFaces.has(face) && this.isSliver(face, regions)),
    );
    for (const { subjects, edges, distance, at } of [...this.misses.values()].sort(byEdge)) {
      const isExplained = (e: number): boolean =>
        reader.findings.doubtedEdges.has(network.edgeIds[e]) ||
        slivers.has(network.face[2 * e]) ||
        slivers.has(network.face[2 * e + 1]);
      const fault =
        edges.length > 0
          ? `comes within ${this.print(distance)} of ${subjects[1]}`
          : `ends a dangle that is ${this.print(distance)} long`;
      if (distance > 0 && !edges.some(isExplained)) this.warn("near-miss", subjects, fault, distance, at);
    }
  }

  /** That of a position from a strip, if it is near. Else more than that. */
  private distanceTo(strip: number, x: number, y: number): number {
    const { strips, near } = this;
    const xy = this.network.xy.data;
    let least = Infinity;
    for (let s = 2 * strips.from.data[strip]; s < 2 * strips.to.data[strip]; s += 2) {
      const dx = xy[s + 2] - xy[s];
      const dy = xy[s + 3] - xy[s + 1];
      // Far from the segment's line. Two cells more cover all that doubles lose.
      if (Math.abs(dx * (y - xy[s + 1]) - dy * (x - xy[s])) > (near + 2) * (Math.abs(dx) + Math.abs(dy))) continue;
      least = Math.min(least, distanceToSegment([xy[s], xy[s + 1], xy[s + 2], xy[s + 3]], x, y));
    }
    return least;
  }

  /** The last of the `edges` is the one that is missed. */
  private noteMiss(subject: string, edges: number[], distance: number, at: Position): void {
    const subjects = [subject, this.network.edgeName(2 * edges[edges.length - 1])];
    if (this.reader.isInside(...at)) this.note({ subjects, edges, distance, at });
  }

  /** Of one subject the nearest miss is kept, and a dangle's own length comes before all. */
  private note(miss: Miss): void {
    const known = this.misses.get(miss.subjects[0]);
    if (!known || miss.edges.length === 0 || (known.edges.length > 0 && compareMisses(miss, known) < 0))
      this.misses.set(miss.subjects[0], miss);
  }

  /** A sliver's mean width is within the distance. To close it, each vertex must reach another of its edges. */
  private isSliver(face: number, regions: Regions): boolean {
    const arcs = regions.boundary([face]);
    const width = meanWidth(this.network, arcs);
    if (!(width > 0 && width <= this.near)) return false;
    const paths = arcs.map((arc) => this.pathOf(arc));
    const [x, y] = paths[0];
    let widest = { distance: 0, at: [x, y] as Position };
    for (const xy of paths.length > 1 ? paths : []) {
      for (let i = 2; i < xy.length - 2; i += 2 * Math.ceil(xy.length / MOST_PROBES)) {
        const distance = paths.reduce(
          (least, other) => (other === xy ? least : Math.min(least, distanceToPath(other, xy[i], xy[i + 1]))),
          Number.POSITIVE_INFINITY,
        );
        if (distance > widest.distance) widest = { distance, at: [xy[i], xy[i + 1]] };
      }
    }
    this.warn(
      "sliver",
      [`face:${face}`],
      `is a sliver, ${this.print(width)} wide on average`,
      widest.distance || 2 * width,
      widest.at,
    );
    return true;
  }

  private pathOf(arc: number): Path {
    const { network } = this;
    const path: Path = [];
    for (let k = 0, count = network.vertexCount(arc); k < count; k++) {
      const v = network.vertex(arc, k);
      path.push(network.xy.data[2 * v], network.xy.data[2 * v + 1]);
    }
    return path;
  }

  private print(cells: number): number {
    return Number(this.reader.grid.fromCells(cells).toPrecision(2));
  }

  private warn(code: "sliver" | "near-miss", subjects: string[], fault: string, cells: number, at: Position): void {
    const { grid, findings } = this.reader;
    const tolerance = roundUp(grid.fromCells(Math.max(1, cells)));
    const hint = `An import with --tolerance ${tolerance} would close it. So may "topostore clean".`;
    findings.list.push(
      problem(code, `${subjects[0]} ${fault}`, {
        subjects,
        hint,
        tolerance,
        location: [grid.fromCells(at[0]), grid.fromCells(at[1])],
      }),
    );
  }
}

const byEdge = (a: Miss, b: Miss): number => (a.edges[0] ?? -1) - (b.edges[0] ?? -1);

function distanceToPath(xy: Path, x: number, y: number): number {
  let least = Number.POSITIVE_INFINITY;
  for (let i = 0; i < xy.length - 2; i += 2) least = Math.min(least, distanceToSegment(xy.slice(i, i + 4), x, y));
  return least;
}
