/** The constraints of a profile that one feature's geometry decides alone. */
import type { Position } from "../geometry/shape.js";
import { HOLE, LINE, POINT, SHELL, type ShapeList } from "../geometry/shape-list.js";
import { findSelfContacts } from "../kernel/exact-contacts.js";
import { findInvalidities } from "../kernel/validity.js";
import type { Code } from "../problems/codes.js";
import { type Problem, problem } from "../problems/problem.js";
import { type ConstraintName, findProfile, type Profile } from "./profiles.js";
import { SpaceJudge, type SpaceSettings } from "./space-judge.js";

interface Fault {
  /** To follow the feature's name. */
  fault: string;
  location: Position;
}

interface FeatureConstraint {
  code: Code;
  hint: string;
  find(shapes: ShapeList, s: number, profile: Profile): Fault[];
}

const pathsOf = ({ firstPath: { data } }: ShapeList, s: number): number[] =>
  Array.from({ length: data[s + 1] - data[s] }, (_, i) => data[s] + i);

const startOf = (shapes: ShapeList, p: number): Position => [shapes.path(p)[0], shapes.path(p)[1]];

const CONSTRAINTS: Partial<Record<ConstraintName, FeatureConstraint>> = {
  dimension: {
    code: "dimension-exceeded",
    hint: "Leave it out, or use a profile of a higher dimension.",
    find(shapes, s, { name, dimension }) {
      const p = pathsOf(shapes, s).findLast((path) => shapes.role.data[path] > (dimension > 0 ? LINE : POINT));
      if (p === undefined) return [];
      const fault = `is ${shapes.role.data[p] >= SHELL ? "an area" : "a line"}, and ${name} has only points${dimension > 0 ? " and lines" : ""}`;
      return [{ fault, location: startOf(shapes, p) }];
    },
  },
  "one-primitive": {
    code: "multi-geometry",
    hint: "Make each part a feature of its own.",
    find(shapes, s, { name }) {
      const parts = pathsOf(shapes, s).filter((p) => shapes.role.data[p] !== HOLE);
      return parts.length > 1
        ? [{ fault: `has ${parts.length} parts, and ${name} allows one`, location: startOf(shapes, parts[1]) }]
        : [];
    },
  },
  "simple-curves": {
    code: "curve-not-simple",
    hint: "Cut the line there into parts, which may cross each other.",
    find: (shapes, s) =>
      pathsOf(shapes, s)
        .filter((p) => shapes.role.data[p] === LINE)
        .flatMap((p) => findSelfContacts(shapes.path(p)))
        .map((location) => ({ fault: "has a line that crosses or touches itself", location })),
  },
  "valid-surfaces": {
    code: "invalid-geometry",
    hint: "Correct it. An import or a promotion can repair it for you, with --on-invalid fix.",
    find: (shapes, s) =>
      findInvalidities(shapes, s).map(({ reason, location }) => ({ fault: `is invalid: ${reason}`, location })),
  },
};

/** Judges features one at a time, by those of a profile's constraints that `applies` picks. */
export class FeatureJudge {
  private readonly tests: (FeatureConstraint & { clause: string })[];

  constructor(
    private readonly profile: Profile,
    applies: (constraint: ConstraintName) => boolean = () => true,
  ) {
    this.tests = profile.constraints.flatMap(({ name, clause }) => {
      const constraint = CONSTRAINTS[name];
      return constraint && applies(name) ? [{ ...constraint, clause }] : [];
    });
  }

  get isIdle(): boolean {
    return this.tests.length === 0;
  }

  /** Requires: finite coordinates. */
  judge(shapes: ShapeList, s: number, name: string): Problem[] {
    return this.tests.flatMap(({ code, hint, clause, find }) =>
      find(shapes, s, this.profile).map(({ fault, location }) =>
        problem(code, `${name} ${fault}`, { subjects: [name], location, clause, hint }),
      ),
    );
  }
}

export type Judge = Pick<FeatureJudge, "isIdle" | "judge">;

/** For what is, or is to be, in a dataset. The kernel makes a structured 2D one's curves and surfaces simple. */
export function judgeOf(settings: SpaceSettings, spared?: ConstraintName): Judge {
  const profile = findProfile(settings.profile);
  if (profile.space === 3) return new SpaceJudge(settings);
  return new FeatureJudge(profile, (name) => name !== spared && (profile.storage === "free" || name === "dimension"));
}
