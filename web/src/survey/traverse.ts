/** A sketch whose sides are typed as legs. Its first step is the start, and each further one follows from a leg. */
import type { Coordinate } from "ol/coordinate.js";
import type { Ground } from "../../../src/geometry/survey/ground.js";
import { type Leg, positionsAlong, type Side } from "../../../src/geometry/survey/leg.js";
import { type Closure, closeOn, type Traverse, walk } from "../../../src/geometry/survey/traverse.js";
import type { Sketch } from "../edit/drawing.js";

/** What the user has typed. The service gets this, and not the corners that are shown. */
export type Survey = Omit<Traverse, "type" | "start">;

/** In degrees: an arc is shown as chords of about this angle. */
const CHORD_ANGLE = 3;

export const hasLegs = (sketch: Sketch | undefined): sketch is Sketch & { survey: Survey } =>
  !!sketch?.survey?.legs.length;

/** Legs begin at a sketch's only corner. */
export const takesLegs = (sketch: Sketch): boolean =>
  ["area", "line", "split"].includes(sketch.tool) && (hasLegs(sketch) || sketch.steps.flat().length === 1);

/** An area closes on its start. */
export const traverseOf = ({ tool, steps }: Sketch, survey: Survey): Traverse => ({
  type: "Traverse",
  start: steps[0][0],
  ...survey,
  ...(tool === "area" && { close: true }),
});

const shownAs = (side: Side, ground: Ground): Coordinate[] =>
  positionsAlong(side, Math.ceil(Math.abs(side.angle) / CHORD_ANGLE) || 1, ground);

/** Throws a TopostoreError if a leg cannot be read. */
export function surveyed(sketch: Sketch, survey: Survey, ground: Ground): Sketch {
  const sides = walk(traverseOf(sketch, survey), ground);
  return { ...sketch, survey, steps: [sketch.steps[0], ...sides.map((side) => shownAs(side, ground))] };
}

/** Undefined if it has no end to close on. */
export function closureOf(traverse: Traverse, ground: Ground): Closure | undefined {
  const goal = traverse.close === true ? traverse.start : traverse.close;
  return goal ? closeOn(goal, walk(traverse, ground), ground).closure : undefined;
}

export function describeLeg({
  bearing,
  distance,
  radius,
  length,
  chord,
  turn,
}: Leg): [direction: string, size: string] {
  if (radius === undefined) return [String(bearing), String(distance)];
  const size = length === undefined ? `chord ${chord}` : `arc ${length}`;
  return [String(bearing ?? "tangent"), `${size}, radius ${radius}, ${turn}`];
}
