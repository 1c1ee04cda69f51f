import { once } from "node:events";
import { request } from "node:http";
import { createInterface } from "node:readline";
import { buffer } from "node:stream/consumers";
import { createParser } from "eventsource-parser";
import { afterAll, beforeAll } from "vitest";
import { serve } from "../../src/index.js";
import { spawnCli } from "./cli.js";
import { projectPath, unique } from "./database.js";
import { checkAnswer } from "./openapi.js";

export const CRS = (code) => `http://www.opengis.net/def/crs/EPSG/0/${code}`;

/**
 * A request with just the headers that are given, which `fetch` does not allow. A body that is no Buffer goes as JSON.
 * It fails if the answer is not as the OpenAPI document says.
 */
export async function call(url, method, path, body?, headers = {}) {
  const isJson = body !== undefined && !Buffer.isBuffer(body);
  const { hostname, port } = new URL(url);
  const sent = request({
    hostname,
    port,
    method,
    path,
    headers: { ...(isJson && { "content-type": "application/json" }), ...headers },
  });
  sent.on("error", () => undefined).end(isJson && typeof body !== "string" ? JSON.stringify(body) : body);
  const [response] = await once(sent, "response");
  const bytes = response.headers["content-type"] === "text/event-stream" ? Buffer.alloc(0) : await buffer(response);
  response.destroy();
  const { statusCode: status, statusMessage: reason, rawHeaders } = response;
  const isAnswerJson = /json/.test(response.headers["content-type"]) && bytes.length > 0;
  const text = bytes.toString();
  const isPreflight = "access-control-request-method" in headers;
  if (!isPreflight) checkAnswer(method, path, { status, headers: response.headers, text });
  return { status, reason, headers: response.headers, rawHeaders, bytes, text, json: isAnswerJson && JSON.parse(text) };
}

/** Serves the store of `useStore`. */
export function useService(db, options = {}) {
  let service = null;
  const http = {
    url: "",
    call: (...args) => call(http.url, ...args),
    get: (path, headers?) => http.call("GET", path, undefined, headers),
    /** A dataset of the nine parcels of the seeds. */
    async parcels(more = {}) {
      const { dataset: name } = await db.store.import(unique(), projectPath("seeds/parcels.geojson"), more);
      const home = `/datasets/${name}`;
      return { name, home, items: `${home}/collections/parcels/items`, dataset: await db.store.dataset(name) };
    },
  };
  beforeAll(async () => {
    service = await serve(db.store, { port: 0, rateLimit: 100_000, ...options });
    http.url = service.url;
  });
  afterAll(() => service?.close());
  return http;
}

/** The service as a process of its own. */
export async function spawnService(target, ...flags) {
  const { child, done } = spawnCli(["--db", target, "--json", "serve", "--port", "0", ...flags]);
  const failed = done.then(({ stderr }) => Promise.reject(new Error(stderr)));
  failed.catch(() => undefined);
  const [line] = await Promise.race([once(createInterface(child.stdout), "line"), failed]);
  return { url: JSON.parse(line).url, child, done };
}

/** Gathers events until the stream ends. */
export async function listen(url, headers = {}, signal = undefined) {
  const events = [];
  const parser = createParser({ onEvent: ({ id, data }) => events.push({ id: Number(id), ...JSON.parse(data) }) });
  const { body } = await fetch(url, { headers, signal });
  const sink = new WritableStream({ write: (text) => parser.feed(text) });
  return {
    events,
    ended: body
      .pipeThrough(new TextDecoderStream())
      .pipeTo(sink)
      .then(
        () => "ended",
        () => "cut",
      ),
  };
}

/** A polygon in the metres of the seeds, from their south-west corner. */
export const plot = (...xy) => {
  const ring = Array.from({ length: xy.length / 2 }, (_, i) => [500_000 + xy[2 * i], 5_000_000 + xy[2 * i + 1]]);
  return { type: "Polygon", coordinates: [[...ring, ring[0]]] };
};

export const rectangle = (west, south, east, north) => plot(west, south, east, south, east, north, west, north);

export const QGIS = { "user-agent": "Mozilla/5.0 QGIS/34407" };

/** A GeoJSON value with six decimals, as QGIS sends a feature whole. */
export const rounded = (value) =>
  JSON.parse(JSON.stringify(value, (_, member) => (typeof member === "number" ? Number(member.toFixed(6)) : member)));

export const bearer = ({ token }) => ({ authorization: `Bearer ${token}` });
