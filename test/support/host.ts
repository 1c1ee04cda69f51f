import { existsSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { findHolder } from "../../src/db/embedded/lock.js";

/** The process and socket of the host of an embedded database, if it runs. */
export async function hostOf(directory) {
  return existsSync(directory) ? (await findHolder(directory)).claim : undefined;
}

export async function stopHost(directory, signal = "SIGTERM") {
  const host = await hostOf(directory);
  if (host) process.kill(host.pid, signal);
  while (await hostOf(directory)) await sleep(20);
}
