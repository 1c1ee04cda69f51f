/** Judges and mends the features of a 3D dataset one by one, and builds their complex. */

import { Grid } from "../geometry/grid.js";
import type { Shape } from "../geometry/shape.js";
import { type Body, shapeOfBody, tidied } from "../geometry/space/body.js";
import { withMeasuresOf } from "../geometry/space/measures.js";
import type { Invalidity } from "../kernel/planar/validity.js";
import { buildComplex } from "../kernel/space/build.js";
import type { SpaceComplex } from "../kernel/space/complex.js";
import { mendBody } from "../kernel/space/mend.js";
import type { Problem } from "../problems/problem.js";
import { type Settings, tolerancesOf } from "../profiles/settings.js";
import type { SpaceJudge } from "../profiles/space-judge.js";

export interface Examined {
  /** As it came, with its rings closed. */
  shape: Shape | null;
  body: Body | null;
  /** If it was mended: what it is now, and why. */
  mended?: { shape: Shape; invalidity: Invalidity };
  /** Why it cannot go in. */
  problems: Problem[];
  /** Whether that is its dimension or its coordinates, and not its validity. */
  isMisfit?: boolean;
}

export function examine(
  judge: SpaceJudge,
  space: Space,
  given: Shape | null,
  name: string,
  mayMend: boolean,
): Examined {
  if (!given) return { shape: null, body: null, problems: [] };
  const shape = tidied(given);
  const body = judge.bodyOf(given);
  const misfit = judge.findMisfit(given, body, name);
  if (misfit) return { shape, body, problems: [misfit], isMisfit: true };
  const problems = judge.findFaults(body, name);
  if (problems.length === 0 || !mayMend) return { shape, body, problems };
  const tolerances = tolerancesOf(space);
  const { body: better, deeds } = mendBody(tolerances.frame.bodyInto(body), tolerances);
  const result = withMeasuresOf(
    { ...shapeOfBody(tolerances.frame.bodyOutOf(better)), sections: given.sections },
    given,
  );
  const left = judge.findFaults(judge.bodyOf(result), name);
  if (left.length > 0) return { shape, body, problems: left };
  const [{ message, location }] = problems;
  const reason = `${message.slice(`${name} is invalid: `.length)} (${deeds.join(", ")})`;
  const invalidity = { reason, location: location as Invalidity["location"] };
  return { shape, body: judge.bodyOf(result), mended: { shape: result, invalidity }, problems: [] };
}

export type Space = Pick<Settings, "crs" | "profile" | "planarity" | "resolution" | "tolerance">;

export const complexOf = (members: readonly { body: Body | null }[], space: Space): SpaceComplex =>
  buildComplex(
    members.map(({ body }) => body),
    tolerancesOf(space),
    new Grid(space.resolution),
  );
