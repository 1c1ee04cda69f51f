/** The files in sql/. */
import { readdirSync, readFileSync } from "node:fs";
import { packagePath } from "./package-files.js";

const readSql = (name: string): string => readFileSync(packagePath(`sql/${name}`), "utf8");

export const tableScript = (part: "common" | "structured"): string => readSql(`tables/${part}.sql`);

export const keyStatements = (part: "common" | "structured"): string[] =>
  readSql(`tables/${part}_keys.sql`)
    .split("\n")
    .filter((line) => /^[A-Z]/.test(line));

/** The common routines and those of one storage, in the order of their numbers. */
export function routineScript(storage: "free" | "structured"): string {
  return ["common", storage]
    .flatMap((folder) => readdirSync(packagePath(`sql/routines/${folder}`)).map((file) => ({ folder, file })))
    .sort((a, b) => (a.file < b.file ? -1 : 1))
    .map(({ folder, file }) => readSql(`routines/${folder}/${file}`))
    .join("\n");
}

/** The tables, views and functions that a script makes, in order. Only common functions may be overloaded. */
export function declaredIn(script: string): { kind: string; name: string }[] {
  return [...script.matchAll(/^CREATE (?:OR REPLACE )?(TABLE|VIEW|FUNCTION) (\w+)/gm)].map(([, kind, name]) => ({
    kind,
    name,
  }));
}
