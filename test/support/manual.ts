/** Reads the examples of the manual, and runs them as a user would. */
import { execFileSync } from "node:child_process";
import { mkdirSync, readFileSync, symlinkSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { expect } from "vitest";
import { projectPath, scratchFile, useStore } from "./database.js";
import { openTerminal } from "./terminal.js";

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

/** Matches whole lines that follow one another, in which "…" stands for anything within a line. */
function patternOf(quoted) {
  const pieces = quoted.trimEnd().split("…");
  const source = pieces.map((piece) => piece.replace(/[^\w\s]/g, "\\$&")).join(".*");
  return new RegExp(`^${source.replaceAll("\n", " *\n")} *$`, "m");
}

/**
 * Types the `sh` blocks of a page into one terminal, and returns all that they print. A `text` block that comes next
 * quotes some of a block's output, and only a block with such a quotation may have a command that fails.
 * A block that begins "# In a second terminal" (or third) is left running once it has printed its quotation.
 */
export async function followGuide(path, { home, database, replace = {}, env = {}, prelude = PRELUDE }) {
  const fences = fencesOf(path).map(({ language, text }) => ({
    language,
    text: Object.entries(replace).reduce((changed, [from, to]) => changed.replaceAll(from, to), text),
  }));
  const newTerminal = () => openTerminal(home, { TOPOSTORE_DB: database, ...env }, prelude);
  const type = newTerminal();
  let printed = "";
  for (const [i, { language, text }] of fences.entries()) {
    if (language !== "sh") continue;
    const quoted = fences[i + 1]?.language === "text" ? patternOf(fences[i + 1].text) : undefined;
    const { output, status } = await (/^# In a \w+ terminal/.test(text) ? newTerminal()(text, quoted) : type(text));
    if (quoted) expect.soft(output, text).toMatch(quoted);
    else expect.soft(status, `${text}${output}`).toBe(0);
    printed += output;
  }
  return printed;
}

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
  const follow = (name, options) => followGuide(`docs/${name}.md`, { home, database: db.target, ...options });
  return { db, follow, home, runAtHome, runPage, runShell };
}
