/** relate, related, neighbors, components, overlaps, gaps, sides, overlay and combine */

import { Argument } from "commander";
import type { NeighborOptions, RelateOptions } from "../../index.js";
import { listSome } from "../../problems/wording.js";
import { IN_DRAFT, type InDraft } from "../../requests/options/drafts.js";
import { COMPONENT_OPTIONS, NEIGHBOR_OPTIONS, OVERLAY_OPTIONS, RELATE_OPTIONS } from "../../requests/options/reads.js";
import type { Commands } from "../catalogue.js";
import type { Context } from "../context.js";
import { SUBJECT, withOptions } from "../options.js";
import { tabulate } from "../text.js";

export function define(commands: Commands, context: Context): void {
  withOptions(commands.neighbors, { ...NEIGHBOR_OPTIONS, ...IN_DRAFT })
    .argument("<dataset>")
    .argument("<feature>", "as LAYER/KEY")
    .action((name: string, feature: string, { draft, ...options }: NeighborOptions & InDraft) =>
      context.withDraftOrDataset(name, draft, async (dataset) => {
        const found = await dataset.neighbors(feature, options);
        return tabulate(
          found,
          (["feature", "length", "area", "steps"] as const).filter((column) => found[0]?.[column] !== undefined),
          options.by === "node"
            ? "It has no neighbour."
            : "Nothing shares a side with it. For what meets it at a node, pass --by node.",
        );
      }),
    );

  withOptions(commands.relate, RELATE_OPTIONS)
    .argument("<dataset>")
    .argument("<a>", SUBJECT)
    .argument("<b>", SUBJECT)
    .action((name: string, a: string, b: string, options: RelateOptions) =>
      context.withDataset(name, async (dataset) => {
        const json = await dataset.relate(a, b, options);
        const { matrix, matches, ...predicates } = json;
        const holding = Object.entries(predicates).flatMap(([word, holds]) => (holds ? word.replace("By", "-by") : []));
        const verdict =
          matches === undefined ? "" : `\nIt ${matches ? "matches" : "does not match"} ${options.pattern}.`;
        return { json, text: `${matrix}: ${holding.join(", ")}${verdict}` };
      }),
    );

  commands.related
    .argument("<dataset>")
    .argument("<layer>")
    .argument("<relation>", "a predicate, such as within, or a DE-9IM pattern")
    .argument("<subject>", SUBJECT)
    .action((name: string, layer: string, relation: string, subject: string) =>
      context.withDataset(name, async (dataset) =>
        tabulate(await dataset.related(layer, relation, subject), ["feature", "matrix"], "There is none."),
      ),
    );

  withOptions(commands.components, COMPONENT_OPTIONS)
    .argument("<dataset>")
    .argument("<layer>")
    .action((name: string, layer: string, options: NeighborOptions) =>
      context.withDataset(name, async (dataset) => {
        const json = await dataset.components(layer, options);
        const rows = json.map(({ component, features }) => ({
          component,
          size: features.length,
          features: listSome(features, 4),
        }));
        return { ...tabulate(rows, ["component", "size", "features"], "The layer is empty."), json };
      }),
    );

  commands.overlaps
    .argument("<dataset>")
    .argument("<layer>")
    .action((name: string, layer: string) =>
      context.withDataset(name, async (dataset) => {
        const pairs = await dataset.overlaps(layer);
        const sizes = pairs[0]?.volume === undefined ? (["area"] as const) : (["area", "volume"] as const);
        return tabulate(pairs, ["features", ...sizes, "location"], "There is no overlap.");
      }),
    );

  commands.gaps
    .argument("<dataset>")
    .argument("<layer>")
    .action((name: string, layer: string) =>
      context.withDataset(name, async (dataset) =>
        tabulate(await dataset.gaps(layer), ["area", "location"], "There is no gap."),
      ),
    );

  commands.sides
    .argument("<dataset>")
    .argument("<feature>", "as LAYER/KEY")
    .action((name: string, feature: string) =>
      context.withDataset(name, async (dataset) =>
        tabulate(await dataset.sides(feature), ["side", "feature", "length"], "It has no line with an area beside it."),
      ),
    );

  withOptions(commands.overlay, OVERLAY_OPTIONS)
    .argument("<dataset>")
    .argument("<layer>")
    .argument("<other-layer>")
    .action((name: string, layer: string, other: string, options: { geometry?: boolean }) =>
      context.withDataset(name, async (dataset) => {
        const pieces = await dataset.overlay(layer, other, options);
        const sizes = pieces[0]?.volume === undefined ? (["area"] as const) : (["length", "area", "volume"] as const);
        return tabulate(pieces, ["feature", "other", ...sizes], "Neither layer has areas.");
      }),
    );

  commands.combine
    .argument("<dataset>")
    .addArgument(new Argument("<operation>").choices(["union", "intersection", "difference"]))
    .argument("<subjects...>", SUBJECT)
    .action((name: string, operation: "union" | "intersection" | "difference", subjects: string[]) =>
      context.withDataset(name, async (dataset) => {
        const json = await dataset[operation](subjects);
        return { json, text: JSON.stringify(json) };
      }),
    );
}
