import { spawn } from "node:child_process";
import { existsSync, mkdirSync } from "node:fs";
import { Socket } from "node:net";
import { tmpdir } from "node:os";
import { resolve } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import type pg from "pg";
import { TopostoreError } from "../../problems/problem.js";
import { errorCode, messageOf } from "../../problems/wording.js";
import { isDatabaseError } from "../errors.js";
import { packagePath } from "../package-files.js";
import { type Connector, newPool } from "../server.js";
import { checkVacant, checkVersion, dataPath } from "./directory.js";
import { findHolder, SILENCE_MS } from "./lock.js";

const POLL_MS = 25;
/** How long a host may take to stop, or a dead one to be known for dead. */
const PATIENCE_MS = SILENCE_MS + 5000;

/** Connects to the host of a directory, and starts one if there is none. */
export function embeddedConnector(path: string, onCreate?: (directory: string) => void): Connector {
  const directory = resolve(path);
  let address = "";
  const stream = (): Socket => {
    const socket = new Socket();
    return Object.assign(socket, { connect: socket.connect.bind(socket, address) });
  };
  // The host runs one transaction at a time anyway. While this connection is open, it stays up.
  const pool = newPool({ stream, user: "postgres", database: "postgres", ssl: false, max: 1, idleTimeoutMillis: 0 });

  async function connect(): Promise<pg.PoolClient> {
    for (let deadline: number | undefined; ; await sleep(POLL_MS)) {
      try {
        if (pool.totalCount === 0) address = await reachHost(directory, onCreate);
        return await pool.connect();
      } catch (cause) {
        if (cause instanceof TopostoreError) throw cause;
        // A host that is just stopping hangs up.
        deadline ??= Date.now() + PATIENCE_MS;
        if (isDatabaseError(cause) || Date.now() > deadline) {
          throw unavailable(
            directory,
            messageOf(cause),
            "If its files are damaged, restore them from a backup.",
            cause,
          );
        }
      }
    }
  }
  return { connect, close: () => pool.end() };
}

async function reachHost(directory: string, onCreate?: (directory: string) => void): Promise<string> {
  const deadline = Date.now() + PATIENCE_MS;
  let launch: Launch | undefined;
  for (; ; await sleep(POLL_MS)) {
    const holder = await inspect(directory);
    if (holder.state === "listening") return holder.claim.address;
    if (launch?.failure) throw unavailable(directory, launch.failure, "Check that this user may write there.");
    if (holder.state === "unreachable" && Date.now() > deadline) {
      const reason = `process ${holder.claim.pid} of another user, container or machine has it open`;
      throw unavailable(directory, reason, "Wait until that one is idle, or share a PostgreSQL server instead.");
    }
    if (holder.state !== "none" || launch?.isRunning) continue;
    if (!launch && !existsSync(dataPath(directory))) {
      checkVacant(directory);
      onCreate?.(directory);
    }
    checkVersion(directory);
    launch = launchHost(directory);
  }
}

async function inspect(directory: string): ReturnType<typeof findHolder> {
  try {
    mkdirSync(directory, { recursive: true });
    return await findHolder(directory);
  } catch (cause) {
    const reason = /^(EEXIST|ENOTDIR)$/.test(errorCode(cause) ?? "")
      ? "it is a file, not a directory"
      : messageOf(cause);
    throw unavailable(directory, reason, "Name a directory that this user may write, or a postgres:// URL.", cause);
  }
}

interface Launch {
  isRunning: boolean;
  failure?: string;
}

/** The host outlives this process, and Ctrl-C does not reach it. One that loses the race for the lock just exits. */
function launchHost(directory: string): Launch {
  const launch: Launch = { isRunning: true };
  const child = spawn(process.execPath, [packagePath("dist/db/embedded/host.js"), directory], {
    cwd: tmpdir(),
    detached: true,
    stdio: "ignore",
    windowsHide: true,
    env: { ...process.env, NODE_OPTIONS: "" },
  });
  child.on("error", (error) => Object.assign(launch, { isRunning: false, failure: error.message }));
  child.on("exit", (status) =>
    Object.assign(launch, { isRunning: false, failure: status ? "its host process failed to start" : undefined }),
  );
  child.unref();
  return launch;
}

function unavailable(directory: string, reason: string, hint: string, cause?: unknown): TopostoreError {
  return new TopostoreError("database-unavailable", `cannot open the embedded database in ${directory}: ${reason}`, {
    hint,
    cause,
  });
}
