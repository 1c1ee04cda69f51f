/** edit, update, adjust, undo, dissolve and log */

import { buffer } from "node:stream/consumers";
import { type Command, Option } from "commander";
import { UPDATE_OPTIONS, type UpdateOptions, type UpdateResult } from "../../commands/update/options.js";
import type { Changeset, EditResult, LogEntry, LogOptions } from "../../index.js";
import { invalidArgument } from "../../problems/problem.js";
import { listSome, plural } from "../../problems/wording.js";
import { isObject } from "../../requests/check.js";
import { type AdjustOptions, CORNER_TABLE_OPTIONS } from "../../requests/options/adjust.js";
import { FROM_DATASET, IN_DRAFT, type InDraft } from "../../requests/options/drafts.js";
import { LOG_OPTIONS } from "../../requests/options/reads.js";
import {
  DEED_OPTIONS,
  type DeedOptions,
  DISSOLVE_OPTIONS,
  RETRY_OPTIONS,
  WRITE_OPTIONS,
  type WriteOptions,
} from "../../requests/options/writes.js";
import { Optional } from "../../requests/typebox.js";
import { describeChange } from "../../values/schema-changes.js";
import type { Commands } from "../catalogue.js";
import type { Context } from "../context.js";
import { gather, parseChangeset, withOptions } from "../options.js";
import { describeSurvey } from "../survey-text.js";
import { formatTable, type Outcome, printable } from "../text.js";

export function define(commands: Commands, context: Context): void {
  const report = (result: EditResult): Outcome => {
    context.warn(result.warnings);
    return { json: result, text: describeEdit(result) };
  };

  withOptions(commands.edit, { ...WRITE_OPTIONS, ...DEED_OPTIONS, ...IN_DRAFT })
    .argument("<dataset>")
    .argument("<file>", "the changeset in JSON, or - for standard input")
    .action(
      async (
        name: string,
        file: string,
        { dryRun, lockTimeout, draft, ...note }: WriteOptions & DeedOptions & InDraft,
      ) => {
        const given = await readChangeset(file, context);
        const [changeset, options] = [isObject(given) ? { ...given, ...note } : given, { dryRun, lockTimeout }];
        await context.withDraftOrDataset(name, draft, async (dataset) =>
          report(await dataset.edit(changeset as Changeset, options)),
        );
      },
    );

  withOptions(commands.update, { ...UPDATE_OPTIONS, ...IN_DRAFT })
    .argument("<dataset>")
    .argument("<layer>")
    .option("--set <field=value>", "set a field to a value, or clear it with FIELD=; may be repeated", gather)
    .option("--values <file>", "a CSV file with a row of new values for each feature, or - for standard input")
    .action((name: string, layer: string, { set, values, draft, ...rest }: UpdateFlags & InDraft) => {
      const options = { ...rest, set: set && parseAssignments(set), values: values && context.input(values) };
      return context.withDraftOrDataset(name, draft, async (dataset) => {
        const result = await dataset.update(layer, options);
        return { ...report(result), text: describeUpdate(result) };
      });
    });

  withOptions(commands.adjust, {
    ...CORNER_TABLE_OPTIONS,
    ...WRITE_OPTIONS,
    ...DEED_OPTIONS,
    ...RETRY_OPTIONS,
    ...IN_DRAFT,
  })
    .argument("<dataset>")
    .argument("<file>", "a CSV file with the columns from_x, from_y, x and y, or - for standard input")
    .action((name: string, file: string, { draft, ...options }: AdjustOptions & InDraft) =>
      context.withDraftOrDataset(name, draft, async (dataset) =>
        report(await dataset.adjust(context.input(file), options)),
      ),
    );

  withOptions(commands.undo, { ...WRITE_OPTIONS, record: DEED_OPTIONS.record, ...IN_DRAFT, ...FROM_DATASET })
    .argument("<dataset>")
    .argument("<changeset>", "the number of the changeset, as log shows it", parseChangeset)
    .action((name: string, changeset: number, { draft, ...options }: WriteOptions & InDraft) =>
      context.withDraftOrDataset(name, draft, async (dataset) => report(await dataset.undo(changeset, options))),
    );

  withOptions(commands.dissolve, { ...DISSOLVE_OPTIONS, as: Optional(DISSOLVE_OPTIONS.as) })
    .argument("<dataset>")
    .argument("<layer>")
    .addOption(new Option("--drop", "drop <layer>, which must be a derived layer").conflicts(["by", "as"]))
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

  withOptions(commands.log, { ...LOG_OPTIONS, ...IN_DRAFT })
    .argument("<dataset>")
    .action((name: string, { draft, ...options }: LogOptions & InDraft) =>
      context.withDraftOrDataset(name, draft, async (dataset) => {
        const log = await dataset.log(options);
        const legal = (["effective", "record"] as const).filter((column) => log.some((entry) => entry[column]));
        const rows = log.map((entry) => [
          entry.changeset,
          `${entry.time.slice(0, 19)}Z`,
          ...legal.map((column) => entry[column]),
          entry.kind,
          entry.author,
          entry.message,
          describeEntry(entry),
        ]);
        return {
          json: log,
          text:
            log.length > 0
              ? formatTable(["changeset", "time", ...legal, "kind", "author", "message", "features"], rows)
              : "There is no such changeset.",
        };
      }),
    );
}

type UpdateFlags = Omit<UpdateOptions, "set" | "values"> & { set?: string[]; values?: string };

/** A value may be in single quotes, as in a condition. */
function parseAssignments(assignments: string[]): UpdateOptions["set"] {
  const values = new Map<string, string | null>();
  for (const assignment of assignments) {
    const [, field, value] = /^\s*([^=]*[^=\s])\s*=\s*(.*)$/s.exec(assignment) ?? [];
    if (field === undefined || values.has(field))
      throw invalidArgument(
        field ? `--set names "${field}" twice` : `--set ${assignment} is not FIELD=VALUE`,
        "Give each field once, as in: --set use=park --set floors=2",
      );
    const quoted = /^'((?:[^']|'')*)'$/.exec(value)?.[1];
    values.set(field, quoted?.replaceAll("''", "'") ?? (value || null));
  }
  return Object.fromEntries(values);
}

function describeUpdate(result: UpdateResult): string {
  const matches = `${plural(result.matched, "feature")} matched`;
  return result.updated.length > 0 ? `${describeEdit(result)}\n  ${matches}` : `Nothing to change: ${matches}.`;
}

export async function readChangeset(path: string, { streams, warnOf }: Context): Promise<unknown> {
  const { diskFile, memoryFile } = await import("../../files/input-file.js");
  const { readChangesetFile } = await import("../../formats/json/document.js");
  const { withUtf8 } = await import("../../files/text.js");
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

/** Changes of layers and fields come first where they were asked for, and last where values have made them. */
function listChanges(changed: EditResult | LogEntry, most: number): string[] {
  const deeds = changed.schema?.map((change) => describeChange(change, "done"));
  const [schema, features] = [deeds ? [listSome(deeds)] : [], listFeatures(changed, most)];
  return changed.undoNeeds ? [...schema, ...features] : [...features, ...schema];
}

const describeEntry = (entry: LogEntry): string =>
  [...(entry.loaded === undefined ? [] : [`loaded ${entry.loaded}`]), ...listChanges(entry, 3)].join("; ");

export function describeEdit(result: EditResult): string {
  const primitives = Object.entries(result.primitives).flatMap(([kind, changed]) => {
    const parts = VERBS.flatMap((verb) =>
      changed[verb].length > 0 ? `${verb} ${listSome(changed[verb].map(String), 5)}` : [],
    );
    return parts.length > 0 ? `  ${kind}: ${parts.join("; ")}` : [];
  });
  const features = printable(listChanges(result, 8).join("; ")) || "no feature changed";
  return [
    `${result.changeset === null ? "Dry run, nothing written" : `Changeset ${result.changeset}`}: ${features}.`,
    ...primitives,
    ...describeSurvey(result),
  ].join("\n");
}
