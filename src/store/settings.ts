import type { DatasetRow } from "../db/tables.js";
import { Grid } from "../geometry/grid.js";
import { TopostoreError } from "../problems/problem.js";
import { clauseOf, DEFAULT_PROFILE, findProfile, type Profile } from "../profiles/profiles.js";
import { type Crs, checkStorable, isGeographic } from "./crs.js";
import { checkName } from "./names.js";

/** What is fixed when a dataset is made. */
export interface DatasetOptions {
  /** An EPSG code, or 0 for local coordinates. */
  srid: number;
  /** By default "L5.2D.2d". */
  profile?: string;
  /** For s100-3b: the layers whose areas must cover without overlap or gap. By default all but the extent. */
  cover?: string[];
  /** For s100-3b: a layer all of which they must cover. */
  extent?: string;
  /** Heights are not kept. Saying so spares the warning. */
  z?: "none";
  /** The size of a grid cell: by default 1e-6, or 1e-11 in degrees. */
  resolution?: number;
  /** How far incoming geometry may move to meet other geometry. By default 0. */
  tolerance?: number;
}

export interface Settings extends Pick<DatasetRow, "cover" | "extent"> {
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

export function coverageOf(
  profile: Profile,
  { cover = [], extent = null }: { cover?: string[]; extent?: string | null },
): Pick<DatasetRow, "cover" | "extent"> {
  for (const layer of extent === null ? cover : [...cover, extent]) checkName(layer, "layer");
  if ((cover.length > 0 || extent !== null) && !clauseOf(profile, "cover")) {
    throw new TopostoreError("invalid-argument", `${profile.name} has no cover layers and no extent`, {
      hint: "They belong to the profile s100-3b. In another, use the rules no-overlaps and no-gaps.",
    });
  }
  if (extent !== null && cover.includes(extent))
    throw new TopostoreError("invalid-argument", `"${extent}" cannot cover itself`, {
      hint: "Leave it out of --cover.",
    });
  return { cover: [...new Set(cover)].sort(), extent };
}

/** A tenth of a millimetre. */
const REACH_METRES = 1e-4;

/** How close to stored linework a new vertex must be to join it, in the dataset's units. */
export function reachOf(crs: Crs, { resolution, tolerance }: Pick<Settings, "resolution" | "tolerance">): number {
  const { unit = 1, semiMajorAxis = 1 } = crs.definition ?? {};
  return Math.max(resolution, tolerance, REACH_METRES / ((isGeographic(crs) ? unit * semiMajorAxis : unit) || 1));
}

export const defaultResolution = (crs: Crs): number => (isGeographic(crs) ? 1e-11 : 1e-6);

export function newSettings(crs: Crs, options: Partial<DatasetOptions> | DatasetRow): Settings {
  checkStorable(crs);
  const { profile = DEFAULT_PROFILE, resolution = defaultResolution(crs), tolerance = 0 } = options;
  if (tolerance > new Grid(resolution).limit) {
    throw new TopostoreError("invalid-argument", `a tolerance of ${tolerance} is wider than the grid`, {
      hint: "Use a smaller one.",
    });
  }
  return {
    crs,
    profile: findProfile(profile).name,
    resolution,
    tolerance,
    ...coverageOf(findProfile(profile), options),
  };
}

/** Options that only a new dataset can take may repeat the settings of an existing one, but not contradict them. */
export function checkAgreement(dataset: DatasetRow, options: Partial<DatasetOptions> | Partial<DatasetRow>): void {
  const cover = options.cover && [...new Set(options.cover)].sort();
  const asked = { ...options, cover, profile: options.profile && findProfile(options.profile).name };
  for (const name of ["srid", "profile", "resolution", "tolerance", "cover", "extent"] as const) {
    if (asked[name] === undefined || String(asked[name]) === String(dataset[name])) continue;
    const instead =
      name === "srid"
        ? "To say what a file is in, use --source-srid."
        : /resolution|tolerance/.test(name)
          ? "Or import into a new dataset."
          : 'To change it, use "topostore promote".';
    throw new TopostoreError(
      "settings-conflict",
      `dataset "${dataset.name}" has the ${name} ${String(dataset[name] ?? "") || "unset"}, not ${asked[name]}`,
      {
        hint: `Leave out --${name}. ${instead}`,
      },
    );
  }
}
