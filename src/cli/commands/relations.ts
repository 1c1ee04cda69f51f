/** relate, related, neighbors, components, overlaps, gaps, sides, overlay and combine */
import { Argument, type Command, Option } from "commander";
import type { NeighborOptions, RelateOptions } from "../../index.js";
import { listSome } from "../../problems/wording.js";
import { type Context, tabulate } from "../context.js";
import { parseList, parseNumber, SUBJECT } from "../options.js";

const byOption = (): Option =>
  new Option("--by <what>", "what neighbours must share (default: edge, and for solids face)").choices([
    "face",
    "edge",
    "node",
  ]);

export function addRelationCommands(program: Command, context: Context): void {
  const command = (name: string, description: string): Command =>
    program.command(name).description(description).argument("<dataset>");

  command("neighbors", "list the features next to a feature, with the length or the area that they share")
    .argument("<feature>", "as LAYER/KEY")
    .option("--layer <names>", "only neighbours in these layers", parseList)
    .addOption(byOption())
    .option("--steps <n>", "also their neighbours, up to so many steps away", parseNumber)
    .action((name: string, feature: string, { layer, ...options }: NeighborOptions & { layer?: string[] }) =>
      context.withDataset(name, async (dataset) => {
        const found = await dataset.neighbors(feature, { layers: layer, ...options });
        return tabulate(
          found,
          (["feature", "length", "area", "steps"] as const).filter((column) => found[0]?.[column] !== undefined),
          options.by === "node"
            ? "It has no neighbour."
            : "Nothing shares a side with it. For what meets it at a node, pass --by node.",
        );
      }),
    );

  command("relate", "say how two features lie to each other")
    .argument("<a>", SUBJECT)
    .argument("<b>", SUBJECT)
    .option("--pattern <pattern>", "also say whether they fit this, such as T*F**F***")
    .addOption(
      new Option("--form <form>", "how the pattern is laid out (default: de9im)").choices([
        "de9im",
        "boolean",
        "egenhofer",
        "full",
      ]),
    )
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

  command("related", "list the features of a layer that have a relation to one feature")
    .argument("<layer>")
    .argument("<relation>", "a predicate, such as within, or a DE-9IM pattern")
    .argument("<subject>", SUBJECT)
    .action((name: string, layer: string, relation: string, subject: string) =>
      context.withDataset(name, async (dataset) =>
        tabulate(await dataset.related(layer, relation, subject), ["feature", "matrix"], "There is none."),
      ),
    );

  command("components", "list the groups of a layer's features that hang together")
    .argument("<layer>")
    .addOption(byOption())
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

  command("overlaps", "list where the areas of a layer overlap")
    .argument("<layer>")
    .action((name: string, layer: string) =>
      context.withDataset(name, async (dataset) =>
        tabulate(await dataset.overlaps(layer), ["features", "area", "location"], "There is no overlap."),
      ),
    );

  command("gaps", "list what the areas of a layer enclose and leave uncovered")
    .argument("<layer>")
    .action((name: string, layer: string) =>
      context.withDataset(name, async (dataset) =>
        tabulate(await dataset.gaps(layer), ["area", "location"], "There is no gap."),
      ),
    );

  command("sides", "list the areas left and right of a line")
    .argument("<feature>", "as LAYER/KEY")
    .action((name: string, feature: string) =>
      context.withDataset(name, async (dataset) =>
        tabulate(await dataset.sides(feature), ["side", "feature", "length"], "It has no line with an area beside it."),
      ),
    );

  command("overlay", "list how much each area of one layer shares with each of another")
    .argument("<layer>")
    .argument("<other-layer>")
    .option("--geometry", "with --json, give the geometry of each piece")
    .action((name: string, layer: string, other: string, options: { geometry?: boolean }) =>
      context.withDataset(name, async (dataset) =>
        tabulate(
          await dataset.overlay(layer, other, options),
          ["feature", "other", "area"],
          "Neither layer has areas.",
        ),
      ),
    );

  command("combine", "print the union, intersection or difference of features as GeoJSON")
    .addArgument(new Argument("<operation>").choices(["union", "intersection", "difference"]))
    .argument("<subjects...>", SUBJECT)
    .action((name: string, operation: "union" | "intersection" | "difference", subjects: string[]) =>
      context.withDataset(name, async (dataset) => {
        const json = await dataset[operation](subjects);
        return { json, text: JSON.stringify(json) };
      }),
    );
}
