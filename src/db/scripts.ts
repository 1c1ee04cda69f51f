/** The files in sql/. */
import { readdirSync, readFileSync } from "node:fs";
import { packagePath } from "./package-files.js";

const readSql = (name: string): string => readFileSync(packagePath(`sql/${name}`), "utf8");

/** The files in sql/tables and the folders in sql/routines that each kind of dataset has. */
export const LAYOUTS = {
  free: { tables: ["common"], routines: ["common", "plane", "verbatim", "free"] },
  planar: { tables: ["common", "planar", "rules"], routines: ["common", "plane", "complex", "planar"] },
  free3d: { tables: ["common"], routines: ["common", "space", "verbatim", "free3d"] },
  solid: { tables: ["common", "solid", "rules"], routines: ["common", "space", "verbatim", "complex", "solid"] },
};

export type Layout = keyof typeof LAYOUTS;

export const tableScript = (part: string): string => readSql(`tables/${part}.sql`);

/** Those that are added after a bulk load. The rules have none. */
export const keyScript = (part: string): string => (part === "rules" ? "" : readSql(`tables/${part}_keys.sql`));

/** In the order of their numbers. */
export function routineScript(layout: Layout): string {
  return LAYOUTS[layout].routines
    .flatMap((folder) => readdirSync(packagePath(`sql/routines/${folder}`)).map((file) => ({ folder, file })))
    .sort((a, b) => (a.file < b.file ? -1 : 1))
    .map(({ folder, file }) => readSql(`routines/${folder}/${file}`))
    .join("\n");
}
