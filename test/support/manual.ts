/** Reads the examples of the manual, and runs them as a user would. */
import { execFileSync } from "node:child_process";
import { mkdirSync, readFileSync, symlinkSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { projectPath, scratchFile, useStore } from "./database.js";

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

/** A database and such a folder for the tests of one file, which share its datasets. */
export function useHome() {
  const [db, home] = [useStore(), newHome()];
  const runAtHome = (program, args) =>
    execFileSync(program, args, {
      cwd: home,
      encoding: "utf8",
      stdio: "pipe",
      env: { ...process.env, TOPOSTORE_DB: db.target },
    });
  const runShell = (script) => runAtHome("bash", ["-ec", `${PRELUDE}\n${script}`]);
  /** Runs all shell blocks of a page in order, and returns what they print. Several pages have a dataset "plots". */
  const runPage = (name) =>
    runShell(`exec 2>&1\n${blocks(`docs/${name}.md`, "sh").join("")}`.replaceAll(" plots", ` ${basename(name)}_plots`));
  return { db, home, runAtHome, runPage, runShell };
}
