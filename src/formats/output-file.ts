import { randomUUID } from "node:crypto";
import { rename, rm } from "node:fs/promises";
import { basename, dirname, join } from "node:path";
import { TopostoreError } from "../problems/problem.js";
import { errorCode, messageOf } from "../problems/wording.js";

/** The file appears whole or not at all: `write` fills another beside it, which then takes its name. */
export async function writeWhole<T>(target: string, write: (path: string) => Promise<T>): Promise<T> {
  const draft = join(dirname(target), `.${basename(target).slice(0, 50)}.${randomUUID()}.part`);
  try {
    const result = await write(draft);
    await rename(draft, target);
    return result;
  } catch (cause) {
    await rm(draft, { force: true }).catch(() => undefined);
    if (!(cause instanceof Error && "syscall" in cause)) throw cause;
    const reason = errorCode(cause) === "ENOENT" ? "its folder does not exist" : messageOf(cause).split(",")[0];
    throw new TopostoreError("file-unwritable", `cannot write ${target}: ${reason}`, {
      hint: "Check the path, its permissions and the free space.",
      cause,
    });
  }
}
