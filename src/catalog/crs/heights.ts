/** Heights on their way to another coordinate system: their unit, their direction and the surface that they are measured from. */

import { isProjFailure } from "../../db/crs-rows.js";
import type { Session } from "../../db/session.js";
import { sameDatum } from "../../geometry/crs/datums.js";
import { type Crs, describeCrs } from "../../geometry/crs/system.js";
import { heightFactor, referenceOf, sameSurface } from "../../geometry/crs/vertical.js";
import { TopostoreError } from "../../problems/problem.js";
import { findShift, type Point3, type Shift } from "./vertical-shift.js";

export interface HeightChange {
  from: Crs;
  to: Crs;
  /** For the unit. It is negative between heights and depths. */
  factor: number;
  /** Set if the surfaces differ. */
  shift?: Shift;
  /** Whose heights they are, for a refusal. */
  what: string;
}

/** Vertices in the system that a change starts from. A height is NaN where there is none. */
export interface Raised {
  xy: ArrayLike<number>;
  z: number[];
}

const SAME_HINT = "If both are measured from the same surface, say so with --same-heights.";
const BATCH_POINTS = 100_000;

/** The change for heights that are known to be measured from one surface. */
export function unitChange(what: string, from: Crs, to: Crs): HeightChange {
  const [a, b] = [referenceOf(from), referenceOf(to)];
  return { what, from, to, factor: heightFactor(from, to) * (a && b && a.isDepth !== b.isDepth ? -1 : 1) };
}

/** Refuses unless both systems state a vertical reference, or neither does, or the user says that they are the same. */
export async function planHeights(
  session: Session,
  what: string,
  from: Crs,
  to: Crs,
  areSame = false,
): Promise<HeightChange> {
  const change = unitChange(what, from, to);
  const [a, b] = [referenceOf(from), referenceOf(to)];
  if (areSame || !from.definition || !to.definition || (!a && !b)) return change;
  if (!a || !b) throw unstatedHeights(what, from, to);
  if (sameSurface(a, b) && (!a.isEllipsoid || sameDatum(from.definition, to.definition))) return change;
  const shift = await findShift(session, { crs: from, ...a }, { crs: to, ...b });
  if (!shift) throw noShift(change);
  return { ...change, shift };
}

/** Changes the heights in place. Equal positions give equal results. */
export async function changeHeights(session: Session, change: HeightChange, paths: readonly Raised[]): Promise<void> {
  const { factor, shift } = change;
  if (!shift) {
    for (const { z } of factor === 1 ? [] : paths) for (let v = 0; v < z.length; v++) z[v] = z[v] * factor + 0;
    return;
  }
  const vertices = paths.flatMap((path) => path.z.flatMap((z, v) => (Number.isFinite(z) ? { path, v } : [])));
  for (let first = 0; first < vertices.length; first += BATCH_POINTS) {
    const batch = vertices.slice(first, first + BATCH_POINTS);
    const points = batch.map(({ path: { xy, z }, v }): Point3 => [xy[2 * v], xy[2 * v + 1], z[v]]);
    const heights = await shift(session, points).catch((error: unknown) => {
      throw isProjFailure(error) ? noShift(change) : error;
    });
    const failed = heights.findIndex((z) => !Number.isFinite(z));
    if (failed >= 0) throw noShift(change, points[failed]);
    for (const [i, { path, v }] of batch.entries()) path.z[v] = heights[i];
  }
}

export function unstatedHeights(what: string, from: Crs, to: Crs): TopostoreError {
  const [a, b] = [referenceOf(from), referenceOf(to)];
  const message = a
    ? `the heights of ${what} are measured from "${a.name}", and it is not known what those in ${describeCrs(to)} are measured from`
    : `it is not known what the heights of ${what} are measured from, and those in ${describeCrs(to)} are measured from "${b?.name}"`;
  return new TopostoreError("transform-failed", message, { hint: SAME_HINT });
}

function noShift({ what, from, to }: HeightChange, at?: Point3): TopostoreError {
  const [a, b] = [from, to].map((crs) => `"${referenceOf(crs)?.name}" in ${describeCrs(crs)}`);
  const where = at ? ` at (${at[0]}, ${at[1]})` : "";
  const message = `the database's PROJ has no grid or formula to transform the heights of ${what}${where} from ${a} to ${b}`;
  return new TopostoreError("transform-failed", message, {
    hint: `Install the grid on the database's server, or transform the heights beforehand. ${SAME_HINT}`,
  });
}
