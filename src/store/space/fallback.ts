/** The profile of a new 3D dataset for which none is named: the highest that all of its features meet, so that none is lost. */
import { type Problem, problem } from "../../problems/problem.js";
import { plural } from "../../problems/wording.js";
import { DEFAULT_SPACE_PROFILE } from "../../profiles/profiles.js";
import type { Settings } from "../settings.js";
import type { SpaceScreen } from "./screening.js";

/** L3 and L4 ask as much of the features as L5 does. */
export const [VALID_PROFILE, LOOSE_PROFILE] = ["L2.3D.3d", "L1.3D.3d"];

const MOST_SHOWN = 3;

export const inDegrees = (): Problem =>
  problem("profile-assumed", `the data is 3D and in degrees, so the dataset has the profile ${LOOSE_PROFILE}`, {
    hint: "For volumes, validity and shared faces, import it with a projected --srid.",
  });

/** `obstacles` stand in the way of the default. The screen has its own only if no profile can hold a feature. */
export async function fallBack(
  settings: Settings,
  obstacles: readonly Problem[],
  screenAt: (settings: Settings) => Promise<SpaceScreen>,
): Promise<{ settings: Settings; space: SpaceScreen; notice: Problem }> {
  const valid = await screenAt({ ...settings, profile: VALID_PROFILE });
  const profile = valid.obstacles.length > 0 ? LOOSE_PROFILE : VALID_PROFILE;
  const space = profile === VALID_PROFILE ? valid : await screenAt({ ...settings, profile });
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
