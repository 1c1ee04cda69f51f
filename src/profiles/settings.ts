import { type Crs, checkStorable, isGeographic } from "../geometry/crs/system.js";
import { Grid } from "../geometry/grid.js";
import type { Tolerances } from "../geometry/reach.js";
import { fromMetres, reachOf } from "../geometry/reach.js";
import { SpaceFrame } from "../geometry/space/frame.js";
import { invalidArgument, TopostoreError } from "../problems/problem.js";
import { DATASET_OPTIONS, type DatasetOptions } from "../requests/options/datasets.js";
import { checkName } from "../values/names.js";
import { clauseOf, DEFAULT_PROFILE, findProfile, is3d, type Profile } from "./profiles.js";

/** The members are named as the columns of the catalogue are. */
export interface Settings {
  crs: Crs;
  profile: string;
  resolution: number;
  tolerance: number;
  z: NonNullable<DatasetOptions["z"]>;
  z_tolerance: number;
  curve_tolerance: number;
  planarity: number;
  cover: string[];
  extent: string | null;
}

type Stored = Omit<Settings, "crs"> & { name: string; srid: number };

/** The options that give a dataset, or one about to be made, what it has. */
export const optionsOf = (settings: Omit<Settings, "crs">): Omit<DatasetOptions, "srid"> => ({
  profile: settings.profile,
  resolution: settings.resolution,
  tolerance: settings.tolerance,
  z: settings.z,
  cover: settings.cover,
  extent: settings.extent ?? undefined,
  zTolerance: settings.z_tolerance,
  curveTolerance: settings.curve_tolerance,
  planarity: is3d(settings) ? settings.planarity : undefined,
});

export function coverageOf(
  profile: Profile,
  { cover = [], extent = null }: { cover?: string[]; extent?: string | null },
): Pick<Settings, "cover" | "extent"> {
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

export function tolerancesOf(
  settings: Pick<Settings, "resolution" | "tolerance" | "planarity"> & { crs: Pick<Crs, "definition"> },
): Tolerances & { frame: SpaceFrame } {
  const reach = reachOf(settings.crs, settings);
  return { reach, planarity: Math.max(reach, settings.planarity), frame: new SpaceFrame(settings.crs.definition) };
}

/** Refuses the options that belong to the other of the plane and space. */
export function checkSpace(profile: Profile, { z, planarity }: Partial<DatasetOptions>): void {
  if (profile.space === 2 && planarity !== undefined)
    throw invalidArgument(
      `${profile.name} has no planarity tolerance`,
      "It belongs to the 3D profiles, such as L5.3D.3d.",
    );
  if (profile.space === 2) return;
  if (z !== undefined && z !== "loose")
    throw invalidArgument(`${profile.name} is 3D, so its heights cannot be "${z}"`, "Leave out --z.");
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
  checkSpace(findProfile(profile), options);
  const {
    z = is3d({ profile }) ? "loose" : "none",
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
export function checkAgreement(dataset: Stored, options: Partial<DatasetOptions>): void {
  const has = { ...optionsOf(dataset), srid: dataset.srid };
  const cover = options.cover && [...new Set(options.cover)].sort();
  const asked = { ...options, cover, profile: options.profile && findProfile(options.profile).name };
  for (const name of Object.keys(DATASET_OPTIONS) as (keyof DatasetOptions)[]) {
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
export const checkSettings = (dataset: Stored, settings: Settings): void =>
  checkAgreement(dataset, { ...optionsOf(settings), srid: settings.crs.srid });
