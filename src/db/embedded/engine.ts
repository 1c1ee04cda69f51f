/**
 * The worker thread that runs PGlite. Its queries block their thread, and the host must stay able to answer.
 * This is the only thread that loads PGlite and its PostGIS, which is under the GPL.
 */
import { existsSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { parentPort, workerData } from "node:worker_threads";
import { PGlite } from "@electric-sql/pglite";
import { postgis } from "@electric-sql/pglite-postgis";
import { dataPath, unfinishedPath } from "./directory.js";
import { DURABLE_START, DurableFiles, syncDirectory, syncNewTree } from "./durable.js";

/** Protocol messages to run, or null to shut down. */
export type EngineRequest = Uint8Array | null;
export type EngineReply = { output: Uint8Array } | { crash: string };

interface Internals {
  _PostgresMainLoopOnce(): void;
  HEAPU8: Uint8Array;
  UTF8ToString(pointer: number): string;
}

/** The status with which PostgreSQL's own errors unwind. */
const ORDINARY_ERROR = 100;

const reply = (value: EngineReply): void => parentPort?.postMessage(value);

async function openDatabase(directory: string): Promise<PGlite> {
  const [data, unfinished] = [dataPath(directory), unfinishedPath(directory)];
  if (existsSync(unfinished)) rmSync(data, { recursive: true, force: true });
  const isNew = !existsSync(data);
  if (isNew) writeFileSync(unfinished, "");
  syncDirectory(directory);
  // The host has the directory's lock. PostgreSQL's own would keep it from starting, if a power cut had left that empty.
  rmSync(join(data, "postmaster.pid"), { force: true });
  const database = await PGlite.create({
    fs: new DurableFiles(data),
    startParams: DURABLE_START,
    extensions: { postgis },
  });
  if (isNew) {
    syncNewTree(data);
    rmSync(unfinished);
    // If the mark came back after a power cut, the data would be thrown away.
    syncDirectory(directory);
  }
  return database;
}

/** PGlite swallows an exception of GEOS or PROJ and carries on in a broken state. End the thread there instead. */
function dieOnException(module: Internals): void {
  const step = module._PostgresMainLoopOnce;
  module._PostgresMainLoopOnce = () => {
    try {
      step();
    } catch (thrown) {
      if (thrown instanceof Object && "status" in thrown && thrown.status === ORDINARY_ERROR) throw thrown;
      reply({ crash: describe(module, thrown) });
      process.exit(1);
    }
  };
}

/** A C++ exception arrives as a pointer. In a std::runtime_error, the second word points to the text. */
function describe(module: Internals, thrown: unknown): string {
  if (typeof thrown !== "number") return thrown instanceof Error ? thrown.message : "the engine stopped";
  const text = module.UTF8ToString(new Uint32Array(module.HEAPU8.buffer)[(thrown >>> 2) + 1]);
  return /^[ -~]{4,}/.test(text) ? `GEOS or PROJ failed: ${text.slice(0, 500)}` : "GEOS or PROJ failed";
}

const database = await openDatabase(workerData);
dieOnException(database.Module as unknown as Internals);
parentPort?.on("message", async (request: EngineRequest) => {
  const chunks: Uint8Array[] = [];
  if (request) await database.execProtocolRawStream(request, { onRawData: (bytes) => chunks.push(bytes.slice()) });
  else await database.close();
  reply({ output: Buffer.concat(chunks) });
});
reply({ output: new Uint8Array(0) });
