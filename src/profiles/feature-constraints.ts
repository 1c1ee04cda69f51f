/** The constraints of a profile that one feature's geometry decides alone. */
import { LINE, type ShapeList } from "../geometry/shape-list.js";
import { findSelfContacts } from "../kernel/planar/exact-contacts.js";
import { findInvalidities } from "../kernel/planar/validity.js";
import type { Problem } from "../problems/problem.js";
import { describeFault, PART_TESTS, pathsOf, type Test } from "./feature-faults.js";
import { type ConstraintName, findProfile, type Profile } from "./profiles.js";
import { SpaceJudge, type SpaceSettings } from "./space-judge.js";

const TESTS: Partial<Record<ConstraintName, Test>> = {
  ...PART_TESTS,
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

/** For what is, or is to be, in a dataset. The kernel makes a structured 2D one's curves and surfaces simple. */
export function judgeOf(settings: SpaceSettings, spared?: ConstraintName): FeatureJudge | SpaceJudge {
  const profile = findProfile(settings.profile);
  if (profile.space === 3) return new SpaceJudge(settings);
  return new FeatureJudge(profile, (name) => name !== spared && (profile.storage === "free" || name === "dimension"));
}
