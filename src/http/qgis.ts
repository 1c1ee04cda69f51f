/**
 * QGIS sends back only a feature's id and what it has changed, so what it has seen must travel by other ways.
 *
 * Each layer that it opens for editing gets the collections under a path of its own, which names it as a client.
 * There an id is a key with its stamp. A stamp stays as it is until the client reloads, since QGIS would
 * show a feature that came under a new id a second time.
 */
import { randomBytes } from "node:crypto";
import { mayBe, writerOf } from "../catalog/users/rights.js";
import { invalidArgument, TopostoreError } from "../problems/problem.js";
import { DATASET_PATH, DRAFT_PATH } from "./openapi.js";
import { type Call, headerOf } from "./route.js";
import type { Sight } from "./saves/sight.js";

/** A client's name is the changeset at which it opened the layer, and a random part. */
const CLIENT = /^\d{1,15}-[0-9a-f]{16}$/;

export const isQgis = ({ request }: Call<unknown>): boolean => /\bQGIS\//.test(headerOf(request, "user-agent") ?? "");

const clientPath = (client: string): string => `/qgis/${client}`;

/** A route's path, and for one of the collections also the path under which a client has it. */
export function pathsOfRoute(path: string): string[] {
  const home = [DATASET_PATH, DRAFT_PATH].find((one) => path.startsWith(`${one}/collections`));
  return home ? [path, home + clientPath("{client}") + path.slice(home.length)] : [path];
}

/** The URL under which the caller has the collections of the path's dataset, or of a draft of it. */
export function homeOf(root: string, { name, client }: Record<string, string>, draft?: string): string {
  const home = `${root}/datasets/${name}${draft === undefined ? "" : `/drafts/${draft}`}`;
  if (client === undefined) return home;
  if (CLIENT.test(client)) return home + clientPath(client);
  throw invalidArgument("the path names no client", `Connect to ${home}, and follow its links.`);
}

/** Where the landing page sends a caller. QGIS reads that page once for each layer that it opens. */
export function collectionsUrl(call: Call<unknown>, changeset: number): string {
  const isClient = isQgis(call) && mayBe(call.user, writerOf(call.known), call.params.name);
  return `${call.home}${isClient ? clientPath(`${changeset}-${randomBytes(8).toString("hex")}`) : ""}/collections`;
}

/** Undefined if the caller is no client. */
export function sightOf(call: Call<unknown>): Sight | undefined {
  const { client } = call.params;
  return client ? { client, opened: Number.parseInt(client, 10), reads: call.qgisReads.of(call) } : undefined;
}

/** QGIS puts an id into a URL as it is, and so would delete "12" for "12#2". */
export const safeId = (key: string): string => (/[%#?/\\]|^\s|\s$/.test(key) ? encodeURIComponent(key) : key);

/** The oid of the dataset's schema tells it from an earlier one of the same name, whose changesets had the same numbers. */
export const stampedId = ({ known }: Pick<Call<unknown>, "known">, key: string, stamp: number): string =>
  `${safeId(key)}@${stamp}.${known.schema}`;

/** The feature that a path names. */
export function itemOf({ params: { key, client }, known }: Call<unknown>): { key: string; stamp?: number } {
  if (!client) return { key };
  const [, plain, stamp, schema] = /^(.+)@(\d{1,15})\.(\d+)$/s.exec(key) ?? [];
  const hint = "Discard your edits, and reload the layer.";
  if (!plain) throw invalidArgument(`${key} is not an id that was sent to this client`, hint);
  if (Number(schema) === known.schema) return { key: plain, stamp: Number(stamp) };
  throw new TopostoreError("version-conflict", `dataset "${known.name}" was made anew after you loaded it`, { hint });
}
