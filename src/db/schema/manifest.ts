/** The schema objects that each kind of dataset has. `npm run manifest` reads them from pg_catalog into sql/manifest.jsonl. */
import { readFileSync } from "node:fs";
import type { Layout } from "../../profiles/storage.js";
import { packagePath } from "../package-files.js";

type TableKind = "table" | "primary key" | "unique key" | "foreign key" | "check" | "not-null constraint" | "index";

export interface SchemaObject {
  kind: TableKind | "view" | "function" | "guard" | "trigger";
  /** For a constraint, an index or a trigger, that of its table or view. */
  name: string;
  /** The columns of a constraint or an index, the types of a function's arguments, or the name of a trigger. */
  detail: string;
  /** What tells two on the same columns apart: the table that a foreign key refers to, or an index's operator classes. */
  variant?: string;
  /** SQL that makes a constraint or an index, in place of any of its name. */
  statement?: string;
}

/** The kinds that the files in sql/routines make. All others are made by those in sql/tables. */
export const ROUTINE_KINDS: SchemaObject["kind"][] = ["view", "function", "guard", "trigger"];

let manifest: (SchemaObject & { layout: Layout })[] | undefined;

/** Tables, views and functions are in the order of their making. Without a `layout`, those of every layout in turn. */
export function expectedObjects(layout?: Layout): SchemaObject[] {
  manifest ??= readFileSync(packagePath("sql/manifest.jsonl"), "utf8")
    .trim()
    .split("\n")
    .map((line) => JSON.parse(line));
  return manifest.filter((object) => object.layout === (layout ?? object.layout));
}

export const expectedNames = (kinds: SchemaObject["kind"][], layout?: Layout): string[] => [
  ...new Set(expectedObjects(layout).flatMap(({ kind, name }) => (kinds.includes(kind) ? name : []))),
];

/** The tables and views that a dataset may have. */
export const relationNames = (): string[] => expectedNames(["table", "view"]);

export const labelOf = ({ kind, name, detail, variant }: SchemaObject): string =>
  `${kind} ${name} ${detail}${variant ? ` ${variant}` : ""}`;

export function describeObject({ kind, name, detail }: SchemaObject): string {
  if (kind === "trigger") return `the trigger ${detail} on ${name}`;
  if (kind === "guard") return `the guard on ${name}`;
  return kind === "function" || !detail ? `the ${kind} ${name}` : `the ${kind} on ${name} (${detail})`;
}
