/** The constraints of a profile that one feature's geometry decides alone. */
import type { Position } from "../geometry/shape.js";
import { HOLE, LINE, POINT, SHELL, type ShapeList } from "../geometry/shape-list.js";
import { findSelfContacts } from "../kernel/exact-contacts.js";
import { findInvalidities } from "../kernel/validity.js";
import type { Problem } from "../problems/problem.js";
import { describeFault, type Fault } from "./feature-faults.js";
import { type ConstraintName, findProfile, type Profile } from "./profiles.js";
import { SpaceJudge, type SpaceSettings } from "./space-judge.js";

type Test = (shapes: ShapeList, s: number, profile: Profile) => Fault[];

const pathsOf = ({ firstPath: { data } }: ShapeList, s: number): number[] =>
  Array.from({ length: data[s + 1] - data[s] }, (_, i) => data[s] + i);

const startOf = (shapes: ShapeList, p: number): Position => [shapes.path(p)[0], shapes.path(p)[1]];

const TESTS: Partial<Record<ConstraintName, Test>> = {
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
  "simple-curves": (shapes, s) =>
    pathsOf(shapes, s)
      .filter((p) => shapes.role.data[p] === LINE)
      .flatMap((p) => findSelfContacts(shapes.path(p)))
      .map((location) => ["simple-curves", "has a line that crosses or touches itself", location]),
  "valid-surfaces": (shapes, s) =>
    findInvalidities(shapes, s).map(({ reason, location }) => ["valid-surfaces", `is invalid: ${reason}`, location]),
};

/** Judges features one at a time, by those of a profile's constraints that `applies` picks. */
export class FeatureJudge {
  private readonly tests: Test[];

  constructor(
    private readonly profile: Profile,
    applies: (constraint: ConstraintName) => boolean = () => true,
  ) {
    this.tests = profile.constraints.flatMap(({ name }) => (applies(name) && TESTS[name]) || []);
  }

  get isIdle(): boolean {
    return this.tests.length === 0;
  }

  /** Requires: finite coordinates. */
  judge(shapes: ShapeList, s: number, name: string): Problem[] {
    const faults = this.tests.flatMap((test) => test(shapes, s, this.profile));
    return faults.map((fault) => describeFault(this.profile, name, fault));
  }
}

type Judge = Pick<FeatureJudge, "isIdle" | "judge">;

/** For what is, or is to be, in a dataset. The kernel makes a structured 2D one's curves and surfaces simple. */
export function judgeOf(settings: SpaceSettings, spared?: ConstraintName): Judge {
  const profile = findProfile(settings.profile);
  if (profile.space === 3) return new SpaceJudge(settings);
  return new FeatureJudge(profile, (name) => name !== spared && (profile.storage === "free" || name === "dimension"));
}
