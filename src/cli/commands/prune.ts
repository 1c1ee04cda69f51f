/** prune */
import type { PruneOptions, PruneResult } from "../../index.js";
import { plural } from "../../problems/wording.js";
import { PRUNE_OPTIONS } from "../../requests/options/writes.js";
import type { Commands } from "../catalogue.js";
import type { Context } from "../context.js";
import { withOptions } from "../options.js";

export function define(commands: Commands, context: Context): void {
  withOptions(commands.prune, PRUNE_OPTIONS)
    .argument("<dataset>")
    .action((name: string, options: PruneOptions) =>
      context.withDataset(name, async (dataset) => {
        const result = await dataset.prune(options);
        context.warn(result.warnings);
        return { json: result, text: describePruning(result) };
      }),
    );
}

const sizeOf = (bytes: number): string =>
  bytes < 1e6 ? `${Math.ceil(bytes / 1e3)} kB` : `${(bytes / 1e6).toFixed(1)} MB`;

function describePruning({ applied, before, changesets, states, bytes, freed = 0 }: PruneResult): string {
  const saving = freed > 0 ? ` This has freed ${sizeOf(freed)}.` : "";
  if (changesets === 0) return `There is nothing to prune before changeset ${before}.${saving}`;
  const what = `${plural(states, "earlier state")} of features`;
  if (applied) return `Dropped ${what}. History now begins with what changeset ${before} left.${saving}`;
  return [
    `This would drop ${what}, with ${sizeOf(bytes)} of geometry and values.`,
    `History would begin with what changeset ${before} left, and no changeset up to that could be undone.`,
    "Nothing was changed. Pass --apply to prune for good.",
  ].join("\n");
}
