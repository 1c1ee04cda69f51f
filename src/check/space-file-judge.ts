/** Judges the features of a file, as they stand, against any 3D profile. */
import { LOCAL } from "../geometry/crs/system.js";
import type { CurveBook } from "../geometry/curves/curve-book.js";
import { Grid } from "../geometry/grid.js";
import type { Tolerances } from "../geometry/reach.js";
import { emptyShape } from "../geometry/shape.js";
import type { ShapeList } from "../geometry/shape-list.js";
import { bodyOf, edgesOf, type ShellEdge } from "../geometry/space/body.js";
import type { Shell } from "../geometry/space/facet.js";
import { PLAIN_FRAME } from "../geometry/space/frame.js";
import { distance, nearestOn } from "../geometry/space/vector.js";
import { buildComplex, findCavities } from "../kernel/space/build.js";
import type { SpaceComplex } from "../kernel/space/complex.js";
import { type Problem, problem } from "../problems/problem.js";
import { measure } from "../problems/wording.js";
import { clauseOf, type Profile } from "../profiles/profiles.js";
import { newSettings, tolerancesOf } from "../profiles/settings.js";
import { describeClash, locationOf, SpaceJudge, type SpaceSettings } from "../profiles/space-judge.js";

export class SpaceFileJudge {
  /** By dimension, which decides what is a solid. */
  private readonly complexes = new Map<number, SpaceComplex>();

  private readonly settings: Tolerances & Omit<SpaceSettings, "profile">;

  /** Feature i has shape i, with finite x and y. It is judged as in a new dataset of the book's system. */
  constructor(
    private readonly shapes: ShapeList,
    private readonly names: readonly string[],
    book: CurveBook,
    planarity?: number,
    /** Whether the shapes are the primitives of a complex. */
    private readonly areCells = false,
  ) {
    const settings = newSettings({ ...LOCAL, definition: book.crs }, { profile: "L1.3D.3d", planarity });
    this.settings = { ...settings, ...tolerancesOf(settings) };
  }

  /** Requires: a structured profile of that dimension has been judged in full. */
  complexAt(dimension: number): SpaceComplex {
    return this.complexes.get(dimension) as SpaceComplex;
  }

  /** What other solids leave of a solid is pinched where they touch each other. No simple solid could stand for that cell. */
  private isPinchedByOthers(f: number, { code, location = [0, 0] }: Problem): boolean {
    const { shapes, areCells } = this;
    const { reach, frame = PLAIN_FRAME } = this.settings;
    const shellsOf = (s: number): Shell[] => bodyOf(shapes.get(s) ?? emptyShape("MultiPolygon"), true).solids.flat();
    if (!areCells || code !== "not-manifold" || shellsOf(f).length === 0) return false;
    const at = frame.into([location[0], location[1], location[2] ?? 0]);
    const isThere = ({ ends }: ShellEdge): boolean =>
      distance(nearestOn(frame.into(ends[0]), frame.into(ends[1]), at), at) <= reach;
    const solids = [...shapes.polyhedra].flatMap(([s, own]) => (s !== f && own.length > 0 ? s : []));
    return solids.some((s) => shellsOf(s).some((shell) => edgesOf(shell).some(isThere)));
  }

  /** With `isBrief`, it stops at the first feature that fails. Invalid features are left out of the tests between features. */
  judge(profile: Profile, isBrief = false): Problem[] {
    const { shapes, names, settings } = this;
    const judge = new SpaceJudge({ ...settings, profile: profile.name });
    const findings: Problem[] = [];
    const bodies = names.map((name, f) => {
      const shape = isBrief && findings.length > 0 ? null : shapes.get(f);
      if (!shape) return null;
      const body = judge.bodyOf(shape);
      const misfit = judge.findMisfit(shape, body, name);
      const own = misfit
        ? [misfit]
        : judge.findFaults(body, name, true).filter((one) => !this.isPinchedByOthers(f, one));
      findings.push(...own);
      return own.length > 0 ? null : body;
    });
    if (profile.storage === "free" || (isBrief && findings.length > 0)) return findings;
    const complex =
      this.complexes.get(profile.dimension) ??
      buildComplex(bodies, { ...settings, isSeamless: true }, new Grid(settings.resolution));
    this.complexes.set(profile.dimension, complex);
    const clause = clauseOf(profile, "partition");
    const cavities = clause && findings.length + complex.clashes.length === 0 ? findCavities(complex, settings) : [];
    return findings.concat(
      complex.clashes.concat(complex.joins).map((clash) => describeClash(clash, (f) => names[f])),
      cavities.map(({ face, volume }) =>
        problem("gap", `there is a gap of ${measure(volume, 3)} beside ${names[face.feature]}`, {
          subjects: [names[face.feature]],
          location: locationOf(face.point),
          clause,
        }),
      ),
    );
  }
}
