/** `drop` on a real terminal, which util-linux's `script` provides. */
import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { describe, expect, test } from "vitest";
import { projectPath, unique, useStore } from "../support/database.js";

const hasScript = /util-linux/.test(spawnSync("script", ["--version"], { encoding: "utf8" }).stdout ?? "");
const QUESTION = "Type its name to drop it: ";

describe.skipIf(!hasScript)("on a terminal", () => {
  const db = useStore();

  async function drop(words, keys) {
    const command = `exec "${process.execPath}" "${projectPath("dist/cli/main.js")}" drop ${words}`;
    const child = spawn("script", ["--quiet", "--return", "--command", command, "/dev/null"], {
      env: { ...process.env, SHELL: "/bin/sh", TOPOSTORE_DB: db.target },
    });
    let screen = "";
    child.stdout.on("data", (chunk) => {
      screen += chunk;
      if (screen.endsWith(QUESTION)) child.stdin.write(keys);
    });
    const [status] = await once(child, "close");
    return { status, asked: screen.includes(QUESTION) };
  }

  test.each([
    ["its name", "NAME", "NAME\r", { status: 0, asked: true, isKept: false }],
    ["another answer", "NAME", "yes\r", { status: 2, asked: true, isKept: true }],
    ["Ctrl-D", "NAME", "\x04", { status: 2, asked: true, isKept: true }],
    ["Ctrl-C", "NAME", "\x03", { status: 130, asked: true, isKept: true }],
    ["an unknown dataset", "NAME_other", "\r", { status: 2, asked: false, isKept: true }],
    ["--yes", "NAME --yes", "\r", { status: 0, asked: false, isKept: false }],
    ["--json", "NAME --json", "\r", { status: 0, asked: false, isKept: false }],
    ["redirected input", "NAME < /dev/null", "\r", { status: 0, asked: false, isKept: false }],
    ["redirected output", "NAME > /dev/null", "\r", { status: 0, asked: false, isKept: false }],
  ])("drop with %s", async (_case, words, keys, expected) => {
    const { name } = await db.store.create(unique(), { srid: 0 });
    const outcome = await drop(words.replace("NAME", name), keys.replace("NAME", name));
    const isKept = (await db.store.datasets()).some((dataset) => dataset.name === name);
    expect({ ...outcome, isKept }).toEqual(expected);
  });
});
