// Starts writer processes, and lets them all begin at the same moment.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { createInterface } from "node:readline";
import { fileURLToPath } from "node:url";

export async function startWriters(url, dataset, jobs) {
  const outcomes = [];
  const writers = jobs.map((job) => {
    const script = fileURLToPath(new URL("writer.mjs", import.meta.url));
    const child = spawn(process.execPath, [script, url, dataset, JSON.stringify(job)], {
      stdio: ["pipe", "pipe", "inherit"],
    });
    const lines = createInterface(child.stdout).on(
      "line",
      (line) => line !== '"ready"' && outcomes.push(JSON.parse(line)),
    );
    return { child, ready: once(lines, "line"), closed: once(child, "close") };
  });
  await Promise.all(writers.map(({ ready }) => ready));
  for (const { child } of writers) child.stdin.end("\n");
  return {
    outcomes,
    children: writers.map(({ child }) => child),
    done: Promise.all(writers.map(({ closed }) => closed)),
  };
}

/** Deals items out to eight writers. */
export const dealt = (items) => Array.from({ length: 8 }, (_, writer) => items.filter((_, i) => i % 8 === writer));
