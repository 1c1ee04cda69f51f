/** protect */
import { describeProtected } from "../../catalog/protection.js";
import type { ProtectOptions, ProtectResult } from "../../index.js";
import { plural } from "../../problems/wording.js";
import { PROTECT_OPTIONS } from "../../requests/options/review.js";
import type { Commands } from "../catalogue.js";
import type { Context } from "../context.js";
import { withOptions } from "../options.js";

export function define(commands: Commands, context: Context): void {
  withOptions(commands.protect, PROTECT_OPTIONS)
    .argument("<dataset>")
    .action((name: string, options: ProtectOptions) =>
      context.withDataset(name, async (dataset) => {
        const json = await dataset.protect(options);
        return { json, text: describeProtection(json) };
      }),
    );
}

const describeProtection = ({ dataset: name, protection }: ProtectResult): string =>
  protection
    .map(
      (one) =>
        `The ${describeProtected({ name }, one)} changes only by a draft, with ${plural(one.approvals, "approval")}.`,
    )
    .join("\n") || `Nothing in ${name} is protected.`;
