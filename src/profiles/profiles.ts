import { TopostoreError } from "../problems/problem.js";

export interface Profile {
  readonly name: string;
}

export const DEFAULT_PROFILE: Profile = { name: "L5.2D.2d" };

const PROFILES: readonly Profile[] = [DEFAULT_PROFILE];

export function findProfile(name: string): Profile {
  const profile = PROFILES.find((known) => known.name.toLowerCase() === name.toLowerCase());
  if (profile) return profile;
  throw new TopostoreError("unknown-profile", `"${name}" is not a profile that topostore can enforce`, {
    hint: `Choose one of: ${PROFILES.map((known) => known.name).join(", ")}.`,
  });
}
