/** import, export, dump and restore */
import { Option } from "commander";
import { FORMAT_NAMES } from "../../formats/write.js";
import type { ExportOptions, ImportOptions, ImportResult } from "../../index.js";
import { invalidArgument } from "../../problems/problem.js";
import { plural } from "../../problems/wording.js";
import type { Commands } from "../catalogue.js";
import type { Context } from "../context.js";
import {
  gather,
  parseBox,
  parseChangeset,
  parseList,
  parseNumber,
  parseSrid,
  withDatasetOptions,
  withReadOptions,
  withWriteOptions,
} from "../options.js";
import { withProgressBar } from "../progress.js";
import { noteAdjusted, printable } from "../text.js";

type ImportFlags = ImportOptions & { table?: string[]; query?: string; postgisTopology?: string; from?: string };
type ExportFlags = ExportOptions & { output?: string; layer?: string[]; postgisTopology?: string; to?: string };

export function define(commands: Commands, context: Context): void {
  addImport(commands, context);
  addExport(commands, context);
  addBackup(commands, context);
}

function addImport(commands: Commands, context: Context): void {
  const importing = commands.import
    .argument("<dataset>", "it is created if need be")
    .argument(
      "[file...]",
      "GeoPackage, FlatGeobuf, shapefile, GeoJSON, TopoJSON, GML, CityJSON, CSV or WKT, also in a zip or gzip; - is standard input",
    )
    .option("--table <name>", "a table or view of PostGIS; it may be repeated", gather)
    .option("--query <sql>", "the rows of a query")
    .option("--postgis-topology <name>", "a topology of PostGIS, with its layers")
    .option("--from <url>", "the database that has those (default: the one of --db)")
    .option(
      "--layer <name>",
      "the layer to fill, or the one to take from a file of several (default: the file's name, or the names in it)",
    )
    .addOption(
      new Option(
        "--on-invalid <action>",
        "what to do with an invalid polygon (default: fix, unless the profile keeps it)",
      ).choices(["fix", "skip", "fail"]),
    )
    .option("--fill <layer>", "make each gap a feature of this layer")
    .option(
      "--memory <megabytes>",
      "beyond this, build the topology in batches (default: a quarter of the memory, at least 1250)",
      parseNumber,
    )
    .option("--source-srid <n>", "what the files are in, whatever they say", parseSrid)
    .option("--idempotency-key <key>", "an import that is run again with this key is applied only once");
  withDatasetOptions(withWriteOptions(withReadOptions(importing)), {
    description: "the EPSG code of a new dataset, and of unlabelled files (default: the first file's)",
    required: false,
  }).action((name: string, files: string[], { table = [], query, postgisTopology, from, ...options }: ImportFlags) =>
    context.withStore(async (store) => {
      const inDatabase = [
        ...table.map((one) => ({ table: one, from })),
        ...(query === undefined ? [] : [{ query, from }]),
        ...(postgisTopology === undefined ? [] : [{ postgisTopology, from }]),
      ];
      if (from !== undefined && inDatabase.length === 0)
        throw invalidArgument("--from names only a database", "Add --table, --query or --postgis-topology.");
      const result = await withProgressBar(context.streams.stderr, (onProgress) =>
        store.import(name, [...files.map(context.input), ...inDatabase], { ...options, onProgress }),
      );
      context.warn(context.wantsJson ? result.warnings : [...result.warnings, ...result.repaired, ...result.skipped]);
      return { json: result, text: describeImport(result) };
    }),
  );
}

function addExport(commands: Commands, context: Context): void {
  commands.export
    .argument("<dataset>")
    .option("-o, --output <file>", "its extension says the format, and .gz after that compresses; - is standard output")
    .option("--postgis-topology <name>", "make a topology of PostGIS, with a table for each layer")
    .option("--to <url>", "the database to make it in (default: the one of --db)")
    .addOption(
      new Option("--format <name>", "the format, whatever the extension; zip holds shapefiles").choices(FORMAT_NAMES),
    )
    .option("--gzip", "compress, whatever the extension")
    .option("--layer <names>", "only these layers", parseList)
    .option(
      "--bbox <west,south,east,north>",
      "only the features that meet this box, in the dataset's coordinates",
      parseBox,
    )
    .option(
      "--where <condition>",
      `only the features that meet it, such as "use = 'road' AND width > 5"`,
      (text, earlier?: string) => (earlier === undefined ? text : `(${earlier}) AND (${text})`),
    )
    .addOption(
      new Option("--primitives <kind>", "write these instead of features").choices(["nodes", "edges", "faces"]),
    )
    .option("--srid <n>", "transform to this EPSG code (default: the dataset's own)", parseSrid)
    .option(
      "--simplify <distance>",
      "thin each edge once, by at most this much in the units of the output",
      parseNumber,
    )
    .option("--as-of <changeset>", "the features as that changeset left them", parseChangeset)
    .option("--geometry <column>", "for CSV: the name of the column of WKT, or two as X,Y for points (default: WKT)")
    .option("--level <level>", "for DGIWG GML: a compliance level from L1_2D to L6_3D (default: the dataset's)")
    .option("--overwrite", "replace the file or the topology if it exists")
    .action((name: string, { output, layer, postgisTopology, to, ...options }: ExportFlags) => {
      if ((output === undefined) === (postgisTopology === undefined) || (to !== undefined && output !== undefined))
        throw invalidArgument(
          "an export needs one target",
          "Pass either -o FILE, or --postgis-topology NAME with --to URL if need be.",
        );
      const isBinary = Boolean(options.gzip) || /^(gpkg|fgb|zip)$/.test(options.format ?? "");
      const target = postgisTopology === undefined ? context.output(String(output), isBinary) : { postgisTopology, to };
      return context.withDataset(name, async (dataset) => {
        const result = await dataset.export(target, { ...options, layers: layer });
        context.warn(result.warnings);
        const what = plural(result.features, options.primitives?.slice(0, -1) ?? "feature");
        const text = `Wrote ${what} to ${printable(output ?? `the topology ${postgisTopology}`)}.`;
        return output === "-" ? undefined : { json: result, text };
      });
    });
}

function addBackup(commands: Commands, context: Context): void {
  commands.dump
    .argument("<dataset>")
    .requiredOption("-o, --output <file>", "the file, or - for standard output")
    .option("--overwrite", "replace the file if it exists")
    .action((name: string, { output, overwrite }: { output: string; overwrite?: boolean }) =>
      context.withDataset(name, async (dataset) => {
        const result = await dataset.dump(context.output(output, true), { overwrite });
        const text = `Dumped ${name}, up to changeset ${result.changeset}, to ${printable(output)}.`;
        return output === "-" ? undefined : { json: result, text };
      }),
    );

  commands.restore
    .argument("<dataset>", "the name that it is to have")
    .argument("<file>", "the dump, or - for standard input")
    .action((name: string, file: string) =>
      context.withStore(async (store) => {
        const info = await (await store.restore(name, context.input(file))).info();
        const features = info.layers.reduce((sum, layer) => sum + layer.features, 0);
        return {
          json: info,
          text: `Restored ${name}, with ${plural(features, "feature")} and ${plural(info.changeset, "changeset")}.`,
        };
      }),
    );
}

function describeImport(result: ImportResult): string {
  const { dataset, changeset, features, layers, adjusted, repaired, skipped, filled } = result;
  const byLayer =
    layers.length > 1
      ? layers.map((layer) => `${layer.name} ${layer.features.toLocaleString("en-US")}`).join(", ")
      : `layer ${layers[0].name}`;
  const notes = [
    filled !== undefined && ` ${plural(filled, "gap")} filled.`,
    repaired.length > 0 && ` ${repaired.length} repaired.`,
    skipped.length > 0 && ` ${skipped.length} skipped.`,
    noteAdjusted(adjusted),
  ];
  return `${changeset === null ? "Would import" : "Imported"} ${plural(features, "feature")} into ${dataset} (${byLayer})${changeset === null ? "" : ` as changeset ${changeset}`}.${notes.filter(Boolean).join("")}`;
}
