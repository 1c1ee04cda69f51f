/** How a dataset is stored follows from its profile. Code asks its storage for a fact, and never for the profile. */
import { findProfile } from "./profiles.js";

/** Which files of sql/ a dataset has. A free one has other routines in 3D. */
export type Layout = "free" | "free3d" | "planar" | "solid";

export interface Storage {
  /** "free" has only features, "planar" a complex in the plane, and "solid" one in space. */
  name: "free" | "planar" | "solid";
  layout: Layout;
  /** Whether it has nodes, edges and faces, and so can have spatial rules. */
  hasPrimitives: boolean;
  /** Whether features keep the geometry that they are given. If not, they are drawn from their primitives, on the grid. */
  keepsGeometry: boolean;
  /** The tables whose geometry is source data. */
  sourceTables: readonly ("feature" | "placement")[];
}

const FREE: Storage = {
  name: "free",
  layout: "free",
  hasPrimitives: false,
  keepsGeometry: true,
  sourceTables: ["feature"],
};
const FREE_3D: Storage = { ...FREE, layout: "free3d" };
const SOLID: Storage = { ...FREE, name: "solid", layout: "solid", hasPrimitives: true };
const PLANAR: Storage = {
  name: "planar",
  layout: "planar",
  hasPrimitives: true,
  keepsGeometry: false,
  sourceTables: ["feature", "placement"],
};

/** A draft has the features of its dataset's storage, and stores nothing else. */
export function storageOf(dataset: { profile: string; draft?: object }): Storage {
  if (dataset.draft)
    return { ...storageOf({ profile: dataset.profile }), hasPrimitives: false, sourceTables: ["feature"] };
  const { storage, space } = findProfile(dataset.profile);
  if (storage === "free") return space === 3 ? FREE_3D : FREE;
  return space === 3 ? SOLID : PLANAR;
}
