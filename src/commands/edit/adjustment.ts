/** Makes a changeset of one `adjust` from a CSV file. */
import type { Readable } from "node:stream";
import type { Database } from "../../db/database.js";
import { openFile } from "../../files/scratch.js";
import { readCornerTable } from "../../formats/csv/corner-table.js";
import { invalidArgument, type Problem, TopostoreError } from "../../problems/problem.js";
import { plural } from "../../problems/wording.js";
import { type EditResult, NOTE, type Note, type Operation } from "../../requests/changeset.js";
import type { AdjustOptions } from "../../requests/options/adjust.js";
import type { AreaChange } from "../../requests/survey.js";
import { nameOperation } from "../../requests/validate.js";
import { checkName, referenceTo } from "../../values/names.js";
import { editDataset } from "./edit.js";

export interface AdjustResult extends EditResult {
  areas: AreaChange[];
}

export async function adjustDataset(
  database: Database,
  name: string,
  source: string | Readable,
  options: AdjustOptions,
): Promise<AdjustResult> {
  const warnings: Problem[] = [];
  const { path, corners } = await readCorners(source, options, (found) => warnings.push(found));
  const operation: Operation = { op: "adjust", corners, layers: options.layers, distance: options.distance };
  const note: Note = Object.fromEntries(Object.entries(options).filter(([option]) => option in NOTE));
  const message = note.message ?? `Adjust ${plural(corners.length, "corner")}`;
  const result = await editDataset(database, name, { ...note, message, operations: [operation] }, options).catch(
    (error: unknown) => Promise.reject(namingFile(error, path)),
  );
  return { ...result, areas: result.areas ?? [], warnings: [...warnings, ...result.warnings] };
}

async function readCorners(source: string | Readable, options: AdjustOptions, warn: (found: Problem) => void) {
  const { marks, id } = options;
  if (marks !== undefined) checkName(marks, "layer");
  else if (id !== undefined)
    throw invalidArgument('the option "id" is for survey marks', "Name their layer with --marks.");
  const file = await openFile(source);
  try {
    const rows = await readCornerTable(file, { ...options, isKeyed: marks !== undefined, warn });
    const corners = rows.map(({ line, from, to }) => ({
      from: typeof from === "string" ? referenceTo({ layer: marks ?? "", key: from }) : from,
      to,
      label: `line ${line}`,
    }));
    return { path: file.path, corners };
  } finally {
    file.close();
  }
}

/** The user has given a file, and knows of no operation. */
function namingFile(error: unknown, path: string): unknown {
  const prefix = `${nameOperation(0, "adjust")}: `;
  if (!(error instanceof TopostoreError && error.message.startsWith(prefix))) return error;
  const message = error.message.slice(prefix.length);
  return new TopostoreError(error.code, message.startsWith("line ") ? `${path}, ${message}` : message, error);
}
