import { closeSync, fstatSync, openSync, readdirSync, readFileSync, readSync } from "node:fs";
import { basename, dirname, extname, join } from "node:path";
import { TopostoreError } from "../problems/problem.js";
import { errorCode, messageOf } from "../problems/wording.js";

/** A file on disk or in an archive. */
export interface InputFile {
  /** As messages should name it. */
  readonly path: string;
  readonly size: number;
  /** Fills as much of `target` as the file has from `position` on, and returns how much. */
  read(target: Uint8Array, position: number): number;
  /** The file beside this one with another extension, in any letter case. The caller closes it. */
  sibling(extension: string): InputFile | undefined;
  /** On disk or in a zip, the file of that name in the same folder. The caller closes it. */
  neighbour?(name: string): InputFile | undefined;
  close(): void;
}

export const stemOf = (path: string): string => basename(path, extname(path));

export const extensionOf = (path: string): string => extname(path).toLowerCase();

/** The one of `paths` that is `path` with another extension. The same letter case wins over any other. */
export function findSibling(path: string, extension: string, paths: readonly string[]): string | undefined {
  const plain = path.replace(/\.gz$/i, "");
  const wanted = plain.slice(0, plain.length - extname(plain).length) + extension;
  return paths.find((p) => p === wanted) ?? paths.find((p) => p.toLowerCase() === wanted.toLowerCase());
}

export function readBytes(file: InputFile, position = 0, length = file.size - position): Buffer {
  const bytes = Buffer.allocUnsafe(Math.max(0, Math.min(length, file.size - position)));
  return bytes.subarray(0, file.read(bytes, position));
}

export function memoryFile(
  path: string,
  bytes: Uint8Array,
  sibling: InputFile["sibling"] = () => undefined,
): InputFile {
  const read = (target: Uint8Array, position: number): number => {
    const part = bytes.subarray(position, position + target.length);
    target.set(part);
    return part.length;
  };
  return { path, size: bytes.length, read, sibling, close: () => undefined };
}

export function* chunksOf(file: InputFile, from = 0, to = file.size, size = 2 ** 20): Generator<Buffer> {
  for (let at = from; at < to; at += size) yield readBytes(file, at, Math.min(size, to - at));
}

export function diskFile(path: string): InputFile {
  const sibling = (extension: string): InputFile | undefined => {
    const name = findSibling(basename(path), extension, readdirSync(dirname(path)));
    return name === undefined ? undefined : diskFile(join(dirname(path), name));
  };
  const neighbour = (name: string): InputFile | undefined =>
    readdirSync(dirname(path)).includes(name) ? diskFile(join(dirname(path), name)) : undefined;
  let descriptor: number | undefined;
  try {
    const fd = openSync(path, "r");
    descriptor = fd;
    const stats = fstatSync(fd);
    // A pipe can be read only once, and only in order.
    if (!stats.isFile()) return memoryFile(path, readFileSync(fd));
    descriptor = undefined;
    return { ...descriptorFile(path, fd, stats.size, sibling), neighbour };
  } catch (cause) {
    const [reason, hint] = REASONS[errorCode(cause) ?? ""] ?? [messageOf(cause), "Check the path."];
    throw new TopostoreError("file-unreadable", `cannot read ${path}: ${reason}`, { hint, cause });
  } finally {
    if (descriptor !== undefined) closeSync(descriptor);
  }
}

/** It takes over the descriptor. Small reads, such as of one record after another, are served from a block. */
export function descriptorFile(path: string, fd: number, size: number, sibling: InputFile["sibling"]): InputFile {
  const fill = (target: Uint8Array, position: number): number => readSync(fd, target, 0, target.length, position);
  const block = Buffer.allocUnsafe(2 ** 16);
  let [start, end] = [0, 0];
  const read = (target: Uint8Array, position: number): number => {
    if (target.length > block.length / 8) return fill(target, position);
    if (position < start || position + target.length > end) [start, end] = [position, position + fill(block, position)];
    return block.copy(target, 0, position - start, Math.min(position + target.length, end) - start);
  };
  return { path, size, read, sibling, close: () => closeSync(fd) };
}

const REASONS: Record<string, [reason: string, hint: string]> = {
  ENOENT: ["there is no such file", "Check the path."],
  EACCES: ["permission is denied", "Make the file readable for this user."],
  EISDIR: ["it is a directory", "Name the files in it."],
};

export function withSibling<T>(file: InputFile, extension: string, use: (sibling: InputFile | undefined) => T): T {
  const sibling = file.sibling(extension);
  try {
    return use(sibling);
  } finally {
    sibling?.close();
  }
}

export function truncated(path: string, detail: string): TopostoreError {
  return new TopostoreError("file-malformed", `${path} is cut short: ${detail}`, {
    hint: "The file is incomplete. Copy, download or export it again.",
  });
}
