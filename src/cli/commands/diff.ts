/** diff */
import type { Diff, DiffOptions, Moment } from "../../index.js";
import { describeCounts, rowsOf, totalOf } from "../../read/diff/words.js";
import { DIFF_OPTIONS } from "../../requests/options/reads.js";
import type { Commands } from "../catalogue.js";
import type { Context } from "../context.js";
import { parseMoment, withOptions } from "../options.js";
import { formatTable } from "../text.js";

export function define(commands: Commands, context: Context): void {
  withOptions(commands.diff, DIFF_OPTIONS)
    .argument("<dataset>")
    .argument("<from>", "the changeset or the time of the old state; 0 is the empty dataset", parseMoment)
    .argument("[to]", "the changeset or the time of the new state (default: the newest changeset)", parseMoment)
    .action((name: string, from: Moment, to: Moment | undefined, options: DiffOptions) =>
      context.withDataset(name, async (dataset) => {
        const json = await dataset.diff(from, { ...options, to });
        return { json, text: describeDiff(`From changeset ${json.from} to ${json.to}`, json) };
      }),
    );
}

export function describeDiff(
  heading: string,
  { counts, features, unit }: Pick<Diff, "counts" | "features" | "unit">,
): string {
  const rows = features.flatMap((feature) => {
    const [first = ["", "", ""], ...rest] = rowsOf(feature, unit);
    return [[feature.feature, feature.change, ...first], ...rest.map((row) => ["", "", ...row])];
  });
  const part = features.length < totalOf(counts) ? ` This lists ${features.length} of them.` : "";
  const summary = `${heading}: ${describeCounts(counts)}.${part}`;
  return rows.length > 0
    ? `${formatTable(["feature", "change", "field", "before", "after"], rows)}\n\n${summary}`
    : summary;
}
