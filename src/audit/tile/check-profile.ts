/** Holds each feature to what its profile asks of one alone. */
import { originalDefinition } from "../../db/crs-rows.js";
import { emptyShape, type Path, type Shape } from "../../geometry/shape.js";
import { ShapeList } from "../../geometry/shape-list.js";
import { toWkb } from "../../geometry/wkb.js";
import type { Problem } from "../../problems/problem.js";
import { describeStoredFault, type Fault, PART_TESTS } from "../../profiles/feature-faults.js";
import { findProfile } from "../../profiles/profiles.js";
import { findSelfContact } from "./self-contact.js";
import type { Surface, Tile } from "./tile.js";

/** Requires: the shape's coordinates are the dataset's, and in range. */
export type ProfileCheck = (shape: Shape, name: string) => Problem[];

/** What only GEOS can decide is added to `surfaces`. Undefined if the profile asks nothing. */
export async function profileCheckOf(dataset: Tile["dataset"], surfaces: Surface[]): Promise<ProfileCheck | undefined> {
  const profile = findProfile(dataset.profile);
  if (profile.space === 3) {
    // This is all that the audit shares with the kernel: the validity of one 3D feature, which GEOS cannot judge.
    const judge = new (await import("../../profiles/space-judge.js")).SpaceJudge({
      ...dataset,
      crs: { definition: originalDefinition(dataset) },
    });
    return (shape, name) => judge.judge(new ShapeList([shape]), 0, name);
  }
  // In a complex, a feature is valid if it equals its primitives.
  const asked = profile.constraints.filter(({ name }) => profile.storage === "free" || name === "dimension");
  if (asked.length === 0) return undefined;
  return (shape, name) =>
    asked
      .flatMap(({ name: constraint }) => {
        if (constraint === "simple-curves") return shape.lines.flatMap(judgeLine);
        if (constraint !== "valid-surfaces") return PART_TESTS[constraint]?.(new ShapeList([shape]), 0, profile) ?? [];
        // The polygons of a collection may overlap, so each is judged alone.
        const groups = shape.type === "GeometryCollection" ? shape.polygons.map((rings) => [rings]) : [shape.polygons];
        return groups.flatMap((group) => judgeSurface(group, (wkb) => surfaces.push({ name, wkb })));
      })
      .map((fault) => describeStoredFault(profile, name, fault));
}

function judgeLine(line: Path): Fault[] {
  const at = findSelfContact(withoutRepeats(line));
  return at ? [["simple-curves", "has a line that crosses or touches itself", at]] : [];
}

/** One ring is judged here, which is quicker than GEOS. Several go to GEOS, unless one is so malformed that it would throw. */
function judgeSurface(given: Path[][], defer: (wkb: Uint8Array) => void): Fault[] {
  const polygons = given.map((rings) => rings.map(withoutRepeats));
  const rings = polygons.flat();
  const odd = rings.find((xy) => xy.length < 8 || xy[0] !== xy.at(-2) || xy[1] !== xy.at(-1));
  if (odd)
    return [["valid-surfaces", "is invalid: a ring is open or too short", odd.length ? [odd[0], odd[1]] : undefined]];
  if (rings.length > 1) defer(toWkb({ ...emptyShape("MultiPolygon"), polygons }));
  const at = rings.length === 1 && findSelfContact(rings[0]);
  return at ? [["valid-surfaces", "is invalid: its boundary crosses or touches itself", at]] : [];
}

/** In x and y. Where a feature steps straight up or down, its primitives have one vertex too. */
export const withoutRepeats = (xy: Path): Path =>
  xy.filter((_, i) => i < 2 || xy[i & ~1] !== xy[(i & ~1) - 2] || xy[i | 1] !== xy[(i | 1) - 2]);
