/** What needs no kernel of the constraints that one 2D feature decides alone. The audit shares it. */
import type { Position } from "../geometry/shape.js";
import { HOLE, LINE, POINT, SHELL, type ShapeList } from "../geometry/shape-list.js";
import { type Problem, problem } from "../problems/problem.js";
import { type ConstraintName, clauseOf, type Profile } from "./profiles.js";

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

/** Release 0.1.0 stored invalid polygons under iso19137. They stay, and the audit only warns of them. */
export function describeStoredFault(profile: Profile, name: string, fault: Fault): Problem {
  const found = describeFault(profile, name, fault);
  const isKept = profile.standard === "ISO 19137" && fault[0] === "valid-surfaces";
  return isKept ? { ...found, severity: "warning", hint: "Give the feature a valid polygon." } : found;
}

export type Test = (shapes: ShapeList, s: number, profile: Profile) => Fault[];

export const pathsOf = ({ firstPath: { data } }: ShapeList, s: number): number[] =>
  Array.from({ length: data[s + 1] - data[s] }, (_, i) => data[s] + i);

const startOf = (shapes: ShapeList, p: number): Position => [shapes.path(p)[0], shapes.path(p)[1]];

/** The constraints that only count parts. */
export const PART_TESTS: Partial<Record<ConstraintName, Test>> = {
  dimension(shapes, s, { name, dimension }) {
    const p = pathsOf(shapes, s).findLast((path) => shapes.role.data[path] > (dimension > 0 ? LINE : POINT));
    if (p === undefined) return [];
    const fault = `is ${shapes.role.data[p] >= SHELL ? "an area" : "a line"}, and ${name} has only points${dimension > 0 ? " and lines" : ""}`;
    return [["dimension", fault, startOf(shapes, p)]];
  },
  "one-primitive"(shapes, s, { name }) {
    const parts = pathsOf(shapes, s).filter((p) => shapes.role.data[p] !== HOLE);
    if (parts.length < 2) return [];
    return [["one-primitive", `has ${parts.length} parts, and ${name} allows one`, startOf(shapes, parts[1])]];
  },
};
