/** What a directory must be like before a host is started on it. */
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { TopostoreError } from "../../problems/problem.js";

/** That of PGlite. PostgreSQL cannot read the files of any other major version. */
export const POSTGRES_VERSION = 18;

export const dataPath = (directory: string): string => join(directory, "pgdata");

/** While this file exists, the data beside it is half made and has never been used. */
export const unfinishedPath = (directory: string): string => join(directory, "pgdata.unfinished");

/** A folder of shapefiles, named by mistake, must not get a database put into it. */
export function checkVacant(directory: string): void {
  if (!readdirSync(directory).some((name) => /\.(shp|geojson|gpkg)$/i.test(name))) return;
  throw new TopostoreError("invalid-argument", `${directory} holds data files, and no database`, {
    hint: "Give the database a directory of its own. The files to import come after the dataset's name.",
  });
}

export function checkVersion(directory: string): void {
  const file = join(dataPath(directory), "PG_VERSION");
  if (!existsSync(file) || existsSync(unfinishedPath(directory))) return;
  const version = Number.parseInt(readFileSync(file, "utf8"), 10);
  if (version === POSTGRES_VERSION || Number.isNaN(version)) return;
  const remedy =
    version > POSTGRES_VERSION
      ? "A newer topostore has made it. Upgrade this one."
      : 'To move it, run "topostore dump" for each dataset with the topostore that made it, and "topostore restore" with this one and a new directory. docs/reference/stored-format.md has the steps.';
  throw new TopostoreError(
    "database-unsupported",
    `the embedded database in ${directory} is of PostgreSQL ${version}, and this topostore embeds PostgreSQL ${POSTGRES_VERSION}`,
    { hint: `Nothing in it was changed. ${remedy}` },
  );
}
