import { type Problem, refuseErrors } from "../../problems/problem.js";
import type { Profile } from "../../profiles/profiles.js";

export function refuse(profile: Profile, problems: Problem[]): void {
  refuseErrors(problems, `This stands in the way of ${profile.name}, and nothing was changed. ${problems[0]?.hint}`);
}
