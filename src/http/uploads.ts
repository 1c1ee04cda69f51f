/** Takes the files of a request into a folder. */
import { createWriteStream } from "node:fs";
import type { IncomingMessage } from "node:http";
import { dirname, extname, join, sep } from "node:path";
import { type Readable, Transform } from "node:stream";
import { pipeline } from "node:stream/promises";
import { Busboy } from "@fastify/busboy";
import { isSystemError, noRoom, withScratch } from "../files/scratch.js";
import { invalidArgument, TopostoreError } from "../problems/problem.js";
import { errorCode, messageOf } from "../problems/wording.js";
import { tooLarge } from "./failures.js";
import { MEGABYTE } from "./options.js";

const MOST_FILES = 1000;

/** In JSON text. The result of a repeated import names the folder of the first request, which may have been to another instance. */
const ANY_FOLDER = /(?<![^\s"(])[^\s"(]*\.topostore-[\da-f-]{13}(\/|\\\\)/g;

/** Lends a folder that no answer names. */
export async function inFolder<T>(work: (folder: string) => Promise<T>): Promise<T> {
  return withScratch(async (folder) => {
    const parent = JSON.stringify(dirname(folder) + sep).slice(1, -1);
    const hide = <Value>(value: Value): Value =>
      JSON.parse(JSON.stringify(value).replaceAll(`${parent}.topostore-`, ".topostore-").replace(ANY_FOLDER, ""));
    return work(folder).then(hide, (error: unknown) => {
      if (!(error instanceof TopostoreError)) throw error;
      const problem = hide(error.toJSON());
      throw new TopostoreError(problem.code, problem.message, problem);
    });
  });
}

/** A name says a file's format and layer, and never where it goes. */
function plainName(given: string): string {
  const name = (given.split(/[/\\]/).at(-1) ?? "").replace(/[\p{C}<>:"|?*]/gu, "_").replace(/^\.+/, "");
  const extension = extname(name).slice(0, 12);
  return ([...name.slice(0, name.length - extname(name).length)].slice(0, 50).join("") || "upload") + extension;
}

/** The body is one file, or a form with several. Returns their paths. */
export async function receiveFiles(
  request: IncomingMessage,
  folder: string,
  megabytes: number,
  name = "upload",
): Promise<string[]> {
  const paths: string[] = [];
  const keep = async (stream: Readable, given: string): Promise<void> => {
    const path = join(folder, plainName(given));
    if (paths.includes(path)) throw invalidArgument(`two files are called ${plainName(given)}`, "Rename one.");
    if (paths.push(path) > MOST_FILES)
      throw new TopostoreError("limit-exceeded", `there are more than ${MOST_FILES} files`);
    await pipeline(stream, createWriteStream(path, { flags: "wx" }));
  };
  try {
    const body = limited(request, megabytes);
    const type = request.headers["content-type"] ?? "";
    await (/^multipart\/form-data/i.test(type) ? readForm(body, type, keep) : keep(body, name));
  } catch (error) {
    if (error instanceof TopostoreError) throw error;
    if (isSystemError(error) && errorCode(error) !== "ECONNRESET") throw noRoom("the upload", errorCode(error));
    throw invalidArgument(`the upload cannot be read: ${messageOf(error)}`, "Send it again.");
  }
  if (paths.length === 0) throw invalidArgument("the form has no file", "Add one.");
  return paths;
}

/** The request itself is never destroyed, so that it can still be answered. */
function limited(request: IncomingMessage, megabytes: number): Readable {
  if (Number(request.headers["content-length"]) > megabytes * MEGABYTE) throw tooLarge(megabytes, "max-upload");
  let left = megabytes * MEGABYTE;
  const counter = new Transform({
    transform(chunk: Buffer, _encoding, done) {
      left -= chunk.length;
      done(left < 0 ? tooLarge(megabytes, "max-upload") : null, chunk);
    },
  });
  if (request.destroyed) throw new Error("it was cut off");
  return request.once("error", (error) => counter.destroy(error)).pipe(counter);
}

async function readForm(
  body: Readable,
  type: string,
  keep: (stream: Readable, name: string) => Promise<void>,
): Promise<void> {
  const form = new Busboy({ headers: { "content-type": type }, preservePath: true, limits: { fields: 0 } });
  const [streams, kept]: [Readable[], Promise<void>[]] = [[], []];
  try {
    await new Promise((resolve, reject) => {
      form.on("file", (_field, stream, name) => {
        streams.push(stream.on("error", reject));
        kept.push(keep(stream, name ?? "").catch(reject));
      });
      form.on("fieldsLimit", () =>
        reject(invalidArgument("the form has more than files", "Put options in the query.")),
      );
      body
        .on("error", reject)
        .pipe(form)
        .on("error", reject)
        .on("finish", () => Promise.all(kept).then(resolve));
    });
  } finally {
    body.unpipe(form);
    for (const stream of streams) stream.destroy();
    await Promise.all(kept);
  }
}
