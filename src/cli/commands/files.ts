/** import, export, dump and restore */

import { IMPORT_OPTIONS } from "../../commands/import/options.js";
import { titleOf } from "../../formats/chart/names.js";
import type { ExportOptions, ImportedChart, ImportOptions, ImportResult, SyncCounts } from "../../index.js";
import { invalidArgument } from "../../problems/problem.js";
import { plural } from "../../problems/wording.js";
import { EXPORT_OPTIONS } from "../../read/export/options.js";
import { DUMP_OPTIONS } from "../../requests/options/datasets.js";
import { IN_DRAFT, type InDraft } from "../../requests/options/drafts.js";
import { PLACE_OPTIONS, type PlaceOptions } from "../../requests/options/servers.js";
import type { Commands } from "../catalogue.js";
import type { Context } from "../context.js";
import { gather, withOptions } from "../options.js";
import { withProgressBar } from "../progress.js";
import { noteAdjusted, printable } from "../text.js";

type ImportFlags = ImportOptions & { table?: string[]; query?: string; postgisTopology?: string; from?: string };
type ExportFlags = ExportOptions & { output?: string; postgisTopology?: string; to?: string };

export function define(commands: Commands, context: Context): void {
  addImport(commands, context);
  addExport(commands, context);
  addBackup(commands, context);
}

function addImport(commands: Commands, context: Context): void {
  const importing = commands.import
    .argument("<dataset>", "the dataset to import into; it is created if it does not exist")
    .argument(
      "[file...]",
      "GeoPackage, FlatGeobuf, shapefile, GeoJSON, TopoJSON, GML, CityJSON, CSV or WKT, also in a zip or gzip; charts of S-57 or S-101, also as a folder; - is standard input",
    )
    .option("--table <name>", "import this PostGIS table or view; may be repeated", gather)
    .option("--query <sql>", "import the rows of this query")
    .option("--postgis-topology <name>", "import this PostGIS topology, with its layers")
    .option("--from <url>", "the database to read the table, query or topology from (default: the database of --db)");
  withOptions(importing, IMPORT_OPTIONS).action(
    (name: string, files: string[], { table = [], query, postgisTopology, from, ...options }: ImportFlags) =>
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
        return { json: result, text: describeImport(result, options) };
      }),
  );
}

function addExport(commands: Commands, context: Context): void {
  const exporting = commands.export
    .argument("<dataset>")
    .option(
      "-o, --output <file>",
      "the file to write, or - for standard output; the extension sets the format, and a further .gz compresses",
    )
    .option("--postgis-topology <name>", "make a PostGIS topology, with a table for each layer")
    .option("--to <url>", "the database to make the topology in (default: the database of --db)");
  withOptions(exporting, { ...EXPORT_OPTIONS, ...IN_DRAFT }).action(
    (name: string, { output, postgisTopology, to, draft, ...options }: ExportFlags & InDraft) => {
      if ((output === undefined) === (postgisTopology === undefined) || (to !== undefined && output !== undefined))
        throw invalidArgument(
          "an export needs one target",
          "Pass either -o FILE, or --postgis-topology NAME with --to URL if need be.",
        );
      const isBinary = Boolean(options.gzip) || /^(gpkg|fgb|zip)$/.test(options.format ?? "");
      const target = postgisTopology === undefined ? context.output(String(output), isBinary) : { postgisTopology, to };
      return context.withDraftOrDataset(name, draft, async (dataset) => {
        const result = await dataset.export(target, options);
        context.warn(result.warnings);
        const what = plural(result.features, options.primitives?.slice(0, -1) ?? "feature");
        const next = result.changeset === undefined ? [] : [`Next time, pass --since ${result.changeset}.`];
        const text = [`Wrote ${what} to ${printable(output ?? `the topology ${postgisTopology}`)}.`, ...next].join(" ");
        if (output !== "-") return { json: result, text };
        for (const line of next) context.note(line);
        return undefined;
      });
    },
  );
}

function addBackup(commands: Commands, context: Context): void {
  withOptions(commands.dump, DUMP_OPTIONS)
    .argument("<dataset>")
    .requiredOption("-o, --output <file>", "the file, or - for standard output")
    .action((name: string, { output, overwrite }: { output: string; overwrite?: boolean }) =>
      context.withDataset(name, async (dataset) => {
        const result = await dataset.dump(context.output(output, true), { overwrite });
        context.warn(result.warnings);
        const text = `Dumped ${name}, up to changeset ${result.changeset}, to ${printable(output)}.`;
        return output === "-" ? undefined : { json: result, text };
      }),
    );

  withOptions(commands.restore, PLACE_OPTIONS)
    .argument("<dataset>", "the name of the new dataset")
    .argument("<file>", "the dump, or - for standard input")
    .action((name: string, file: string, options: PlaceOptions) =>
      context.withStore(async (store) => {
        const info = await (await store.restore(name, context.input(file), options)).info();
        const features = info.layers.reduce((sum, layer) => sum + layer.features, 0);
        return {
          json: info,
          text: `Restored ${name}, with ${plural(features, "feature")} and ${plural(info.changeset, "changeset")}.`,
        };
      }),
    );
}

function describeImport(result: ImportResult, { dryRun, draft }: ImportOptions): string {
  const { adjusted, repaired, skipped, filled, excluded } = result;
  const mended = Object.entries(result.cleaned ?? {}).flatMap(([kind, n]) => (n ? plural(n, kind.slice(0, -1)) : []));
  const notes = [
    filled !== undefined && ` ${plural(filled, "gap")} filled.`,
    excluded !== undefined && ` ${excluded.toLocaleString("en-US")} left out by --where.`,
    mended.length > 0 && ` Cleaned ${mended.join(", ")}.`,
    repaired.length > 0 && ` ${repaired.length} repaired.`,
    skipped.length > 0 && ` ${skipped.length} skipped.`,
    noteAdjusted(adjusted),
  ];
  const summary = result.charts
    ? describeCharts(result, result.charts, dryRun)
    : result.sync
      ? describeSync(result, result.sync, dryRun)
      : describeAddition(result, dryRun, draft);
  return summary + notes.filter(Boolean).join("");
}

const asChangeset = (changeset: number | null): string => (changeset === null ? "" : ` as changeset ${changeset}`);

const listCounts = (sync: Partial<SyncCounts>): string =>
  Object.entries(sync)
    .map(([kind, count]) => `${count.toLocaleString("en-US")} ${kind}`)
    .join(", ");

function describeAddition(
  { dataset, changeset, features, layers }: ImportResult,
  dryRun?: boolean,
  draft?: string,
): string {
  const byLayer =
    layers.length > 1
      ? layers.map((layer) => `${layer.name} ${layer.features.toLocaleString("en-US")}`).join(", ")
      : `layer ${layers[0].name}`;
  return `${dryRun ? "Would import" : "Imported"} ${plural(features, "feature")} into ${draft === undefined ? "" : `the draft ${draft} of `}${dataset} (${byLayer})${asChangeset(changeset)}.`;
}

function describeCharts(
  { dataset, features, layers, sync }: ImportResult,
  charts: ImportedChart[],
  dryRun?: boolean,
): string {
  if (charts.length === 0) return `Nothing to import: ${dataset} has all of that already.`;
  const lines = charts.map((chart) => {
    const { created, updated = 0, deleted = 0 } = chart.sync ?? {};
    const counts = created === undefined ? "" : `: ${listCounts({ created, updated, deleted })}`;
    return `${dryRun ? "Would import" : "Imported"} ${printable(titleOf(chart))}${asChangeset(chart.changeset)}${counts}.`;
  });
  const total = `${dataset} ${dryRun ? "would have" : "has"} ${plural(features, "feature")} in ${plural(layers.length, "layer")}.`;
  return [...lines, ...(sync ? [] : [total])].join("\n");
}

function describeSync({ dataset, changeset, layers }: ImportResult, sync: SyncCounts, dryRun?: boolean): string {
  const what = `${layers.map(({ name }) => name).join(", ")} of ${dataset}`;
  const head = dryRun
    ? `Would sync ${what}`
    : changeset === null
      ? `Nothing to sync in ${what}`
      : `Synced ${what} as changeset ${changeset}`;
  return `${head}: ${listCounts(sync)}.`;
}
