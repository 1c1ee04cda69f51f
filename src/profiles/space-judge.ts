/** The constraints of a 3D profile: those that one feature decides alone, and the words for what two do to each other. */
import type { CrsDefinition } from "../geometry/crs/definition.js";
import { Grid } from "../geometry/grid.js";
import { pathsOf, type Shape } from "../geometry/shape.js";
import type { ShapeList } from "../geometry/shape-list.js";
import { type Body, bodyOf, dimensionOf, verticesOf } from "../geometry/space/body.js";
import { SpaceFrame } from "../geometry/space/frame.js";
import type { Vec } from "../geometry/space/vector.js";
import { findBodyFaults } from "../kernel/space/shell-faults.js";
import type { Clash } from "../kernel/space/soup.js";
import type { Code } from "../problems/codes.js";
import { type Problem, problem } from "../problems/problem.js";
import { clauseOf, findProfile, type Profile } from "./profiles.js";

export interface SpaceSettings {
  crs: { definition?: CrsDefinition };
  profile: string;
  planarity: number;
  resolution: number;
}

const KINDS = ["point", "line", "surface", "solid"];

export const locationOf = ([x, y, z]: Vec): Problem["location"] => (Number.isNaN(z) ? [x, y] : [x, y, z]);

export class SpaceJudge {
  readonly isIdle = false;
  readonly profile: Profile;
  private readonly limit: number;
  private readonly frame: SpaceFrame;

  constructor(private readonly settings: SpaceSettings) {
    this.profile = findProfile(settings.profile);
    this.frame = new SpaceFrame(settings.crs.definition);
    this.limit = new Grid(settings.resolution).limit / this.frame.scale;
  }

  /** A closed surface is a solid only in a profile that has solids. */
  bodyOf(shape: Shape): Body {
    return bodyOf(shape, this.profile.dimension === 3);
  }

  /** Requires: x and y are finite. */
  judge(shapes: ShapeList, s: number, name: string): Problem[] {
    const shape = shapes.get(s);
    if (!shape) return [];
    const body = this.bodyOf(shape);
    const misfit = this.findMisfit(shape, body, name);
    return misfit ? [misfit] : this.findFaults(body, name);
  }

  /** What no repair can help. */
  findMisfit(shape: Shape, body: Body, name: string): Problem | undefined {
    const { profile, limit } = this;
    const subjects = [name];
    const foreign = findForeignCurve(profile, shape, name);
    if (foreign) return foreign;
    const odd = verticesOf(body).find(([, , z]) => !(Math.abs(z) <= limit));
    if (odd && Number.isNaN(odd[2])) {
      return problem("heights-missing", `${name} has a vertex without a height, and ${profile.name} is 3D`, {
        subjects,
        location: locationOf(odd),
        hint: "Give every vertex a Z.",
      });
    }
    if (odd) {
      return problem("coordinate-out-of-range", `${name} has the height ${odd[2]}, which is beyond ±${limit}`, {
        subjects,
        location: locationOf(odd),
        hint: "It may stand for a missing value. Correct it.",
      });
    }
    if (dimensionOf(body) <= profile.dimension) return undefined;
    return problem("dimension-exceeded", `${name} is a ${KINDS[dimensionOf(body)]}, and ${profile.name} has none`, {
      subjects,
      location: locationOf(verticesOf(body).at(-1) as Vec),
      clause: clauseOf(profile, "dimension"),
      hint: "Leave it out, or use a profile of a higher dimension.",
    });
  }

  /** Requires: it is no misfit. As in the plane, a complex makes its lines simple by nodes, unless they are judged `asGiven`. */
  findFaults(body: Body, name: string, asGiven = false): Problem[] {
    if (!clauseOf(this.profile, "simple-curves")) return [];
    const faults = findBodyFaults(
      this.frame.bodyInto(body),
      this.settings.planarity,
      asGiven || this.profile.storage === "free",
    );
    return faults.map(({ code, reason, at }) =>
      problem(code, `${name} is invalid: ${reason}`, {
        subjects: [name],
        location: locationOf(this.frame.outOf(at)),
        hint: code === "not-planar" ? "Correct it, or allow more with --planarity." : "Correct it.",
      }),
    );
  }
}

/** Requires: its curves have not been drawn. */
function findForeignCurve({ name: profile, curves }: Profile, shape: Shape, name: string): Problem | undefined {
  const segments = pathsOf(shape).flatMap((path) => path.segments ?? []);
  const odd = segments.find(({ interpolation }) => curves.length > 0 && !curves.includes(interpolation));
  const message = `${name} has a segment of the interpolation ${odd?.interpolation}, and ${profile} allows only ${curves.join(", ")}`;
  const [x, y] = odd?.coordinates[0] ?? [];
  return (
    odd &&
    problem("interpolation-not-allowed", message, {
      subjects: [name],
      location: [x, y],
      hint: "Give its line instead.",
    })
  );
}

const CUT = "Cut them where they meet. An import does that for you.";
const JOIN = "Put a vertex there. An import does that for you.";

const CLASHES: Partial<Record<Code, [say: (a: string, b: string) => string, hint: string]>> = {
  "primitives-intersect": [(a, b) => `${a} passes through ${b}`, CUT],
  "solids-overlap": [
    (a, b) => `${a} shares some space with ${b}`,
    "An import cuts the solids of different features into cells. Those of one feature must be apart.",
  ],
  "cannot-join": [
    (a, b) => `${a} lies too close to ${b} to tell how they meet`,
    "Give them the same vertices there, or use a dataset with another --tolerance or --planarity.",
  ],
  "nodes-coincide": [(a, b) => `a vertex of ${a} is all but at one of ${b}`, "Give both the same position."],
  "node-on-edge": [(a, b) => `a vertex of ${a} lies on an edge of ${b}, which has no vertex there`, JOIN],
  "edges-cross": [(a, b) => `${a} and ${b} cross without a common vertex`, JOIN],
  "faces-overlap": [(a, b) => `a face of ${a} is not cut where it meets ${b}`, "Cut it. An import does that for you."],
};

export function describeClash({ code, features, at }: Clash, nameOf: (feature: number) => string): Problem {
  const [a, b] = features.map(nameOf);
  const [say, hint] = CLASHES[code] as NonNullable<(typeof CLASHES)[Code]>;
  return problem(code, say(a, a === b ? "another part of it" : b), {
    subjects: [...new Set([a, b])],
    location: locationOf(at),
    clause: "DGIWG-113 S5",
    hint,
  });
}
