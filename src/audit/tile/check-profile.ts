/** Holds each feature to what its profile asks of one alone. */
import { emptyShape, type Path, type Position, type Shape } from "../../geometry/shape.js";
import { ShapeList } from "../../geometry/shape-list.js";
import { toWkb } from "../../geometry/wkb.js";
import type { Problem } from "../../problems/problem.js";
import { describeFault, type Fault } from "../../profiles/feature-faults.js";
import { type ConstraintName, findProfile, type Profile } from "../../profiles/profiles.js";
import { findSelfContact } from "./self-contact.js";
import type { Surface, Tile } from "./tile.js";

/** Requires: the shape's coordinates are the dataset's, and in range. */
export type ProfileCheck = (shape: Shape, name: string) => Problem[];

/** What only GEOS can decide is added to `surfaces`. Undefined if the profile asks nothing. */
export async function profileCheckOf(dataset: Tile["dataset"], surfaces: Surface[]): Promise<ProfileCheck | undefined> {
  const profile = findProfile(dataset.profile);
  if (profile.space === 3) {
    // This is all that the audit shares with the kernel: the validity of one 3D feature, which GEOS cannot judge.
    const judge = new (await import("../../profiles/space-judge.js")).SpaceJudge(dataset);
    return (shape, name) => judge.judge(new ShapeList([shape]), 0, name);
  }
  // In a complex, a feature is valid if it equals its primitives.
  const tests = profile.constraints.flatMap(({ name }) =>
    profile.storage === "free" || name === "dimension" ? (TESTS[name] ?? []) : [],
  );
  if (tests.length === 0) return undefined;
  return (shape, name) =>
    tests.flatMap((test) => {
      const fault = test(shape, profile, (wkb) => surfaces.push({ name, wkb }));
      return fault ? describeFault(profile, name, fault) : [];
    });
}

type Test = (shape: Shape, profile: Profile, defer: (wkb: Uint8Array) => void) => Fault | undefined;

const startOf = (xy: Path): Position | undefined => (xy.length > 0 ? [xy[0], xy[1]] : undefined);

const TESTS: Partial<Record<ConstraintName, Test>> = {
  dimension({ lines, polygons }, { name, dimension }) {
    const path = polygons[0]?.[0] ?? (dimension === 0 ? lines[0] : undefined);
    const fault = `is ${polygons.length > 0 ? "an area" : "a line"}, which ${name} does not have`;
    return path && ["dimension", fault, startOf(path)];
  },
  "one-primitive"({ points, lines, polygons }, { name }) {
    const parts = [...points, ...lines, ...polygons.map(([shell]) => shell)];
    return parts[1] && ["one-primitive", `has ${parts.length} parts, and ${name} allows one`, startOf(parts[1])];
  },
  "simple-curves"({ lines }) {
    const at = lines.map((line) => findSelfContact(withoutRepeats(line))).find(Boolean);
    return at && ["simple-curves", "has a line that crosses or touches itself", at];
  },
  "valid-surfaces"({ type, polygons }, _profile, defer) {
    // The polygons of a collection may overlap, so each is judged alone.
    const groups = type === "GeometryCollection" ? polygons.map((rings) => [rings]) : [polygons];
    return groups.map((group) => judgeSurface(group, defer)).find(Boolean);
  },
};

/** One ring is judged here, which is quicker than GEOS. Several go to GEOS, unless one is so malformed that it would throw. */
function judgeSurface(given: Path[][], defer: (wkb: Uint8Array) => void): Fault | undefined {
  const polygons = given.map((rings) => rings.map(withoutRepeats));
  const odd = polygons.flat().find((xy) => xy.length < 8 || xy[0] !== xy.at(-2) || xy[1] !== xy.at(-1));
  if (odd) return ["valid-surfaces", "is invalid: a ring is open, or has fewer than three corners", startOf(odd)];
  if (polygons.length === 0) return undefined;
  if (polygons.length > 1 || polygons[0].length > 1)
    return void defer(toWkb({ ...emptyShape("MultiPolygon"), polygons }));
  const at = findSelfContact(polygons[0][0]);
  return at && ["valid-surfaces", "is invalid: its boundary crosses or touches itself", at];
}

/** In x and y. Where a feature steps straight up or down, its primitives have one vertex too. */
export const withoutRepeats = (xy: Path): Path =>
  xy.filter((_, i) => i < 2 || xy[i & ~1] !== xy[(i & ~1) - 2] || xy[i | 1] !== xy[(i | 1) - 2]);
