/** check and promote */
import type { CheckOptions, CheckResult, PromoteOptions } from "../../index.js";
import { plural } from "../../problems/wording.js";
import { CHECK_OPTIONS } from "../../requests/options/datasets.js";
import { PROMOTE_OPTIONS } from "../../requests/options/writes.js";
import type { Commands } from "../catalogue.js";
import type { Context } from "../context.js";
import { withOptions } from "../options.js";
import { formatProblem, noteAdjusted, summarise } from "../text.js";

export function define(commands: Commands, context: Context): void {
  withOptions(commands.check, CHECK_OPTIONS)
    .argument("<file...>")
    .action(async (files: string[], options: CheckOptions) => {
      const result = await (await import("../../api/profiles.js")).check(files.map(context.input), options);
      context.warn(result.warnings);
      context.print({ json: result, text: context.wantsJson ? "" : describeCheck(result), status: result.ok ? 0 : 1 });
    });

  withOptions(commands.promote, PROMOTE_OPTIONS)
    .argument("<dataset>")
    .requiredOption("--profile <name>", "the new profile")
    .action((name: string, { profile, ...options }: PromoteOptions & { profile: string }) =>
      context.withDataset(name, async (dataset) => {
        const result = await dataset.promote(profile, options);
        context.warn(context.wantsJson ? result.warnings : [...result.warnings, ...result.repaired]);
        const done = `${name} has the profile ${result.profile}${result.changeset ? `, from changeset ${result.changeset}` : ""}.`;
        const text = options.dryRun ? `Nothing stands in the way of ${result.profile}.` : done;
        const filled = result.filled
          ? ` One more changeset ${options.dryRun ? "would fill" : "has filled"} ${plural(result.filled, "gap")}.`
          : "";
        return { json: result, text: text + filled + noteAdjusted(result.adjusted) };
      }),
    );
}

function describeCheck({ ok, level, features, findings, met, next, ...result }: CheckResult): string {
  const profile = level ?? result.profile;
  const what = plural(features, "feature");
  if (result.checks)
    return [
      ...findings.map(formatProblem),
      `${ok ? "No error" : plural(findings.length, "error")} in ${what}, by the geometric checks of ${result.checks.join(" and ")}.`,
      "That is the geometric part only: attributes, relations and encoding were not validated.",
    ].join("\n");
  if (!ok)
    return [
      ...findings.map(formatProblem),
      `${plural(findings.length, "violation")} of ${profile ?? "every profile"} in ${what}.`,
    ].join("\n");
  if (!met) return `No violation of ${profile} in ${what}.`;
  const obstacles = next
    ? ["", `${plural(next.findings.length, "violation")} of ${next.profile}:`, ...summarise(next.findings)]
    : [];
  return [
    profile ? `The highest level met by ${what} is ${profile}.` : `No level of DGIWG-113 is met by ${what}.`,
    `All profiles met: ${met.join(", ")}.`,
    ...obstacles,
  ].join("\n");
}
