/** Whether a dataset can hold what the sources have: it picks the profile of a new dataset, and names what would be lost. */
import { droppedHeights, droppedMeasures, needsSpace } from "../../geometry/coordinates.js";
import type { Source } from "../../intake/source.js";
import { type Problem, problem, TopostoreError } from "../../problems/problem.js";
import { DEFAULT_PROFILE, DEFAULT_SPACE_PROFILE, findProfile } from "../../profiles/profiles.js";

/** The profile of a new dataset for which none is named. */
export function profileFor(sources: readonly Source[], warnings: Problem[]): string {
  if (sources.some(({ hasPolyhedra, hasWall, hasUprightArc }) => hasPolyhedra || hasWall || hasUprightArc)) {
    const message = `the data is 3D, so the dataset has the profile ${DEFAULT_SPACE_PROFILE}`;
    warnings.push(problem("profile-assumed", message, { hint: "Choose another with --profile." }));
    return DEFAULT_SPACE_PROFILE;
  }
  const { curves } = findProfile(DEFAULT_PROFILE);
  const odd = sources.flatMap(({ interpolations }) => [...interpolations]).find((one) => !curves.includes(one));
  if (!odd) return DEFAULT_PROFILE;
  const message = `${DEFAULT_PROFILE} has no ${odd} curves, so the dataset has the profile s100-2b`;
  warnings.push(problem("profile-assumed", message, { hint: "Choose another with --profile." }));
  return "s100-2b";
}

/** For a dataset without heights, unless the user has asked to leave them out. */
export function refuseOrdinates(sources: readonly Source[], dataset: string): void {
  const source = sources.find(({ hasOrdinateValues }) => hasOrdinateValues);
  if (!source) return;
  const what = source.hasHeights ? "heights" : "M values";
  throw new TopostoreError("needs-heights", `${source.layer.file} has ${what}, and dataset "${dataset}" keeps none`, {
    hint: "To import it without them, pass --z none. To keep them, import it into a new dataset.",
  });
}

/** Warns of the heights and measures that are left out. */
export function droppedOrdinates(sources: readonly Source[], keepsHeights: boolean): Problem[] {
  const filesWith = (test: (source: Source) => boolean | undefined): string[] => [
    ...new Set(sources.filter(test).map(({ layer }) => layer.file)),
  ];
  return [
    ...filesWith(({ hasHeights }) => hasHeights && !keepsHeights).map((file) => droppedHeights(file)),
    ...filesWith(({ hasMeasures }) => hasMeasures && !keepsHeights).map((file) => droppedMeasures(file)),
    ...filesWith(({ layer }) => layer.hasMeasures).map((file) =>
      problem("measures-dropped", `${file} has more numbers in a position than are read from its format`),
    ),
  ];
}

/** For a 2D dataset with heights, in which an upright arc would become a straight line. */
export function refuseUprightArcs(sources: readonly Source[]): void {
  const source = sources.find(({ hasUprightArc }) => hasUprightArc);
  if (source) throw needsSpace(source.layer.file, [], "has an upright arc");
}
