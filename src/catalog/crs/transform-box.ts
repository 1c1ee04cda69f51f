/** A box in another coordinate system. */
import { isRecoverable } from "../../db/crs-rows.js";
import type { Session } from "../../db/session.js";
import { type Box, boxOf } from "../../geometry/box.js";
import { type Crs, isGeographic } from "../../geometry/crs/system.js";
import { TopostoreError } from "../../problems/problem.js";
import { transformInPlace, turnOf, wrapped } from "./transform.js";

export const STEPS = 16;
/** How many numbers a row of the lattice has. */
const ROW = 2 * (STEPS + 1);

/**
 * The box round a lattice of its points, since its sides bend, and it may hold a pole. Undefined if some have no place.
 * One that crosses the antimeridian goes on to the east of that.
 */
export async function transformBox(session: Session, box: Box, from: Crs, to: Crs): Promise<Box | undefined> {
  if (from.srid === to.srid) return box;
  const lattice = Float64Array.from({ length: ROW * (STEPS + 1) }, (_, i) => {
    const [axis, step] = i % 2 === 0 ? [0, (i % ROW) / 2] : [1, Math.floor(i / ROW)];
    return box[axis] + (step * (box[axis + 2] - box[axis])) / STEPS;
  });
  const failure = await session.attempt(
    () => transformInPlace(session, [lattice], from, to),
    (error) => error instanceof TopostoreError && error.code === "transform-failed" && isRecoverable(error),
  );
  if (failure) return undefined;
  const turn = turnOf(to);
  if (!turn) return boxOf(lattice);
  let holdsPole = false;
  for (let i = 2; i < lattice.length; i += 2) {
    const before = lattice[i % ROW === 0 ? i - ROW : i - 2];
    lattice[i] -= turn * Math.round((lattice[i] - before) / turn);
    holdsPole ||= i >= ROW && Math.abs(lattice[i] - lattice[i - ROW]) > turn / 2;
  }
  const [west, south, east, north] = boxOf(lattice);
  if (holdsPole && isGeographic(to)) return south + north > 0 ? [-180, south, 180, 90] : [-180, -90, 180, north];
  if (holdsPole || east - west >= turn) return [-turn / 2, south, turn / 2, north];
  const by = wrapped(west, turn) - west;
  return [west + by, south, east + by, north];
}
