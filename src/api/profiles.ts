/** What needs no database. */

import type { Readable } from "node:stream";
import type { CheckResult } from "../check/check.js";
import { findProfile, PROFILES, type Profile } from "../profiles/profiles.js";
import type { CheckOptions } from "../requests/options/datasets.js";

export function profiles(): Profile[] {
  return structuredClone([...PROFILES]);
}

export function profile(name: string): Profile {
  return structuredClone(findProfile(String(name)));
}

/** Judges files as they stand, and lists every violation. Without a profile it finds the highest level that they meet. */
export async function check(
  files: string | Readable | (string | Readable)[],
  options: CheckOptions = {},
): Promise<CheckResult> {
  const { checkFiles } = await import("../check/check.js");
  return checkFiles([files].flat(), options);
}
