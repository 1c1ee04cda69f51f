/** profiles */
import { profile, profiles } from "../../api/profiles.js";
import type { Profile } from "../../index.js";
import type { Commands } from "../catalogue.js";
import type { Context } from "../context.js";
import { formatTable, tabulate } from "../text.js";

export function define(commands: Commands, context: Context): void {
  commands.profiles.argument("[profile]").action((name: string | undefined) => {
    if (name !== undefined) return context.print({ json: profile(name), text: explain(profile(name)) });
    context.print(tabulate(profiles(), ["name", "standard", "storage", "dimension", "summary"], ""));
  });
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
