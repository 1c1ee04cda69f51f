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
    hint: "Let TMPDIR name a folder that exists, can be written and has room.",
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

/** Gathers bytes, so that they can be read in any order. Many go to a file that has no name. */
export class Spool {
  private readonly held: Uint8Array[] = [];
  private size = 0;
  private descriptor: number | undefined;

  constructor(private readonly path: string) {}

  add(chunk: Uint8Array | string): void {
    const { held } = this;
    held.push(typeof chunk === "string" ? Buffer.from(chunk) : chunk);
    this.size += held[held.length - 1].length;
    if (this.size <= MOST_IN_MEMORY) return;
    try {
      this.descriptor ??= namelessFile();
      for (const bytes of held.splice(0)) writeFileSync(this.descriptor, bytes);
    } catch (cause) {
      throw noRoom(this.path, cause);
    }
  }

  toFile(sibling: InputFile["sibling"]): InputFile {
    return this.descriptor === undefined
      ? memoryFile(this.path, Buffer.concat(this.held), sibling)
      : descriptorFile(this.path, this.descriptor, this.size, sibling);
  }

  discard(): void {
    if (this.descriptor !== undefined) closeSync(this.descriptor);
  }
}

export async function spool(
  path: string,
  chunks: AsyncIterable<Uint8Array | string>,
  sibling: InputFile["sibling"] = () => undefined,
): Promise<InputFile> {
  const gathered = new Spool(path);
  try {
    for await (const chunk of chunks) gathered.add(chunk);
  } catch (error) {
    gathered.discard();
    throw error;
  }
  return gathered.toFile(sibling);
}

export function namelessFile(): number {
  const path = join(tmpdir(), `.topostore-${randomUUID()}`);
  const descriptor = openSync(path, "wx+", 0o600);
  unlinkSync(path);
  return descriptor;
}
