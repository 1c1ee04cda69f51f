/** edit, undo, dissolve and log */
import { buffer } from "node:stream/consumers";
import { type Command, Option } from "commander";
import type { Changeset, EditResult, LogEntry, LogOptions } from "../../index.js";
import { listSome } from "../../problems/wording.js";
import type { Commands } from "../catalogue.js";
import type { Context } from "../context.js";
import { parseBox, parseChangeset, parseNumber, withWriteOptions } from "../options.js";
import { formatTable, type Outcome, printable } from "../text.js";

interface WriteOptions {
  author?: string;
  message?: string;
  dryRun?: boolean;
  lockTimeout?: number;
}

export function define(commands: Commands, context: Context): void {
  const report = (result: EditResult): Outcome => {
    context.warn(result.warnings);
    return { json: result, text: describeEdit(result) };
  };

  withWriteOptions(commands.edit)
    .argument("<dataset>")
    .argument("<file>", "the changeset in JSON, or - for standard input")
    .action(async (name: string, file: string, { author, message, ...options }: WriteOptions) => {
      const given = await readChangeset(file, context);
      const isObject = typeof given === "object" && given !== null && !Array.isArray(given);
      const changeset = isObject
        ? { ...given, ...(author !== undefined && { author }), ...(message !== undefined && { message }) }
        : given;
      await context.withDataset(name, async (dataset) => report(await dataset.edit(changeset as Changeset, options)));
    });

  withWriteOptions(commands.undo)
    .argument("<dataset>")
    .argument("<changeset>", "its number, as log shows it", parseChangeset)
    .action((name: string, changeset: number, options: WriteOptions) =>
      context.withDataset(name, async (dataset) => report(await dataset.undo(changeset, options))),
    );

  withWriteOptions(commands.dissolve)
    .argument("<dataset>")
    .argument("<layer>")
    .option("--by <field>", "one feature for each value of this field (default: one for all)")
    .option("--as <name>", "the name of the new layer")
    .addOption(new Option("--drop", "drop the derived layer LAYER instead").conflicts(["by", "as"]))
    .action(
      (
        name: string,
        layer: string,
        { as, drop, ...options }: WriteOptions & { as?: string; drop?: true },
        command: Command,
      ) => {
        if (as === undefined && !drop) command.error("name the new layer with --as");
        return context.withDataset(name, async (dataset) =>
          report(
            await (as === undefined
              ? dataset.dropDerived(layer, options)
              : dataset.dissolve(layer, { as, ...options })),
          ),
        );
      },
    );

  commands.log
    .argument("<dataset>")
    .option("--feature <layer/key>", "only those that changed or adjusted this feature")
    .option("--bbox <west,south,east,north>", "only those that changed a feature in this area", parseBox)
    .option("--before <changeset>", "only those before this one", parseChangeset)
    .option("--limit <n>", "at most so many", parseNumber)
    .action((name: string, options: LogOptions) =>
      context.withDataset(name, async (dataset) => {
        const log = await dataset.log(options);
        const rows = log.map((entry) => [
          entry.changeset,
          `${entry.time.slice(0, 19)}Z`,
          entry.author,
          entry.message,
          describeEntry(entry),
        ]);
        return {
          json: log,
          text:
            log.length > 0
              ? formatTable(["changeset", "time", "author", "message", "features"], rows)
              : "There is no such changeset.",
        };
      }),
    );
}

async function readChangeset(path: string, { streams, warnOf }: Context): Promise<unknown> {
  const { diskFile, memoryFile } = await import("../../formats/input-file.js");
  const { readChangesetFile } = await import("../../formats/json/document.js");
  const { withUtf8 } = await import("../../formats/text.js");
  const file =
    path === "-" ? memoryFile("standard input", await buffer(streams.stdin ?? process.stdin)) : diskFile(path);
  try {
    return withUtf8(file, warnOf, readChangesetFile);
  } finally {
    file.close();
  }
}

const VERBS = ["created", "updated", "deleted"] as const;

function listFeatures(changed: EditResult | LogEntry, most: number): string[] {
  return [...VERBS, "adjusted" as const].flatMap((verb) =>
    changed[verb].length > 0 ? `${verb} ${listSome(changed[verb], most)}` : [],
  );
}

const describeEntry = (entry: LogEntry): string =>
  [...(entry.loaded === undefined ? [] : [`loaded ${entry.loaded}`]), ...listFeatures(entry, 3)].join("; ");

function describeEdit(result: EditResult): string {
  const primitives = Object.entries(result.primitives).flatMap(([kind, changed]) => {
    const parts = VERBS.flatMap((verb) =>
      changed[verb].length > 0 ? `${verb} ${listSome(changed[verb].map(String), 5)}` : [],
    );
    return parts.length > 0 ? `  ${kind}: ${parts.join("; ")}` : [];
  });
  const features = printable(listFeatures(result, 8).join("; ")) || "no feature changed";
  return [
    `${result.changeset === null ? "Dry run, nothing written" : `Changeset ${result.changeset}`}: ${features}.`,
    ...primitives,
  ].join("\n");
}
