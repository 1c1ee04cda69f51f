import type { DatasetRow } from "../db/tables.js";
import { Grid } from "../geometry/grid.js";
import { TopostoreError } from "../problems/problem.js";
import { DEFAULT_PROFILE, findProfile } from "../profiles/profiles.js";
import { type Crs, checkStorable, isGeographic } from "./crs.js";

/** What is fixed when a dataset is made. */
export interface DatasetOptions {
  /** An EPSG code, or 0 for local coordinates. */
  srid: number;
  /** By default "L5.2D.2d". */
  profile?: string;
  /** Heights are not kept. Saying so spares the warning. */
  z?: "none";
  /** The size of a grid cell: by default 1e-6, or 1e-11 in degrees. */
  resolution?: number;
  /** How far incoming geometry may move to meet other geometry. By default 0. */
  tolerance?: number;
}

export interface Settings {
  crs: Crs;
  profile: string;
  resolution: number;
  tolerance: number;
}

export function checkOptions({ profile, resolution, tolerance }: Partial<DatasetOptions>): void {
  if (profile !== undefined) findProfile(profile);
  if (resolution !== undefined && !Grid.allows(resolution)) {
    throw new TopostoreError("invalid-argument", `${resolution} cannot be a resolution`, {
      hint: "Use a whole number up to 1e6, or one that divides 1 evenly, such as 0.001 or 0.05, down to 1e-15.",
    });
  }
  if (tolerance !== undefined && !(Number.isFinite(tolerance) && tolerance >= 0)) {
    throw new TopostoreError("invalid-argument", `${tolerance} cannot be a tolerance`, {
      hint: "Use 0 or a positive distance, in the units of the dataset's coordinates.",
    });
  }
}

export function newSettings(crs: Crs, options: Partial<DatasetOptions>): Settings {
  checkStorable(crs);
  const { profile = DEFAULT_PROFILE.name, resolution = isGeographic(crs) ? 1e-11 : 1e-6, tolerance = 0 } = options;
  if (tolerance > new Grid(resolution).limit) {
    throw new TopostoreError("invalid-argument", `a tolerance of ${tolerance} is wider than the grid`, {
      hint: "Use a smaller one.",
    });
  }
  return { crs, profile: findProfile(profile).name, resolution, tolerance };
}

/** Options that only a new dataset can take may repeat the settings of an existing one, but not contradict them. */
export function checkAgreement(dataset: DatasetRow, options: Partial<DatasetOptions>): void {
  const asked = { ...options, profile: options.profile && findProfile(options.profile).name };
  for (const name of ["srid", "profile", "resolution", "tolerance"] as const) {
    if (asked[name] === undefined || asked[name] === dataset[name]) continue;
    const instead = name === "srid" ? "To say what a file is in, use --source-srid." : "Or import into a new dataset.";
    throw new TopostoreError(
      "settings-conflict",
      `dataset "${dataset.name}" has the ${name} ${dataset[name]}, not ${asked[name]}`,
      {
        hint: `Leave out --${name}. ${instead}`,
      },
    );
  }
}
