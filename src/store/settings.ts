import type { DatasetRow } from "../db/tables.js";
import { Grid } from "../geometry/grid.js";
import { fromMetres, reachOf } from "../geometry/reach.js";
import type { Tolerances } from "../kernel/space/soup.js";
import { invalidArgument, TopostoreError } from "../problems/problem.js";
import { clauseOf, DEFAULT_PROFILE, findProfile, isSpatial, levelOf, type Profile } from "../profiles/profiles.js";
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
  /** With "loose" each feature has its own heights, and with "strict" a position has one. By default "none", or "loose" if the first import has heights. */
  z?: DatasetRow["z"];
  /** By how much two heights may differ and still count as one. By default 0.001. */
  zTolerance?: number;
  /** How far a curve's line may be from it, in the units of the coordinates. By default 1 mm, or 10 cm in degrees. */
  curveTolerance?: number;
  /** For a 3D profile: how far a polygon may leave its plane, and two may be apart and still lie in one. By default 1 cm. */
  planarity?: number;
  /** The size of a grid cell: by default 1e-6, or 1e-11 in degrees. */
  resolution?: number;
  /** How far incoming geometry may move to meet other geometry. By default 0. */
  tolerance?: number;
}

export interface Settings
  extends Pick<DatasetRow, "cover" | "extent" | "z" | "z_tolerance" | "curve_tolerance" | "planarity"> {
  crs: Crs;
  profile: string;
  resolution: number;
  tolerance: number;
}

const HEIGHT_MODES = ["none", "strict", "loose"] as const;

/** The options that give a dataset, or one about to be made, what it has. */
export const optionsOf = (settings: Omit<Settings, "crs">): Omit<DatasetOptions, "srid"> => ({
  ...settings,
  extent: settings.extent ?? undefined,
  zTolerance: settings.z_tolerance,
  curveTolerance: settings.curve_tolerance,
  planarity: isSpatial(settings) ? settings.planarity : undefined,
});

export function checkOptions({
  profile,
  resolution,
  tolerance,
  z,
  zTolerance,
  curveTolerance,
  planarity,
}: Partial<DatasetOptions>): void {
  if (planarity !== undefined && !(planarity > 0 && planarity < 1e6))
    throw invalidArgument(
      `${planarity} cannot be a planarity tolerance`,
      "Use a distance above 0, in the units of the coordinates.",
    );
  if (z !== undefined && !HEIGHT_MODES.includes(z))
    throw invalidArgument(`heights cannot be "${z}"`, `Choose from: ${HEIGHT_MODES.join(", ")}.`);
  if (zTolerance !== undefined && !(Number.isFinite(zTolerance) && zTolerance >= 0))
    throw invalidArgument(`${zTolerance} cannot be a Z tolerance`, "Use 0 or more, in the units of the heights.");
  if (curveTolerance !== undefined && !(Number.isFinite(curveTolerance) && curveTolerance > 0))
    throw invalidArgument(
      `${curveTolerance} cannot be a curve tolerance`,
      "Use a distance above 0, in the units of the dataset's coordinates.",
    );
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

export function tolerancesOf(settings: Pick<Settings, "crs" | "resolution" | "tolerance" | "planarity">): Tolerances {
  const reach = reachOf(settings.crs, settings);
  return { reach, planarity: Math.max(reach, settings.planarity) };
}

/** Distances and angles in space need one unit on all three axes. */
export function checkSpace(crs: Crs, profile: Profile, { z, planarity }: Partial<DatasetOptions> = {}): void {
  if (profile.space === 2 && planarity !== undefined)
    throw invalidArgument(
      `${profile.name} has no planarity tolerance`,
      "It belongs to the 3D profiles, such as L5.3D.3d.",
    );
  if (profile.space === 2) return;
  if (z !== undefined && z !== "loose")
    throw invalidArgument(`${profile.name} is 3D, so its heights cannot be "${z}"`, "Leave out --z.");
  if (isGeographic(crs) && levelOf(profile) > 1)
    throw invalidArgument(
      `${profile.name} needs coordinates in metres or feet, and these are in degrees`,
      "Pass a projected system with --srid, or --srid 0 for local coordinates. Only L1 takes degrees.",
    );
}

export const defaultResolution = (crs: Crs): number => (isGeographic(crs) ? 1e-11 : 1e-6);

export function newSettings(crs: Crs, options: Partial<DatasetOptions>): Settings {
  checkStorable(crs);
  const { profile = DEFAULT_PROFILE, resolution = defaultResolution(crs), tolerance = 0 } = options;
  if (tolerance > new Grid(resolution).limit) {
    throw new TopostoreError("invalid-argument", `a tolerance of ${tolerance} is wider than the grid`, {
      hint: "Use a smaller one.",
    });
  }
  const usual = Number(fromMetres(crs, isGeographic(crs) ? 0.1 : 0.001).toPrecision(3));
  checkSpace(crs, findProfile(profile), options);
  const {
    z = isSpatial({ profile }) ? "loose" : "none",
    zTolerance = 0.001,
    curveTolerance = Math.max(usual, resolution),
  } = options;
  if (curveTolerance < resolution || curveTolerance > new Grid(resolution).limit)
    throw invalidArgument(
      `a curve tolerance of ${curveTolerance} does not fit a resolution of ${resolution}`,
      "Use one of at least a cell, and far less than the dataset's extent.",
    );
  return {
    crs,
    z,
    z_tolerance: zTolerance,
    curve_tolerance: curveTolerance,
    planarity: options.planarity ?? Number(fromMetres(crs, 0.01).toPrecision(3)),
    profile: findProfile(profile).name,
    resolution,
    tolerance,
    ...coverageOf(findProfile(profile), options),
  };
}

/** Options that only a new dataset can take may repeat the settings of an existing one, but not contradict them. */
export function checkAgreement(dataset: DatasetRow, options: Partial<DatasetOptions>): void {
  const has = { ...optionsOf(dataset), srid: dataset.srid };
  const cover = options.cover && [...new Set(options.cover)].sort();
  const asked = { ...options, cover, profile: options.profile && findProfile(options.profile).name };
  for (const name of [
    "srid",
    "profile",
    "resolution",
    "tolerance",
    "curveTolerance",
    "planarity",
    "z",
    "zTolerance",
    "cover",
    "extent",
  ] as const) {
    if (asked[name] === undefined || String(asked[name]) === String(has[name])) continue;
    const flag = name.replace("Tolerance", "-tolerance");
    const instead =
      name === "srid"
        ? "To say what a file is in, use --source-srid."
        : /resolution|tolerance|planarity|^z/.test(flag)
          ? "Or import into a new dataset."
          : 'To change it, use "topostore promote".';
    throw new TopostoreError(
      "settings-conflict",
      `dataset "${dataset.name}" has the ${flag} ${String(has[name] ?? "") || "unset"}, not ${asked[name]}`,
      {
        hint: `Leave out --${flag}. ${instead}`,
      },
    );
  }
}

/** For a dataset that someone else may have made since the settings were chosen. */
export const checkSettings = (dataset: DatasetRow, settings: Settings): void =>
  checkAgreement(dataset, { ...optionsOf(settings), srid: settings.crs.srid });
