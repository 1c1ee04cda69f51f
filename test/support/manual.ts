/** Reads the examples of the manual, and runs them as a user would. */
import { mkdirSync, readFileSync, symlinkSync } from "node:fs";
import { dirname, join } from "node:path";
import { projectPath, scratchFile } from "./database.js";

export const page = (path) => readFileSync(projectPath(path), "utf8");

/** The fenced blocks of a page, in order. */
export const fencesOf = (path) =>
  [...page(path).matchAll(/^```(\w*)\n(.*?)^```/gms)].map(([, language, text]) => ({ language, text }));

export const blocks = (path, wanted) =>
  fencesOf(path).flatMap(({ language, text }) => (language === wanted ? text : []));

/** A folder that looks like a user's project with topostore installed. */
export function newHome() {
  const home = dirname(scratchFile("home"));
  mkdirSync(join(home, "node_modules"));
  symlinkSync(projectPath(""), join(home, "node_modules/topostore"));
  for (const name of ["kysely", "pg"])
    symlinkSync(projectPath(`node_modules/${name}`), join(home, "node_modules", name));
  symlinkSync(projectPath("seeds"), join(home, "seeds"));
  return home;
}

/** Gives a script in such a folder the command, without the time that npx takes to find it. */
export const PRELUDE = `topostore() { "${process.execPath}" node_modules/topostore/dist/cli/main.js "$@"; }; npx() { "$@"; }`;
