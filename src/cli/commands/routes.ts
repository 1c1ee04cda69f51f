/** route, reach and network */
import { type Command, Option } from "commander";
import type { NetworkOptions, ReachOptions, RouteOptions } from "../../index.js";
import { listSome } from "../../problems/wording.js";
import type { Commands } from "../catalogue.js";
import type { Context } from "../context.js";
import { parseList, parseNumbers, parsePoint } from "../options.js";
import { printable } from "../text.js";

const rounded = (value: number): number => Number(value.toPrecision(6));

const withNetworkOptions = (command: Command): Command =>
  command
    .argument("<dataset>")
    .argument("<layer>")
    .option("--cost <field>", "the cost of a whole line, or of a unit of length across an area (default: the length)")
    .option("--per-length", "a line's cost is that of a unit of its length")
    .option("--oneway <field>", "the field that says yes, no or -1")
    .option("--level <field>", "lines on different levels connect only where one of them ends")
    .addOption(
      new Option("--connect <where>", "with vertices, no route turns at a computed crossing (default: nodes)").choices([
        "nodes",
        "vertices",
      ]),
    )
    .option("--avoid <names>", "features, as LAYER/KEY, and whole layers to keep out of", parseList);

export function define(commands: Commands, context: Context): void {
  withNetworkOptions(commands.route)
    .requiredOption("--from <x,y>", "the start", parsePoint)
    .requiredOption("--to <x,y>", "the destination", parsePoint)
    .action((name: string, layer: string, options: RouteOptions) =>
      context.withDataset(name, async (dataset) => {
        const json = await dataset.route(layer, options);
        const { length, cost, features, offsets } = json.properties;
        const [start, end] = offsets.map(rounded);
        const lines = [
          `Length ${rounded(length)}, cost ${rounded(cost)}, by ${printable(listSome(features))}.`,
          ...(start + end > 0 ? [`It starts ${start} from the start, and ends ${end} from the destination.`] : []),
          "Lengths are in the dataset's units, or in metres if those are degrees. --json prints GeoJSON.",
        ];
        return { json, text: lines.join("\n") };
      }),
    );

  withNetworkOptions(commands.reach)
    .requiredOption("--from <x,y>", "the start", parsePoint)
    .requiredOption("--within <costs>", "one contour for each", parseNumbers)
    .option("--lines", "the lines that are reached, and not the contour round them")
    .action((name: string, layer: string, options: ReachOptions) =>
      context.withDataset(name, async (dataset) => {
        const json = await dataset.reach(layer, options);
        return { json, text: JSON.stringify(json) };
      }),
    );

  withNetworkOptions(commands.network)
    .option("--as <name>", "the view is network_NAME (default: the layer's name)")
    .action((name: string, layer: string, options: NetworkOptions) =>
      context.withDataset(name, async (dataset) => {
        const json = await dataset.network(layer, options);
        return { json, text: `Made the view ${json.view}.` };
      }),
    );
}
