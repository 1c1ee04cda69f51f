/** Admits an import's features to a 3D dataset. A new one with no named profile gets the highest that all meet, so that none is lost. */

import type { Database } from "../../../db/database.js";
import type { DatasetRow } from "../../../db/schema/tables.js";
import type { SpaceComplex } from "../../../kernel/space/complex.js";
import { type Problem, problem } from "../../../problems/problem.js";
import { plural } from "../../../problems/wording.js";
import { DEFAULT_SPACE_PROFILE } from "../../../profiles/profiles.js";
import type { Settings } from "../../../profiles/settings.js";
import { storageOf } from "../../../profiles/storage.js";
import type { Screen } from "../screening.js";
import type { SpaceScreen } from "./screening.js";

export interface Admission {
  settings: Settings;
  space?: SpaceScreen;
  /** For a first load into a structured dataset. */
  complex?: SpaceComplex;
  /** If the profile was lowered, why. */
  notice?: Problem;
}

/** L3 and L4 ask as much of the features as L5 does. */
export const [VALID_PROFILE, LOOSE_PROFILE] = ["L2.3D.3d", "L1.3D.3d"];

const MOST_SHOWN = 3;

export async function admitToSpace(
  database: Database,
  existing: DatasetRow | undefined,
  screen: Screen,
  settings: Settings,
  { mayLower, isSkipping }: { mayLower: boolean; isSkipping: boolean },
): Promise<Admission> {
  const space = await screen.inSpace(settings);
  let complex: SpaceComplex | undefined;
  if (space.obstacles.length === 0 && storageOf(settings).hasPrimitives) {
    if (!existing?.changeset) complex = await space.join();
    else if (isSkipping) await database.read(existing.name, (session) => space.join(session));
  }
  if (mayLower && space.obstacles.length > 0) return lower(screen, settings, space.obstacles);
  space.refuseObstacles();
  return { settings, space, complex };
}

/** `obstacles` stand in the way of the default. What no profile can hold, such as a vertex without a height, is refused. */
async function lower(screen: Screen, settings: Settings, obstacles: Problem[]): Promise<Admission> {
  const valid = await screen.inSpace({ ...settings, profile: VALID_PROFILE });
  const profile = valid.obstacles.length > 0 ? LOOSE_PROFILE : VALID_PROFILE;
  const space = profile === VALID_PROFILE ? valid : await screen.inSpace({ ...settings, profile });
  space.refuseObstacles();
  const all = new Map([...valid.obstacles, ...obstacles].map((one) => [`${one.message} ${one.location}`, one]));
  return { settings: { ...settings, profile }, space, notice: noticeOf(profile, [...all.values()]) };
}

function noticeOf(profile: string, obstacles: Problem[]): Problem {
  const shown = obstacles.slice(0, MOST_SHOWN).map(({ message }) => message);
  if (obstacles.length > MOST_SHOWN) shown.push(`and ${plural(obstacles.length - MOST_SHOWN, "more fault")}`);
  const lacks = profile === VALID_PROFILE ? "share no faces" : "are not checked or mended, share no faces,";
  return problem(
    "profile-assumed",
    `the dataset has the profile ${profile}, not ${DEFAULT_SPACE_PROFILE}: ${shown.join("; ")}`,
    {
      subjects: [...new Set(obstacles.flatMap(({ subjects }) => subjects))].slice(0, 50),
      location: obstacles[0].location,
      hint: `All features are kept whole, but they ${lacks} and have no relations. Once that is corrected, promote the dataset to ${DEFAULT_SPACE_PROFILE}.`,
      findings: obstacles.map((one) => ({ ...one, severity: "warning" })),
    },
  );
}
