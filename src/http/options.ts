import type { Writable } from "node:stream";
import { invalidArgument } from "../problems/problem.js";
import { checked } from "../requests/check.js";
import { count, type Given, integer, kind, names, opaque, text } from "../requests/kinds.js";
import { SIGN_IN_OPTIONS } from "./sign-in/options.js";

export const SERVE_OPTIONS = {
  port: kind(integer(0, 65_535), "a whole number from 0 to 65535")(
    "The port to listen on; 0 chooses a free port. By default 8080.",
    "n",
  ),
  host: text(
    "The address to listen on. Any address but loopback needs a user or single sign-on. By default 127.0.0.1.",
    "address",
  ),
  url: text("The public URL of the service, if it is behind a proxy. This needs a user or single sign-on.", "url"),
  cors: names("The origins of other web pages that may call the service.", "origins"),
  basemap: text("Tiles for the editor to show under the data, as a URL with {z}, {x} and {y}.", "url"),
  rateLimit: count(
    "The maximum requests per second for each user, or for each anonymous address. By default 500.",
    "n",
  ),
  maxBody: count("The maximum size of a JSON request, in megabytes. By default 16.", "megabytes"),
  maxUpload: count("The maximum size of the files of an import, in megabytes. By default 256.", "megabytes"),
  ...SIGN_IN_OPTIONS,
  log: opaque<Writable>("Gets a line of JSON for each request and each failure."),
};
export interface ServeOptions extends Given<typeof SERVE_OPTIONS> {}

export interface Service {
  /** Where it listens. */
  url: string;
  /** Answers the requests that are under way, and ends. The store stays open. */
  close(): Promise<void>;
}

type Defaulted = Required<Omit<ServeOptions, "url" | "basemap" | "log" | keyof typeof SIGN_IN_OPTIONS>> & ServeOptions;

export interface Settings extends Defaulted {
  /** Whether there was no user and no provider at the start. Then no token is needed, until the service sees one. */
  startsOpen: boolean;
}

export const MEGABYTE = 2 ** 20;

export function settingsOf(options: ServeOptions): Defaulted {
  const given = checked(options, SERVE_OPTIONS);
  const { port = 8080, host = "127.0.0.1", cors = [], rateLimit = 500, maxBody = 16, maxUpload = 256 } = given;
  const { url, basemap } = given;
  if (
    basemap !== undefined &&
    !(webUrl(basemap) && /^(?=.*\{z\})(?=.*\{x\})(?=.*\{-?y\})[^{]*\/\/[^{/]*\//.test(basemap))
  )
    throw invalidArgument(`${basemap} is not a template for tiles`, "Write it as https://HOST/{z}/{x}/{y}.png.");
  return {
    ...given,
    port,
    host,
    rateLimit,
    maxBody,
    maxUpload,
    url: url === undefined ? undefined : webUrl(url).origin + webUrl(url).pathname.replace(/\/+$/, ""),
    cors: cors.map((origin) => webUrl(origin).origin),
  };
}

function webUrl(text: string): URL {
  if (/^https?:\/\//i.test(text) && URL.canParse(text)) return new URL(text);
  throw invalidArgument(`${text} is not a web address`, "Start it with http:// or https://.");
}
