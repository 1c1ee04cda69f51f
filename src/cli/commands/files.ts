/** import and export */
import { type Command, Option } from "commander";
import type { ExportOptions, ImportOptions, ImportResult } from "../../index.js";
import { plural } from "../../problems/wording.js";
import type { Context } from "../context.js";
import {
  parseChangeset,
  parseList,
  parseSrid,
  withDatasetOptions,
  withReadOptions,
  withWriteOptions,
} from "../options.js";
import { withProgressBar } from "../progress.js";
import { printable } from "../text.js";

export function addFileCommands(program: Command, context: Context): void {
  const importing = program
    .command("import")
    .description("load GeoJSON, TopoJSON, WKT or shapefiles, plain or zipped, into a dataset")
    .argument("<dataset>", "it is created if need be")
    .argument("<file...>")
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
    .option("--source-srid <n>", "what the files are in, whatever they say", parseSrid);
  withDatasetOptions(withWriteOptions(withReadOptions(importing)), {
    description: "the EPSG code of a new dataset, and of unlabelled files (default: the first file's)",
    required: false,
  }).action((name: string, files: string[], options: ImportOptions) =>
    context.withStore(async (store) => {
      const result = await withProgressBar(context.streams.stderr, (onProgress) =>
        store.import(name, files, { ...options, onProgress }),
      );
      context.warn(context.wantsJson ? result.warnings : [...result.warnings, ...result.repaired, ...result.skipped]);
      return { json: result, text: describeImport(result) };
    }),
  );

  program
    .command("export")
    .description("write a dataset's features, or its nodes, edges or faces, as GeoJSON")
    .argument("<dataset>")
    .requiredOption("-o, --output <file>", "a .geojson file, or - for standard output")
    .option("--layer <names>", "only these layers", parseList)
    .addOption(
      new Option("--primitives <kind>", "write these instead of features").choices(["nodes", "edges", "faces"]),
    )
    .option("--srid <n>", "transform to this EPSG code (default: the dataset's own)", parseSrid)
    .option("--as-of <changeset>", "the features as that changeset left them", parseChangeset)
    .option("--overwrite", "replace the file if it exists")
    .action((name: string, { output, layer, ...options }: ExportOptions & { output: string; layer?: string[] }) =>
      context.withStore(async (store) => {
        const dataset = await store.dataset(name);
        const result = await dataset.export(output === "-" ? context.streams.stdout : output, {
          ...options,
          layers: layer,
        });
        context.warn(result.warnings);
        const what = plural(result.features, options.primitives?.slice(0, -1) ?? "feature");
        return output === "-" ? undefined : { json: result, text: `Wrote ${what} to ${printable(output)}.` };
      }),
    );
}

function describeImport({ dataset, changeset, features, layers, repaired, skipped, filled }: ImportResult): string {
  const byLayer =
    layers.length > 1
      ? layers.map((layer) => `${layer.name} ${layer.features.toLocaleString("en-US")}`).join(", ")
      : `layer ${layers[0].name}`;
  const notes = [
    filled !== undefined && ` ${plural(filled, "gap")} filled.`,
    repaired.length > 0 && ` ${repaired.length} repaired.`,
    skipped.length > 0 && ` ${skipped.length} skipped.`,
  ];
  return `${changeset === null ? "Would import" : "Imported"} ${plural(features, "feature")} into ${dataset} (${byLayer})${changeset === null ? "" : ` as changeset ${changeset}`}.${notes.filter(Boolean).join("")}`;
}
