/** Files appear whole or not at all: they are made in a hidden folder beside their place, and then moved there. */
import {
  closeSync,
  createReadStream,
  createWriteStream,
  existsSync,
  fsyncSync,
  linkSync,
  openSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  writeSync,
} from "node:fs";
import { basename, dirname, extname, join } from "node:path";
import type { Writable } from "node:stream";
import { pipeline } from "node:stream/promises";
import { createGzip } from "node:zlib";
import { ByteWriter } from "../geometry/byte-writer.js";
import { TopostoreError } from "../problems/problem.js";
import { errorCode, messageOf } from "../problems/wording.js";
import { isSystemError, withScratch } from "./scratch.js";

export interface SaveOptions {
  overwrite?: boolean;
  /** The level of compression, if there is to be any. */
  gzip?: number;
  /** The endings of the files that belong to one of this format. Those of an old one go when it is replaced. */
  companions?: readonly string[];
}

export interface Workplace {
  /** For files of the writer's own, which go when it is done. */
  folder: string;
  /** Where to write the file that is to stand beside the main one. Undefined if there is no such place. */
  sidecar(extension: string): string | undefined;
}

export type Chunks = AsyncIterable<string | Uint8Array>;

/** Runs `work`, and saves the chunks that it hands to `save`. A stream is left open. */
export async function writeOutput<T>(
  target: string | Writable,
  { overwrite = false, gzip, companions = [] }: SaveOptions,
  work: (save: (chunks: Chunks) => Promise<void>, place: Workplace) => Promise<T>,
): Promise<T> {
  const send = (chunks: Chunks, to: Writable): Promise<void> => {
    const options = { end: to !== target };
    return gzip === undefined
      ? pipeline(chunks, to, options)
      : pipeline(chunks, createGzip({ level: gzip, chunkSize: 2 ** 18 }), to, options);
  };
  try {
    if (typeof target !== "string")
      return await withScratch((folder) =>
        work((chunks) => send(chunks, target), { folder, sidecar: () => undefined }),
      );
    const stem = target.slice(0, target.length - extname(target).length);
    if (existsSync(target) && !overwrite) throw fileExists(target);
    return await withScratch(async (folder) => {
      const [staged, sidecars] = [join(folder, "staged"), new Set<string>()];
      const sidecar = (ending: string): string | undefined =>
        gzip === undefined && sidecars.add(ending) ? staged + ending : undefined;
      const result = await work((chunks) => send(chunks, createWriteStream(staged, { highWaterMark: 2 ** 22 })), {
        folder,
        sidecar,
      });
      for (const ending of ["", ...sidecars]) flush(staged + ending);
      // Nothing waits from here on, so a signal cannot come between the files.
      const old = findCompanions(stem, companions).filter((path) => !isSame(path, staged + extname(path)));
      checkReplaceable(target, stem, old, overwrite);
      publish(staged, target, overwrite);
      for (const path of old) rmSync(path, { force: true });
      for (const ending of sidecars) renameSync(staged + ending, stem + ending);
      return result;
    }, dirname(target));
  } catch (cause) {
    if (!isSystemError(cause) || /^(ECONN|ETIMEDOUT)/.test(errorCode(cause) ?? "")) throw cause;
    const reason = errorCode(cause) === "ENOENT" ? "its folder does not exist" : messageOf(cause).split(",")[0];
    throw new TopostoreError(
      "file-unwritable",
      `cannot write ${typeof target === "string" ? target : "the output"}: ${reason}`,
      {
        hint: "Check the path, its permissions and the free space.",
        cause,
      },
    );
  }
}

function findCompanions(stem: string, endings: readonly string[]): string[] {
  const names = endings.length > 0 ? readdirSync(dirname(stem)) : [];
  return names
    .filter((name) => basename(name, extname(name)) === basename(stem) && endings.includes(extname(name).toLowerCase()))
    .map((name) => join(dirname(stem), name));
}

const isSame = (a: string, b: string): boolean =>
  extname(a) === ".prj" && existsSync(b) && readFileSync(a).equals(readFileSync(b));

/** A shapefile and a CSV file of one name have one .prj. */
function checkReplaceable(target: string, stem: string, old: string[], overwrite: boolean): void {
  const prj = old.find((path) => extname(path).toLowerCase() === ".prj");
  const other = findCompanions(stem, [".shp", ".csv"]).find((path) => basename(path) !== basename(target));
  if (prj && other)
    throw new TopostoreError("file-exists", `${prj} belongs to ${other}, and says something else`, {
      hint: "Choose another name.",
    });
  if (old.length > 0 && !overwrite) throw fileExists(old[0]);
}

function flush(path: string): void {
  const descriptor = openSync(path, "r+");
  try {
    fsyncSync(descriptor);
  } finally {
    closeSync(descriptor);
  }
}

/** Making a link fails if someone else has just taken the name. Not every file system has links. */
function publish(staged: string, target: string, overwrite: boolean): void {
  try {
    if (overwrite) renameSync(staged, target);
    else linkSync(staged, target);
  } catch (error) {
    if (errorCode(error) === "EEXIST") throw fileExists(target);
    renameSync(staged, target);
  }
}

const fileExists = (path: string): TopostoreError =>
  new TopostoreError("file-exists", `${path} exists already`, { hint: "Pass --overwrite to replace it." });

export const fileChunks = (path: string): Chunks => createReadStream(path, { highWaterMark: 2 ** 20 });

/** Writes a file whose header is known only at its end. `body` appends to `out`, and calls `flush` now and then. */
export async function writeWithHeader(
  path: string,
  headerBytes: number,
  body: (out: ByteWriter, flush: () => number) => Promise<Uint8Array>,
): Promise<void> {
  const descriptor = openSync(path, "w");
  const put = (bytes: Uint8Array, position: number): void => {
    for (let done = 0; done < bytes.length; )
      done += writeSync(descriptor, bytes, done, bytes.length - done, position + done);
  };
  const out = new ByteWriter(2 ** 20);
  let size = headerBytes;
  const drain = (): number => {
    put(out.written(), size);
    size += out.length;
    out.length = 0;
    return size;
  };
  try {
    put(await body(out, drain), 0);
    drain();
  } finally {
    closeSync(descriptor);
  }
}
