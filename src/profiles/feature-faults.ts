/** The words for the constraints that one 2D feature decides alone. The audit shares these, and has tests of its own. */
import type { Position } from "../geometry/shape.js";
import { type Problem, problem } from "../problems/problem.js";
import { clauseOf, type Profile } from "./profiles.js";

const WORDING = {
  dimension: ["dimension-exceeded", "Leave it out, or use a profile of a higher dimension."],
  "one-primitive": ["multi-geometry", "Make each part a feature of its own."],
  "simple-curves": ["curve-not-simple", "Cut the line there into parts, which may cross each other."],
  "valid-surfaces": [
    "invalid-geometry",
    "Correct it. An import or a promotion can repair it for you, with --on-invalid fix.",
  ],
} as const;

/** `fault` follows the feature's name. */
export type Fault = [constraint: keyof typeof WORDING, fault: string, location?: Position];

export function describeFault(profile: Profile, name: string, [constraint, fault, location]: Fault): Problem {
  const [code, hint] = WORDING[constraint];
  return problem(code, `${name} ${fault}`, { subjects: [name], location, clause: clauseOf(profile, constraint), hint });
}
