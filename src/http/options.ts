import type { Writable } from "node:stream";
import { checked } from "../api/options.js";
import { invalidArgument } from "../problems/problem.js";

export interface ServeOptions {
  /** By default 8080. With 0 a free one is chosen. */
  port?: number;
  /** The address to listen on, by default 127.0.0.1. Any but loopback needs a user. */
  host?: string;
  /** Where clients reach it, if that is through a proxy. It needs a user. */
  url?: string;
  /** The origins of other web pages that may call it. */
  cors?: string[];
  /** A URL with {z}, {x} and {y}: tiles that the editor can show under the data. */
  basemap?: string;
  /** Requests a second for each user, or each address without one. By default 500. */
  rateLimit?: number;
  /** In megabytes. By default 16 for JSON, and 256 for the files of an import. */
  maxBody?: number;
  maxUpload?: number;
  /** Gets a line of JSON for each request and each failure. */
  log?: Writable;
}

export interface Service {
  /** Where it listens. */
  url: string;
  /** Answers the requests that are under way, and ends. The store stays open. */
  close(): Promise<void>;
}

type Defaulted = Required<Omit<ServeOptions, "url" | "basemap" | "log">> & ServeOptions;

export interface Settings extends Defaulted {
  /** Whether there was no user at the start. Then no token is needed, until the service sees one. */
  startsOpen: boolean;
}

export const MEGABYTE = 2 ** 20;

export function settingsOf(options: ServeOptions): Defaulted {
  const given = checked(options, {
    port: "number",
    host: "string",
    url: "string",
    cors: "list",
    basemap: "string",
    rateLimit: "count",
    maxBody: "count",
    maxUpload: "count",
    log: "any",
  });
  const { port = 8080, host = "127.0.0.1", cors = [], rateLimit = 500, maxBody = 16, maxUpload = 256 } = given;
  const { url, basemap, log } = given;
  if (!Number.isInteger(port) || port < 0 || port > 65_535)
    throw invalidArgument(`${port} is not a port`, "Give one from 1 to 65535, or 0 for any that is free.");
  if (
    basemap !== undefined &&
    !(webUrl(basemap) && /^(?=.*\{z\})(?=.*\{x\})(?=.*\{-?y\})[^{]*\/\/[^{/]*\//.test(basemap))
  )
    throw invalidArgument(`${basemap} is not a template for tiles`, "Write it as https://HOST/{z}/{x}/{y}.png.");
  return {
    ...{ port, host, rateLimit, maxBody, maxUpload, basemap, log },
    url: url === undefined ? undefined : webUrl(url).origin + webUrl(url).pathname.replace(/\/+$/, ""),
    cors: cors.map((origin) => webUrl(origin).origin),
  };
}

function webUrl(text: string): URL {
  if (/^https?:\/\//i.test(text) && URL.canParse(text)) return new URL(text);
  throw invalidArgument(`${text} is not a web address`, "Start it with http:// or https://.");
}
