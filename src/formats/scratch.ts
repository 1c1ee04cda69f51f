/** Temporary files, which do not outlast the process. */
import { randomUUID } from "node:crypto";
import { closeSync, existsSync, mkdirSync, openSync, rmSync, unlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import type { Readable } from "node:stream";
import { onExit } from "signal-exit";
import { invalidArgument, TopostoreError } from "../problems/problem.js";
import { messageOf } from "../problems/wording.js";
import { descriptorFile, diskFile, type InputFile, memoryFile } from "./input-file.js";

const MOST_IN_MEMORY = 2 ** 24;

/** Lends a hidden folder, which goes when the work ends or is interrupted. */
export async function withScratch<T>(work: (folder: string) => Promise<T>, parent = tmpdir()): Promise<T> {
  const folder = join(parent, `.topostore-${randomUUID().slice(0, 13)}`);
  const remove = (): void => void (existsSync(folder) && rmSync(folder, { recursive: true, force: true }));
  const forget = onExit(remove);
  try {
    // Only now, since a signal that came before its handler would leave the folder.
    mkdirSync(folder, { mode: 0o700 });
    return await work(folder);
  } finally {
    forget();
    remove();
  }
}

export const isSystemError = (error: unknown): boolean => error instanceof Error && "syscall" in error;

export function noRoom(path: string, cause: unknown): TopostoreError {
  return new TopostoreError("file-unwritable", `cannot keep a temporary copy of ${path}: ${messageOf(cause)}`, {
    hint: "Free some space, or name another folder in TMPDIR.",
    cause,
  });
}

export const isStream = (source: unknown): source is Readable =>
  typeof source === "object" && source !== null && Symbol.asyncIterator in source;

export async function openFile(source: string | Readable): Promise<InputFile> {
  if (typeof source === "string") return diskFile(source);
  if (!isStream(source))
    throw invalidArgument("a file is given neither by its path nor as a stream", "Give one of those.");
  return spool("stdin", source).catch((cause: unknown) => {
    if (cause instanceof TopostoreError) throw cause;
    throw new TopostoreError("file-unreadable", `cannot read the stream: ${messageOf(cause)}`, {
      hint: "Check what feeds it.",
      cause,
    });
  });
}

/** Takes in a stream, so that it can be read in any order. A large one goes to a file that has no name. */
export async function spool(
  path: string,
  chunks: AsyncIterable<Uint8Array | string>,
  sibling: InputFile["sibling"] = () => undefined,
): Promise<InputFile> {
  const held: Uint8Array[] = [];
  let size = 0;
  let descriptor: number | undefined;
  try {
    for await (const chunk of chunks) {
      held.push(typeof chunk === "string" ? Buffer.from(chunk) : chunk);
      size += held[held.length - 1].length;
      if (size <= MOST_IN_MEMORY) continue;
      try {
        descriptor ??= namelessFile();
        for (const bytes of held.splice(0)) writeFileSync(descriptor, bytes);
      } catch (cause) {
        throw noRoom(path, cause);
      }
    }
  } catch (error) {
    if (descriptor !== undefined) closeSync(descriptor);
    throw error;
  }
  return descriptor === undefined
    ? memoryFile(path, Buffer.concat(held), sibling)
    : descriptorFile(path, descriptor, size, sibling);
}

function namelessFile(): number {
  const path = join(tmpdir(), `.topostore-${randomUUID()}`);
  const descriptor = openSync(path, "wx+", 0o600);
  unlinkSync(path);
  return descriptor;
}
