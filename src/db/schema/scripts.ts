/** The files in sql/. */

import { readdirSync, readFileSync } from "node:fs";
import type { Layout } from "../../profiles/storage.js";
import { packagePath } from "../package-files.js";

const readSql = (name: string): string => readFileSync(packagePath(`sql/${name}`), "utf8");

/** The files in sql/tables and the folders in sql/routines that each kind of dataset has. */
export const LAYOUTS: Record<Layout, { tables: string[]; routines: string[] }> = {
  free: { tables: ["common", "rules", "drafts"], routines: ["common", "2d", "free-and-solid", "free-2d"] },
  planar: { tables: ["common", "rules", "drafts", "planar"], routines: ["common", "2d", "planar-and-solid", "planar"] },
  free3d: { tables: ["common", "rules", "drafts"], routines: ["common", "3d", "free-and-solid", "free-3d"] },
  solid: {
    tables: ["common", "rules", "drafts", "solid"],
    routines: ["common", "3d", "free-and-solid", "planar-and-solid", "solid"],
  },
};

export const tableScript = (part: string): string => readSql(`tables/${part}.sql`);

/** Those that are added after a bulk load. The rules and the drafts have none. */
export const keyScript = (part: string): string =>
  ["rules", "drafts"].includes(part) ? "" : readSql(`tables/${part}_keys.sql`);

/** In the order of their numbers. */
export function routineScript(layout: Layout): string {
  return LAYOUTS[layout].routines
    .flatMap((folder) => readdirSync(packagePath(`sql/routines/${folder}`)).map((file) => ({ folder, file })))
    .sort((a, b) => (a.file < b.file ? -1 : 1))
    .map(({ folder, file }) => readSql(`routines/${folder}/${file}`))
    .join("\n");
}

/** What a dataset's schema of drafts is made of. */
export const draftScript = (_layout: Layout): string => readSql("drafts/00_states.sql");
