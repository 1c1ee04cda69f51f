/** What a profile says about curves: which interpolations it has, and whether one curve may mix them. */
import type { CurveBook } from "../geometry/curves/curve-book.js";
import type { Section } from "../geometry/curves/segment.js";
import type { Curves } from "../geometry/curves/tracer.js";
import { Tracer } from "../geometry/curves/tracer.js";
import type { Path, Position, Shape } from "../geometry/shape.js";
import { type Problem, problem } from "../problems/problem.js";
import { clauseOf, type Profile } from "./profiles.js";

/** What the kernel must know of some sections, if there are any. */
export function curvesFor(profile: Profile, book: CurveBook, sections: readonly Section[]): Curves | undefined {
  if (sections.length === 0) return undefined;
  return { tracer: new Tracer(book, sections), needsJoints: clauseOf(profile, "one-segment") !== undefined };
}

/** A structured dataset parts its lines by nodes, and a ring may always be several curves. `isPrimitive` says that a line is one curve. */
export function judgeCurves(
  profile: Profile,
  shape: Shape | null,
  name: string,
  isPrimitive = profile.storage === "free",
): Problem[] {
  const { sections = [], lines = [] } = shape ?? {};
  const subjects = /[/:]/.test(name) ? [name] : [];
  const odd = profile.curves.length > 0 && sections.find(({ curve }) => !profile.curves.includes(curve.interpolation));
  if (odd) {
    const message = `${name} has a segment of the interpolation ${odd.curve.interpolation}, and ${profile.name} allows only ${profile.curves.join(", ")}`;
    const details = {
      subjects,
      location: endsOf(odd)[0],
      ...(profile.standard === "ISO 19137" && { clause: profile.standard }),
    };
    return [
      problem("interpolation-not-allowed", message, {
        ...details,
        hint: "Give its line instead, or use a profile of S-100, such as s100-2b.",
      }),
    ];
  }
  const isLimited = isPrimitive && sections.length > 0 && clauseOf(profile, "one-segment");
  return (isLimited ? lines : []).flatMap((line) => {
    const location = firstJoint(line, sections);
    const message = `${name} has a line whose interpolation changes, and ${profile.name} allows one for each curve`;
    return location
      ? [problem("mixed-interpolations", message, { subjects, location, hint: "Cut the line there into parts." })]
      : [];
  });
}

const endsOf = ({ stops }: Section): Position[] => [stops[0], stops[stops.length - 1]].map(([, x, y]) => [x, y]);

function firstJoint(line: Path, sections: readonly Section[]): Position | undefined {
  const kinds = new Set<string>();
  /** By one end of a section, and then by its other end, its interpolation. */
  const between = new Map<string, Map<string, string>>();
  for (const section of sections) {
    const ends = endsOf(section);
    for (const [i, end] of ends.entries()) {
      const others = between.get(String(end)) ?? new Map();
      between.set(String(end), others.set(String(ends[1 - i]), section.curve.interpolation));
    }
  }
  for (let i = 0; i < line.length - 2; ) {
    const at: Position = [line[i], line[i + 1]];
    const others = between.get(String(at));
    let next = i + 2;
    while (others && next < line.length && !others.has(`${line[next]},${line[next + 1]}`)) next += 2;
    const kind = others?.get(`${line[next]},${line[next + 1]}`);
    if (kinds.add(kind ?? "linear").size > 1) return at;
    i = kind ? next : i + 2;
  }
  return undefined;
}
