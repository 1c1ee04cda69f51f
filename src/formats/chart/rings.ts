/** Joins stretches of line into lines, rings and polygons. */
import { nestRings } from "../../geometry/nesting.js";
import type { Path } from "../../geometry/shape.js";
import type { Vertex } from "./records.js";

/** An edge or a curve, in the direction in which it is used. It has at least two vertices. */
export interface Stretch {
  vertices: Vertex[];
  isHole: boolean;
}

export interface Ring {
  /** Its last vertex repeats its first. */
  xy: Path;
  /** As the file marks it, which may be wrong. */
  isHole: boolean;
}

type Report = (kind: "line-broken" | "ring-broken" | "ring-open", message: string, at: Vertex) => void;

export const isSame = (a: Vertex | undefined, b: Vertex | undefined): boolean =>
  !!a && !!b && a[0] === b[0] && a[1] === b[1];

const startOf = ({ vertices }: Stretch): Vertex => vertices[0];
const endOf = ({ vertices }: Stretch): Vertex => vertices[vertices.length - 1];

function pathOf(stretches: Stretch[]): Path {
  const xy: Path = [];
  for (const [i, { vertices }] of stretches.entries()) {
    const first = i > 0 && isSame(endOf(stretches[i - 1]), vertices[0]) ? 1 : 0;
    for (let v = first; v < vertices.length; v++) xy.push(vertices[v][0], vertices[v][1]);
  }
  return xy;
}

/** A new line begins wherever a stretch does not follow on. */
export function chainLines(stretches: Stretch[], report: Report): Path[] {
  const lines: Stretch[][] = [];
  for (const [i, stretch] of stretches.entries()) {
    const followsOn = i > 0 && isSame(endOf(stretches[i - 1]), startOf(stretch));
    if (i > 0 && !followsOn) report("line-broken", "has edges that do not follow on", endOf(stretches[i - 1]));
    if (followsOn) lines[lines.length - 1].push(stretch);
    else lines.push([stretch]);
  }
  return lines.map(pathOf);
}

/** In S-57 nothing marks the end of a ring but that it is back at its start. */
export function chainRings(stretches: Stretch[], report: Report): Ring[] {
  const left = stretches.toReversed();
  const rings: Ring[] = [];
  for (let first = left.pop(); first; first = left.pop()) {
    const chain = [first];
    for (let next: Stretch | undefined = first; next && !isSame(endOf(next), startOf(first)); ) {
      next = takeNext(left, endOf(next), report);
      if (next) chain.push(next);
    }
    const isHole = chain.some((stretch) => stretch.isHole);
    rings.push(close(chain, isHole, report));
  }
  return rings;
}

/** In S-101 a ring is one curve or composite. Its parts are put in order if need be, and what is still apart is joined straight. */
export function ringOf(stretches: Stretch[], isHole: boolean, report: Report): Ring {
  const left = stretches.toReversed();
  const chain = left.splice(-1);
  while (left.length > 0) {
    const end = endOf(chain[chain.length - 1]);
    const next = takeNext(left, end, report);
    if (!next) report("ring-open", "has a ring that does not close", end);
    chain.push(next ?? left.splice(-1)[0]);
  }
  return close(chain, isHole, report);
}

/** Takes from `left`, which is in reverse order, the first stretch that begins or ends at `end`. A sound file has it next, and forward. */
function takeNext(left: Stretch[], end: Vertex, report: Report): Stretch | undefined {
  const place = left.findLastIndex((one) => isSame(startOf(one), end) || isSame(endOf(one), end));
  if (place < 0) return undefined;
  const [next] = left.splice(place, 1);
  const isForward = isSame(startOf(next), end);
  if (place < left.length || !isForward) report("ring-broken", "has edges that do not follow on", end);
  return isForward ? next : { ...next, vertices: next.vertices.toReversed() };
}

function close(chain: Stretch[], isHole: boolean, report: Report): Ring {
  const [xy, end] = [pathOf(chain), endOf(chain[chain.length - 1])];
  if (isSame(startOf(chain[0]), end)) return { xy, isHole };
  report("ring-open", "has a ring that does not close", end);
  xy.push(xy[0], xy[1]);
  return { xy, isHole };
}

/** A sound area has one shell, and the file is then believed. Otherwise the positions of the rings decide which are holes. */
export function polygonsOf(rings: Ring[]): Path[][] {
  const shells = rings.flatMap(({ xy, isHole }) => (isHole ? [] : [xy]));
  const holes = rings.flatMap(({ xy, isHole }) => (isHole ? [xy] : []));
  return shells.length === 1 ? [[...shells, ...holes]] : nestRings([...shells, ...holes]);
}
