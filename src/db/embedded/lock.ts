/**
 * Gives a directory to one host at a time. PGlite has no lock, and two of it on one directory lose rows.
 *
 * Hosts succeed each other through numbered files, lock.1, lock.2 and so on, and the highest number counts.
 * A host listens first and then links its file into place, which only one can do for each number.
 * So a holder whose socket refuses is dead, and nobody ever has to delete a lock that may still be in use.
 */
import {
  linkSync,
  readdirSync,
  readFileSync,
  realpathSync,
  rmSync,
  statSync,
  truncateSync,
  utimesSync,
  writeFileSync,
} from "node:fs";
import { connect } from "node:net";
import { join } from "node:path";
import { errorCode } from "../../problems/wording.js";

export const HEARTBEAT_MS = 2000;
/** A holder in another container, or of another user, cannot be asked. It counts as alive until it is silent this long. */
export const SILENCE_MS = 10_000;

interface Claim {
  pid: number;
  address: string;
  /** A copy of the directory has the file too, but is not locked by it. */
  directory: string;
}

export type Holder =
  { state: "none"; generation: number } | { state: "listening" | "unreachable"; generation: number; claim: Claim };

const lockPath = (directory: string, generation: number): string => join(directory, `lock.${generation}`);

const identify = (directory: string): string => String(statSync(realpathSync(directory), { bigint: true }).ino);

function generations(directory: string): number[] {
  return readdirSync(directory).flatMap((name) => (/^lock\.\d+$/.test(name) ? [Number(name.slice(5))] : []));
}

export async function findHolder(directory: string): Promise<Holder> {
  const generation = Math.max(0, ...generations(directory));
  if (generation === 0) return { state: "none", generation };
  try {
    const claim = parseClaim(readFileSync(lockPath(directory, generation), "utf8"));
    if (claim?.directory !== identify(directory)) return { state: "none", generation };
    const refusal = await knock(claim.address);
    // EAGAIN means that too many are knocking.
    if (refusal === undefined || refusal === "EAGAIN") return { state: "listening", generation, claim };
    const isSilent = Date.now() - statSync(lockPath(directory, generation)).mtimeMs > SILENCE_MS;
    return refusal === "ECONNREFUSED" || isSilent
      ? { state: "none", generation }
      : { state: "unreachable", generation, claim };
  } catch (error) {
    // A successor has just cleared it away.
    if (errorCode(error) === "ENOENT") return findHolder(directory);
    throw error;
  }
}

/** A lock that was given up is empty. */
function parseClaim(text: string): Claim | undefined {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

/** Resolves with the error code if nobody answers. */
function knock(address: string): Promise<string | undefined> {
  return new Promise((resolve) => {
    const socket = connect(address, () => {
      socket.destroy();
      resolve(undefined);
    });
    socket.on("error", (error) => resolve(errorCode(error) ?? "unknown"));
  });
}

export class DirectoryLock {
  private constructor(
    private readonly path: string,
    private readonly text: string,
  ) {}

  /** Requires: the caller listens at `address`. Returns undefined if another host has the directory. */
  static async acquire(directory: string, address: string): Promise<DirectoryLock | undefined> {
    const holder = await findHolder(directory);
    if (holder.state !== "none") return undefined;
    const generation = holder.generation + 1;
    const text = JSON.stringify({ pid: process.pid, address, directory: identify(directory) } satisfies Claim);
    const staged = join(directory, `claim.${crypto.randomUUID()}`);
    try {
      writeFileSync(staged, text);
      linkSync(staged, lockPath(directory, generation));
    } catch (error) {
      if (errorCode(error) === "EEXIST") return undefined;
      throw error;
    } finally {
      rmSync(staged, { force: true });
    }
    // A slow starter can get a number that was used and cleared away in the meantime.
    const all = generations(directory);
    if (Math.max(...all) > generation) return undefined;
    for (const older of all) if (older < generation) rmSync(lockPath(directory, older), { force: true });
    return new DirectoryLock(lockPath(directory, generation), text);
  }

  /** False once the directory has been deleted, moved or replaced. */
  isHeld(): boolean {
    try {
      return readFileSync(this.path, "utf8") === this.text;
    } catch {
      return false;
    }
  }

  beat(): void {
    utimesSync(this.path, new Date(), new Date());
  }

  release(): void {
    if (this.isHeld()) truncateSync(this.path);
  }
}
