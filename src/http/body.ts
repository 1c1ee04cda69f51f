/** A body arrives as bytes, and is parsed by the thread that works on it. */

import { isUtf8 } from "node:buffer";
import { memoryFile } from "../files/input-file.js";
import { readChangesetFile } from "../formats/json/document.js";
import { asBuffer } from "../geometry/byte-writer.js";
import { invalidArgument, TopostoreError } from "../problems/problem.js";
import { NOTE, type Note } from "../requests/changeset.js";
import { checked, isObject } from "../requests/check.js";
import type { Fields, Given } from "../requests/kinds.js";
import { type Call, headerOf } from "./route.js";

/** Settings are parsed on the main thread. */
const MOST_SETTINGS_KB = 256;

export const bytesOf = ({ request }: Call<unknown>): Uint8Array | undefined => request.body as Uint8Array | undefined;

/** An object, whose members are the library's to check. */
export function parseBody<Body>(bytes: Uint8Array | undefined): Body {
  if (bytes && !isUtf8(bytes)) throw invalidArgument("the body is not UTF-8", "Send JSON in UTF-8.");
  const file = bytes && memoryFile("the body", asBuffer(bytes));
  const body = file && readChangesetFile(file);
  if (isObject(body)) return body as Body;
  throw invalidArgument("the body must be a JSON object", "/api describes it.");
}

/** The body of a request that has only settings, such as a rule. */
export function bodyOf<Body>(call: Call<unknown>): Body {
  const bytes = bytesOf(call);
  if (!bytes || bytes.length <= MOST_SETTINGS_KB * 1024) return parseBody(bytes);
  throw new TopostoreError("limit-exceeded", `the settings have more than ${MOST_SETTINGS_KB} kB`, {
    hint: "Send only the members that /api lists for this path.",
  });
}

export const RETRY_HEADER = { "Idempotency-Key": "A request that is sent again with this key is applied only once." };

/** What the token and the headers add to a note. */
export type Sender = Pick<Note, "author" | "idempotencyKey">;

export const senderOf = ({ user, request }: Call<unknown>): Sender => ({
  author: user?.name,
  idempotencyKey: headerOf(request, "idempotency-key"),
});

/** The author is the user, whatever the body says. */
export function signed<Given extends Note>(given: Given, { author, idempotencyKey }: Sender): Given {
  if (idempotencyKey !== undefined && (given.idempotencyKey ?? idempotencyKey) !== idempotencyKey)
    throw invalidArgument('the header Idempotency-Key and "idempotencyKey" in the body differ', "Send one of them.");
  return { ...given, author: author ?? given.author, idempotencyKey: given.idempotencyKey ?? idempotencyKey };
}

/** A body of these members and a note, which may be left out if none is required. */
export function notedBody<Members extends Fields>(call: Call<unknown>, members: Members): Given<Members> & Note {
  const body: Note = checked(bytesOf(call) ? bodyOf<object>(call) : {}, { ...members, ...NOTE });
  return signed(body, senderOf(call)) as Given<Members> & Note;
}
