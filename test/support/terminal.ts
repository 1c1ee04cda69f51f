/** A terminal for the tests of the manual, in which variables and functions last from one block to the next. */
import { spawn } from "node:child_process";
import { once } from "node:events";
import { expect, onTestFinished } from "vitest";

const END = /the step ended with (\d+)\n/;

/** Opens a shell that lasts until the test ends. Returns a function that types into it. */
export function openTerminal(cwd, env, prelude) {
  const shell = spawn("bash", { cwd, detached: true, env: { ...process.env, ...env } });
  const closed = once(shell, "close");
  let screen = "";
  shell.stdout.setEncoding("utf8").on("data", (text) => {
    screen += text;
  });
  shell.stdin.write(`exec 2>&1\n${prelude}\ntrap 'failed=$?' ERR\n`);
  onTestFinished(async () => {
    process.kill(-shell.pid, "SIGTERM");
    await closed;
  });
  /** Waits until the commands end, or print what is `awaited`. The status is that of the last one that failed. */
  return async (commands, awaited = END) => {
    screen = "";
    shell.stdin.write(`failed=0\n${commands}echo "the step ended with $failed"\n`);
    await expect.poll(() => screen, { timeout: 90_000, message: commands }).toMatch(awaited);
    return { output: screen.replace(END, ""), status: Number(END.exec(screen)?.[1] ?? 0) };
  };
}
