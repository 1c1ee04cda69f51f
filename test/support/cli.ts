import { spawn } from "node:child_process";
import { once } from "node:events";
import { PassThrough } from "node:stream";
import { text } from "node:stream/consumers";
import { run } from "../../src/cli/run.js";
import { projectPath } from "./database.js";

const withJson = (result) => ({
  ...result,
  get json() {
    return JSON.parse(result.stdout);
  },
});

/** Runs a command line in this process. */
export async function cli(args, { isTTY = false } = {}) {
  const streams = { stdout: new PassThrough(), stderr: Object.assign(new PassThrough(), { isTTY }) };
  const output = Promise.all([text(streams.stdout), text(streams.stderr)]);
  const status = await run(args, streams);
  streams.stdout.end();
  streams.stderr.end();
  const [stdout, stderr] = await output;
  return withJson({ status, stdout, stderr });
}

/** Others may listen to the stream too. */
async function gather(stream) {
  const chunks = [];
  await once(
    stream.on("data", (chunk) => chunks.push(chunk)),
    "close",
  );
  return Buffer.concat(chunks).toString();
}

/** Runs a command line as a process of its own. */
export function spawnCli(args, env = {}) {
  const child = spawn(process.execPath, [projectPath("dist/cli/main.js"), ...args], {
    env: { ...process.env, ...env },
  });
  const done = Promise.all([gather(child.stdout), gather(child.stderr), once(child, "exit")]).then(
    ([stdout, stderr, [status, signal]]) => withJson({ status, signal, stdout, stderr }),
  );
  return { child, done };
}
