/** Judges the features of a file, as they stand, against any profile. */
import type { ShapeList } from "../geometry/shape-list.js";
import { findInvalidity } from "../kernel/planar/validity.js";
import type { Code } from "../problems/codes.js";
import { type Problem, problem } from "../problems/problem.js";
import { listSome, measure } from "../problems/wording.js";
import { judgeCurves } from "../profiles/curve-constraints.js";
import { FeatureJudge } from "../profiles/feature-constraints.js";
import { type ConstraintName, clauseOf, type Profile } from "../profiles/profiles.js";
import { Arrangement, type Contact, type Region } from "./arrangement.js";

const MOST_SUBJECTS = 12;

const CONTACTS: Record<Contact["kind"], [Code, (a: string, b: string) => string, hint: string]> = {
  points: ["nodes-coincide", (a, b) => `${a} and ${b} have a point at one position`, "Keep one of them."],
  point: ["node-on-edge", (a, b) => `${b} lies on ${a}, which has no vertex there`, "Put a vertex there."],
  vertex: ["node-on-edge", (a, b) => `a vertex of ${b} lies on ${a}, which has no vertex there`, "Put a vertex there."],
  crossing: ["edges-cross", (a, b) => `${a} and ${b} cross without a common vertex`, "Put a vertex there into both."],
};

export interface Coverage {
  cover: readonly string[];
  extent: string | null;
}

export class FileJudge {
  private arranged: Arrangement | undefined;
  /** Profiles differ in their clauses, and agree in what a constraint finds. */
  private readonly found = new Map<string, Problem[]>();

  /** Feature i has shape i, with finite coordinates. Each name is `layer/key`. */
  constructor(
    private readonly shapes: ShapeList,
    private readonly names: readonly string[],
    private readonly coverage: Coverage,
  ) {}

  /** With `isBrief`, it stops at the first constraint that is broken. */
  judge(profile: Profile, isBrief = false): Problem[] {
    const { shapes, names } = this;
    let all = [...shapes.sections.keys()].flatMap((f) => judgeCurves(profile, shapes.get(f), names[f]));
    for (const { name, clause } of profile.constraints) {
      if (isBrief && all.length > 0) break;
      const key = name === "dimension" ? profile.name : name;
      const findings = this.found.get(key) ?? this.find(name, profile);
      this.found.set(key, findings);
      // DGIWG has a clause for each kind of contact.
      const keepsClause = name === "disjoint-curves" && clause.startsWith("DGIWG");
      all = all.concat(keepsClause ? findings : findings.map((finding) => ({ ...finding, clause })));
    }
    return all;
  }

  private get arrangement(): Arrangement {
    const { shapes, names } = this;
    this.arranged ??= new Arrangement(shapes, new Set([...names.keys()].filter((f) => findInvalidity(shapes, f))));
    return this.arranged;
  }

  private find(constraint: ConstraintName, profile: Profile): Problem[] {
    const { names, coverage } = this;
    const details = { clause: clauseOf(profile, constraint) };
    const layerOf = (f: number): string => names[f].slice(0, names[f].indexOf("/"));
    const isExtent = (f: number): boolean => layerOf(f) === coverage.extent;
    const isCover = (f: number): boolean =>
      coverage.cover.length > 0 ? coverage.cover.includes(layerOf(f)) : !isExtent(f);
    const always = (): boolean => true;
    const describe = (code: Code) => (region: Region) =>
      problem(code, this.describe(code, region), { ...details, ...this.placeOf(region) });
    switch (constraint) {
      case "disjoint-curves":
        return this.arrangement.contacts.map(({ kind, features, location }) => {
          const [code, say, hint] = CONTACTS[kind];
          const [a, b] = features.map((f) => names[f]);
          return problem(code, say(a, a === b ? "another part of it" : b), {
            subjects: [...new Set([a, b])],
            location,
            hint,
          });
        });
      case "disjoint-surfaces":
        return this.arrangement.faces.overlaps(always).map(describe("faces-overlap"));
      case "partition":
        return this.arrangement.faces.gaps(always, always).map(describe("gap"));
      case "cover":
        return [
          ...this.arrangement.faces.overlaps(isCover).map(describe("features-overlap")),
          ...this.arrangement.faces.gaps(isCover, (features) => features.some(isExtent)).map(describe("gap")),
        ];
      default: {
        const judge = new FeatureJudge(profile, (name) => name === constraint);
        return judge.isIdle ? [] : names.flatMap((name, f) => judge.judge(this.shapes, f, name));
      }
    }
  }

  private placeOf({ features, location }: Region): Pick<Problem, "subjects" | "location"> {
    return { subjects: features.slice(0, MOST_SUBJECTS).map((f) => this.names[f]), location };
  }

  private describe(code: Code, { features, area }: Region): string {
    const names = features.map((f) => this.names[f]);
    const size = measure(area, 2);
    if (code !== "gap") return `${names[0]} overlaps ${listSome(names.slice(1), 3)} by ${size}`;
    return `there is a gap of ${size}${names.length > 0 ? ` beside ${listSome(names, 3)}` : ""}`;
  }
}
