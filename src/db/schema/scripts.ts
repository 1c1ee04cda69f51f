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

/** The function that guards every table. */
export const refusalScript = (): string => readSql("routines/common/09_refusal.sql");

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

/** The dataset's own routines that work on a draft as they are, once the names in them stand for the draft's. */
const SHARED_WITH_DRAFTS = ["23_subjects", "44_neighbors", "50_history", "50_past_states", "65_edit_begin"];

/** What a dataset's schema of drafts is made of. */
export function draftScript(layout: Layout): string {
  const isFlat = LAYOUTS[layout].routines.includes("2d");
  const files = [
    "drafts/00_states",
    ...SHARED_WITH_DRAFTS.map((file) => `routines/common/${file}`),
    "routines/free-and-solid/61_edit_foresee",
    `routines/${isFlat ? "2d" : "3d"}/21_feature_curve`,
    ...(isFlat ? ["routines/free-2d/40_by_geometry", "routines/2d/43_neighbors"] : []),
    ...(layout === "planar"
      ? ["drafts/20_complex", "routines/planar/25_incidence", "routines/planar/32_gap_search"]
      : []),
    ...["60_read", "70_write", "80_sql"].map((file) => `drafts/${file}`),
  ];
  return files.map((file) => readSql(`${file}.sql`)).join("\n");
}
