/** Finds where a line or a ring meets itself. The verdict is exact, and only the place of a crossing is rounded. */
import { type Box, boxOf, growBox } from "../../geometry/box.js";
import { side } from "../../geometry/orientation.js";
import type { Path, Position } from "../../geometry/shape.js";

/** The segments from one vertex to a later one. */
interface Run {
  from: number;
  to: number;
  box: Box;
  halves?: [Run, Run];
}

const LEAF = 12;

/** A line may end where it starts. Requires: no vertex follows itself. */
export function findSelfContact(xy: Path): Position | undefined {
  const whole = runOf(xy, 0, xy.length / 2 - 1);
  return search(xy, whole, whole);
}

function runOf(xy: Path, from: number, to: number): Run {
  if (to - from <= LEAF) return { from, to, box: boxOf(xy, 2 * from, 2 * to + 2) };
  const [a, b] = [runOf(xy, from, (from + to) >> 1), runOf(xy, (from + to) >> 1, to)];
  return { from, to, box: growBox([...a.box], b.box), halves: [a, b] };
}

/** Requires: `a` is `b`, or comes before it. */
function search(xy: Path, a: Run, b: Run): Position | undefined {
  if (a !== b && areApart(xy, a, b)) return undefined;
  if (!a.halves && !b.halves) return searchLeaves(xy, a, b);
  for (const p of a.halves ?? [a]) {
    for (const q of b.halves ?? [b]) {
      const found = p.from <= q.from && search(xy, p, q);
      if (found) return found;
    }
  }
  return undefined;
}

/** By their boxes, or else by the line through the last segment of `a`, since boxes cannot tell long slanted segments apart. */
function areApart(xy: Path, a: Run, b: Run): boolean {
  if (a.box[0] > b.box[2] || b.box[0] > a.box[2] || a.box[1] > b.box[3] || b.box[1] > a.box[3]) return true;
  const sign = Math.sign(sideOf(xy, a.to - 1, b.from));
  for (let v = b.from; v <= b.to; v++) if (sign * sideOf(xy, a.to - 1, v) <= 0) return false;
  for (let v = a.from; v < a.to - 1; v++) if (sign * sideOf(xy, a.to - 1, v) > 0) return false;
  return true;
}

function searchLeaves(xy: Path, a: Run, b: Run): Position | undefined {
  for (let s = a.from; s < a.to; s++) {
    for (let t = Math.max(b.from, s + 1); t < b.to; t++) {
      const found = overlap(xy, 2 * s, 2 * t) && overlap(xy, 2 * s + 1, 2 * t + 1) && contactOf(xy, s, t);
      if (found) return found;
    }
  }
  return undefined;
}

/** Whether two segments overlap along an axis. `i` and `j` are the indexes of their first coordinates on it. */
const overlap = (xy: Path, i: number, j: number): boolean =>
  Math.max(xy[i], xy[i + 2]) >= Math.min(xy[j], xy[j + 2]) && Math.max(xy[j], xy[j + 2]) >= Math.min(xy[i], xy[i + 2]);

const sideOf = (xy: Path, s: number, v: number): number =>
  side(xy[2 * s], xy[2 * s + 1], xy[2 * s + 2], xy[2 * s + 3], xy[2 * v], xy[2 * v + 1]);

function endOn(xy: Path, s: number, v: number): Position | undefined {
  const isBetween = (i: number, value: number): boolean =>
    Math.min(xy[i], xy[i + 2]) <= value && value <= Math.max(xy[i], xy[i + 2]);
  const isOn = isBetween(2 * s, xy[2 * v]) && isBetween(2 * s + 1, xy[2 * v + 1]) && sideOf(xy, s, v) === 0;
  return isOn ? [xy[2 * v], xy[2 * v + 1]] : undefined;
}

/** Of segment s and a later one. Two that share a corner meet only if one turns back along the other. */
function contactOf(xy: Path, s: number, t: number): Position | undefined {
  if (t === s + 1) return endOn(xy, s, t + 1) ?? endOn(xy, t, s);
  const isClosing = s === 0 && 2 * t + 4 === xy.length && xy[0] === xy[2 * t + 2] && xy[1] === xy[2 * t + 3];
  const touch = endOn(xy, s, t) ?? endOn(xy, t, s + 1);
  if (touch || isClosing) return touch;
  const [start, end] = [sideOf(xy, t, s), sideOf(xy, t, s + 1)];
  if (Math.sign(start) * Math.sign(end) >= 0 || Math.sign(sideOf(xy, s, t)) * Math.sign(sideOf(xy, s, t + 1)) >= 0)
    return endOn(xy, s, t + 1) ?? endOn(xy, t, s);
  const along = (i: number): number => xy[i] + (start / (start - end)) * (xy[i + 2] - xy[i]);
  return [along(2 * s), along(2 * s + 1)];
}
