/** lineage */
import { LINEAGE_OPTIONS, type LineageOptions } from "../../requests/options/reads.js";
import type { Commands } from "../catalogue.js";
import type { Context } from "../context.js";
import { withOptions } from "../options.js";
import { tabulate } from "../text.js";

export function define(commands: Commands, context: Context): void {
  withOptions(commands.lineage, LINEAGE_OPTIONS)
    .argument("<dataset>")
    .argument("<feature>", "a current or retired feature, as LAYER/KEY")
    .action((name: string, feature: string, options: LineageOptions) =>
      context.withDataset(name, async (dataset) => {
        const relatives = await dataset.lineage(feature, options);
        const relation = relatives[0]?.relation ? (["relation"] as const) : [];
        return tabulate(relatives, ["feature", ...relation, "steps", "changeset", "effective"], "It has none.");
      }),
    );
}
