/** Makes PostgreSQL's syncs reach the disk. PGlite turns them off, and its file system would ignore them. */
import { closeSync, fsyncSync, openSync, readdirSync } from "node:fs";
import { dirname, join } from "node:path";
import { PGlite } from "@electric-sql/pglite";
import { NodeFS } from "@electric-sql/pglite/nodefs";
import { errorCode } from "../../problems/wording.js";

/** `-F` is fsync=off. The log's usual method, fdatasync, does nothing in Emscripten. */
export const DURABLE_START = [
  ...PGlite.defaultStartParams.filter((parameter) => parameter !== "-F"),
  ...["fsync=on", "wal_sync_method=fsync"].flatMap((setting) => ["-c", setting]),
];

interface FileNode {
  parent: FileNode;
}

/** Emscripten's NODEFS. Only the stream of a file has `nfd`, its descriptor. */
interface Mounted {
  node_ops: { mknod(parent: FileNode, ...rest: unknown[]): FileNode };
  stream_ops: { fsync?(stream: { nfd?: number; node: FileNode }): number };
  realPath(node: FileNode): string;
  /** Turns Node's errors into those that PostgreSQL gets. */
  tryFSOperation(operation: () => void): void;
}

export class DurableFiles extends NodeFS {
  override async init(...[database, options]: Parameters<NodeFS["init"]>): ReturnType<NodeFS["init"]> {
    const preRun: typeof options.preRun = [...(options.preRun ?? []), ({ FS }) => addSync(FS.filesystems.NODEFS)];
    return super.init(database, { ...options, preRun });
  }
}

function addSync(filesystem: unknown): void {
  const files = filesystem as Mounted;
  // PostgreSQL counts on the sync of a table's new file to keep its name too, which not every file system does.
  const withNewNames = new Set<FileNode>();
  const { mknod } = files.node_ops;
  files.node_ops.mknod = (parent, ...rest) => {
    withNewNames.add(parent);
    return mknod(parent, ...rest);
  };
  files.stream_ops.fsync = ({ nfd, node }) => {
    files.tryFSOperation(() => {
      if (nfd === undefined) syncDirectory(files.realPath(node));
      else fsyncSync(nfd);
      if (withNewNames.delete(node.parent)) syncDirectory(files.realPath(node.parent));
    });
    return 0;
  };
}

function syncPath(path: string, flags: string): void {
  const descriptor = openSync(path, flags);
  try {
    fsyncSync(descriptor);
  } finally {
    closeSync(descriptor);
  }
}

/** Makes its list of names last. Like PostgreSQL, it passes over a directory that the system cannot open or sync. */
export function syncDirectory(path: string): void {
  if (process.platform === "win32") return;
  try {
    syncPath(path, "r");
  } catch (error) {
    if (!["EACCES", "EBADF", "EINVAL"].includes(errorCode(error) ?? "")) throw error;
  }
}

/** Makes a new directory last: all that is in it, and the way to it. */
export function syncNewTree(path: string): void {
  syncTree(path);
  for (let inner = path; inner !== dirname(inner); inner = dirname(inner)) syncDirectory(dirname(inner));
}

function syncTree(path: string): void {
  for (const entry of readdirSync(path, { withFileTypes: true })) {
    if (entry.isDirectory()) syncTree(join(path, entry.name));
    else syncPath(join(path, entry.name), "r+");
  }
  syncDirectory(path);
}
