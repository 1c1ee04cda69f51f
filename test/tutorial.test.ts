import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { freePort } from "../scripts/postgres.mjs";
import { hasServer, newDatabase, scratchFile } from "./support/database.js";
import { stopHost } from "./support/host.js";
import { fencesOf, newHome, PRELUDE } from "./support/manual.js";

const DONE = "the step is done";

/** Matches whole lines that follow one another, in which "…" stands for anything. */
function patternOf(quoted) {
  const pieces = quoted.trimEnd().split("…");
  return new RegExp(`^${pieces.map((piece) => piece.replace(/[^\w\s]/g, "\\$&")).join(".*")} *$`, "m");
}

function openTerminal(cwd, database) {
  const shell = spawn("bash", { cwd, detached: true, env: { ...process.env, TOPOSTORE_DB: database } });
  const closed = once(shell, "close");
  let screen = "";
  shell.stdout.setEncoding("utf8").on("data", (text) => {
    screen += text;
  });
  shell.stdin.write(`exec 2>&1\n${PRELUDE}\n`);
  onTestFinished(async () => {
    process.kill(-shell.pid, "SIGTERM");
    await closed;
  });
  /** Types commands, and returns the screen once it matches. */
  return async (commands, awaited) => {
    screen = "";
    shell.stdin.write(`${commands}echo ${DONE}\n`);
    await expect.poll(() => screen, { timeout: 90_000, message: commands }).toMatch(awaited);
    return screen;
  };
}

test("the tutorial's commands print what it quotes", async () => {
  const [home, port] = [newHome(), String(await freePort())];
  const database = hasServer ? await newDatabase() : scratchFile("embedded");
  if (!hasServer) onTestFinished(() => stopHost(database));
  const fences = fencesOf("docs/guides/tutorial.md").map((fence) => ({
    ...fence,
    text: fence.text.replaceAll("8081", port),
  }));
  const type = openTerminal(home, database);
  for (const [i, { language, text }] of fences.entries()) {
    if (language !== "sh") continue;
    const quoted = fences[i + 1]?.language === "text" ? patternOf(fences[i + 1].text) : /^/;
    if (/^# In a \w+ terminal/.test(text)) await openTerminal(home, database)(text, quoted);
    else expect.soft(await type(text, DONE), text).toMatch(quoted);
  }
  for (const file of ["town.html", "town.gpkg"]) expect(existsSync(join(home, file)), file).toBe(true);
});
