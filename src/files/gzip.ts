import { Readable } from "node:stream";
import { createGunzip } from "node:zlib";
import { TopostoreError } from "../problems/problem.js";
import { errorCode, messageOf } from "../problems/wording.js";
import { chunksOf, type InputFile } from "./input-file.js";
import { spool } from "./scratch.js";

/** Geodata shrinks to between a third and a fiftieth. */
const MAX_RATIO = 250;
const ALWAYS_ALLOWED = 2 ** 27;

export const isGzip = (start: Uint8Array): boolean => start[0] === 0x1f && start[1] === 0x8b;

/** Stops as soon as what has come out is out of all proportion to what has gone in. */
async function* gunzip(path: string, packed: Readable, charge?: (bytes: number) => void): AsyncGenerator<Buffer> {
  const unpacker = createGunzip({ chunkSize: 2 ** 18 });
  packed.on("error", (error) => unpacker.destroy(error)).pipe(unpacker);
  let size = 0;
  try {
    for await (const chunk of unpacker) {
      size += chunk.length;
      charge?.(chunk.length);
      if (size > ALWAYS_ALLOWED && size > MAX_RATIO * unpacker.bytesWritten) {
        throw new TopostoreError("limit-exceeded", `${path} unpacks to more than ${MAX_RATIO} times its size`, {
          hint: "If it really is data, unpack it yourself.",
        });
      }
      yield chunk;
    }
  } catch (cause) {
    if (!errorCode(cause)?.startsWith("Z_")) throw cause;
    throw new TopostoreError("file-malformed", `${path} cannot be unpacked: ${messageOf(cause)}`, {
      hint: "It is cut short or damaged. Copy or download it again.",
      cause,
    });
  }
}

/** It goes by the name without ".gz", and has the siblings of that. `charge` hears of what comes out, and may throw. */
export function unpackGzip(file: InputFile, charge?: (bytes: number) => void): Promise<InputFile> {
  const path = file.path.replace(/\.gz(ip)?$/i, "");
  return spool(path, gunzip(file.path, Readable.from(chunksOf(file)), charge), file.sibling);
}
