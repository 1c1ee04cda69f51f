/** route, reach and network */
import type { Command } from "commander";
import type { NetworkOptions, ReachOptions, RouteOptions } from "../../index.js";
import { listSome } from "../../problems/wording.js";
import { REACH_OPTIONS, ROUTE_OPTIONS, VIEW_OPTIONS } from "../../read/routes/options.js";
import type { Fields } from "../../requests/kinds.js";
import type { Commands } from "../catalogue.js";
import type { Context } from "../context.js";
import { withOptions } from "../options.js";
import { printable } from "../text.js";

const rounded = (value: number): number => Number(value.toPrecision(6));

const onLayer = (command: Command, fields: Fields): Command =>
  withOptions(command, fields).argument("<dataset>").argument("<layer>");

export function define(commands: Commands, context: Context): void {
  onLayer(commands.route, ROUTE_OPTIONS).action((name: string, layer: string, options: RouteOptions) =>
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

  onLayer(commands.reach, REACH_OPTIONS).action((name: string, layer: string, options: ReachOptions) =>
    context.withDataset(name, async (dataset) => {
      const json = await dataset.reach(layer, options);
      return { json, text: JSON.stringify(json) };
    }),
  );

  onLayer(commands.network, VIEW_OPTIONS).action((name: string, layer: string, options: NetworkOptions) =>
    context.withDataset(name, async (dataset) => {
      const json = await dataset.network(layer, options);
      return { json, text: `Made the view ${json.view}.` };
    }),
  );
}
