/** profiles, check and promote */
import { Option } from "commander";
import type { CheckOptions, CheckResult, Profile, PromoteOptions } from "../../index.js";
import { plural } from "../../problems/wording.js";
import type { Commands } from "../catalogue.js";
import type { Context } from "../context.js";
import { withCoverOptions, withPlanarityOption, withReadOptions, withWriteOptions } from "../options.js";
import { formatProblem, formatTable, noteAdjusted, summarise, tabulate } from "../text.js";

export function define(commands: Commands, context: Context): void {
  commands.profiles.argument("[profile]").action(async (name: string | undefined) => {
    const { profile, profiles } = await import("../../api/profiles.js");
    if (name !== undefined) return context.print({ json: profile(name), text: explain(profile(name)) });
    context.print(tabulate(profiles(), ["name", "standard", "storage", "dimension", "summary"], ""));
  });

  withPlanarityOption(withCoverOptions(withReadOptions(commands.check)))
    .argument("<file...>")
    .option("--profile <name>", "the profile (default: find the highest level that is met)")
    .option("--level <level>", "for GML: the compliance level to test, from L1_2D to L6_3D (default: the declared one)")
    .option("--layer <name>", "the layer to take from a file of several")
    .action(async (files: string[], options: CheckOptions) => {
      const result = await (await import("../../api/profiles.js")).check(files.map(context.input), options);
      context.warn(result.warnings);
      context.print({ json: result, text: context.wantsJson ? "" : describeCheck(result), status: result.ok ? 0 : 1 });
    });

  withCoverOptions(withWriteOptions(commands.promote))
    .argument("<dataset>")
    .requiredOption("--profile <name>", "the new profile")
    .addOption(
      new Option("--on-invalid <action>", "what to do with an invalid polygon (default: fail)").choices([
        "fix",
        "fail",
      ]),
    )
    .option("--fill <layer>", "make each gap a feature of this layer")
    .action((name: string, { profile, ...options }: PromoteOptions & { profile: string }) =>
      context.withDataset(name, async (dataset) => {
        const result = await dataset.promote(profile, options);
        context.warn(context.wantsJson ? result.warnings : [...result.warnings, ...result.repaired]);
        const done = `${name} has the profile ${result.profile}${result.changeset ? `, from changeset ${result.changeset}` : ""}.`;
        const text = options.dryRun ? `Nothing stands in the way of ${result.profile}.` : done;
        return { json: result, text: text + noteAdjusted(result.adjusted) };
      }),
    );
}

function explain({ name, standard, summary, storage, dimension, areasAsLoops, curves, constraints }: Profile): string {
  const rows = constraints.map((constraint) => [constraint.name, constraint.clause, constraint.meaning]);
  return [
    `${name} of ${standard}: ${summary}`,
    `storage     ${storage}: ${storage === "free" ? "each feature's own geometry" : "shared nodes, edges and faces"}`,
    `dimension   ${dimension}: ${["points", "points and lines", "points, lines and areas"][dimension]}${areasAsLoops ? ", and areas as closed loops" : ""}`,
    `curves      ${curves.join(", ") || "none"}`,
    "",
    rows.length > 0 ? formatTable(["constraint", "clause", "meaning"], rows) : "It has no constraint.",
  ].join("\n");
}

function describeCheck({ ok, level, features, findings, met, next, ...result }: CheckResult): string {
  const profile = level ?? result.profile;
  const what = plural(features, "feature");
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
