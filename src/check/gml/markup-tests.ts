/** The constraints on how GML spells a geometry, which its shape no longer shows. */
import { type Element, type Place, placeOf } from "../../formats/gml/read/xml.js";
import type { Code } from "../../problems/codes.js";
import { type Problem, problem } from "../../problems/problem.js";
import { clauseOf, type Profile } from "../../profiles/profiles.js";

interface Rule {
  code: Code;
  hint: string;
  /** Undefined for a profile that does not ask this. */
  clause(profile: Profile): string | undefined;
  /** The words that follow the element's name, if it breaks the rule. */
  fault(element: Element): string | false | undefined;
}

const inDgiwg =
  (clause: string) =>
  ({ standard }: Profile): string | undefined =>
    standard.startsWith("DGIWG") ? clause : undefined;

const inPlane = (clause: string) => (profile: Profile) => (profile.space === 2 ? inDgiwg(clause)(profile) : undefined);

const isSegment = ({ parent }: Element): boolean => parent?.name === "segments";
const isPatches = ({ name }: Element): boolean => /^(p|polygonP|triangleP)atches$/.test(name);

/** Each class has one interpolation, whatever the profile. */
const fixed = (classes: RegExp, wanted: string, clause: string): Rule => ({
  code: "markup-not-allowed",
  hint: "Take the attribute out, or use the element of that interpolation.",
  clause: () => clause,
  fault: ({ name, attributes: { interpolation = wanted } }) =>
    interpolation !== wanted &&
    classes.test(name) &&
    `has the interpolation "${interpolation.slice(0, 40)}", and can have only "${wanted}"`,
});

const RULES: Rule[] = [
  fixed(/^LineStringSegment$/, "linear", "DGIWG-100 C12"),
  fixed(/^Geodesic(String)?$/, "geodesic", "DGIWG-100 C13"),
  fixed(/^(Arc(String)?|Circle)$/, "circularArc3Points", "DGIWG-100 C14"),
  fixed(/^(PolygonPatch|Triangle|Rectangle)$/, "planar", "DGIWG-113 S21"),
  {
    code: "markup-not-allowed",
    hint: "Name the system on the geometry, or on an envelope round it.",
    clause: inDgiwg("DGIWG-113 S17"),
    fault: ({ name, attributes }) =>
      attributes.srsName !== undefined && /^pos(List)?$/.test(name) && "names a system of its own",
  },
  {
    code: "markup-not-allowed",
    hint: "Give its coordinates in a gml:pos.",
    clause: inDgiwg("DGIWG-113 S18"),
    fault: ({ name, parent }) =>
      (name === "pointProperty" || name === "pointRep") &&
      !!parent?.isGml &&
      (isSegment(parent) || /^(LineString|LinearRing|controlPoint)$/.test(parent.name)) &&
      "takes a position from a Point",
  },
  {
    code: "markup-not-allowed",
    hint: "Take the attribute out.",
    clause: inDgiwg("DGIWG-113 S20"),
    fault(element) {
      const isStated = (name: string): boolean => /^numDerivative/.test(name) && Number(element.attributes[name]) !== 0;
      const name = isSegment(element) && Object.keys(element.attributes).find(isStated);
      return name && `has ${name}`;
    },
  },
  {
    code: "markup-not-allowed",
    hint: "Make each segment a curve of its own.",
    clause: (profile) => clauseOf(profile, "one-segment") && "DGIWG-100 6.4.6",
    fault: ({ name, children: { length } }) =>
      name === "segments" && length > 1 && `holds ${length} segments, and a curve may have one`,
  },
  {
    code: "markup-not-allowed",
    hint: "Make each patch a surface of its own.",
    clause: inPlane("DGIWG-100 C15; DGIWG-113 S14"),
    fault: (element) =>
      isPatches(element) &&
      element.children.length > 1 &&
      `holds ${element.children.length} patches, and a surface in the plane is one polygon`,
  },
  {
    code: "markup-not-allowed",
    hint: "Write it as a gml:Polygon.",
    clause: inPlane("DGIWG-100 C8"),
    fault: ({ name, parent }) => !!parent && isPatches(parent) && name !== "PolygonPatch" && "is not a PolygonPatch",
  },
  {
    code: "markup-not-allowed",
    hint: "Give it a patch, or leave the surface out.",
    clause: inDgiwg("DGIWG-113 S15"),
    fault: (element) => isPatches(element) && element.children.length === 0 && "holds no patch",
  },
  {
    code: "multi-geometry",
    hint: "Join its members into one primitive.",
    clause: (profile) => clauseOf(profile, "one-primitive"),
    fault({ name, children }) {
      if (/^(Topo(Complex|Curve|Surface)|GeometricComplex)$/.test(name)) return "is more than a single primitive";
      const count = /^Composite/.test(name) ? children.filter((child) => child.name.endsWith("Member")).length : 0;
      return count > 1 && `is made of ${count} primitives`;
    },
  },
];

/** Sees each element of a file at its end tag. A rule is reported once, at its first breach. */
export class MarkupTests {
  private readonly rules: { rule: Rule; clause: string; count: number; first?: Place & { words: string } }[];

  constructor(profile: Profile) {
    this.rules = RULES.flatMap((rule) => {
      const clause = rule.clause(profile);
      return clause ? { rule, clause, count: 0 } : [];
    });
  }

  see(element: Element): void {
    if (!element.isGml) return;
    for (const entry of this.rules) {
      const fault = entry.rule.fault(element);
      if (!fault) continue;
      entry.count++;
      entry.first ??= { ...placeOf(element), words: `gml:${element.name} at line ${element.line} ${fault}` };
    }
  }

  get findings(): Problem[] {
    return this.rules.flatMap(({ rule: { code, hint }, clause, count, first }) => {
      if (!first) return [];
      const message = first.words + (count > 1 ? ` (and ${count - 1} more like it)` : "");
      return problem(code, message, { subjects: first.id === undefined ? [] : [first.id], clause, hint });
    });
  }
}
