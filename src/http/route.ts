/** A route as data. The router, the check of roles and the OpenAPI document are all made from it. */
import type { FastifyReply, FastifyRequest } from "fastify";
import type { Dataset } from "../api/dataset.js";
import type { Store } from "../api/store.js";
import type { Database } from "../db/database.js";
import type { Session } from "../db/session.js";
import type { SearchTexts } from "../read/browse/search-texts.js";
import type { Known } from "../read/maps/known.js";
import type { ExtentCache } from "../read/maps/layer-extents.js";
import type { TileCache } from "../read/maps/tiles/cache.js";
import type { Fields, Given } from "../requests/kinds.js";
import type { Role } from "../requests/options/users.js";
import type { Feed } from "./feed.js";
import type { Pass } from "./gate.js";
import type { Imports } from "./imports.js";
import type { Jobs } from "./jobs/jobs.js";
import type { Threads } from "./jobs/threads.js";
import type { Metrics } from "./metrics.js";
import type { Settings } from "./options.js";
import type { QgisReads } from "./qgis-reads.js";
import type { SchemaName } from "./schemas/all.js";
import type { SignIn } from "./sign-in/sign-in.js";

export const [JSON_TYPE, GEOJSON_TYPE] = ["application/json", "application/geo+json"];

/** What one instance shares among its requests. Nothing in it is needed by another. */
export interface Shared {
  store: Store;
  database: Database;
  settings: Settings;
  /** Undefined without a provider. */
  signIn: SignIn | undefined;
  routes: readonly Route[];
  extentCache: ExtentCache;
  tiles: TileCache;
  searchTexts: SearchTexts;
  feed: Feed;
  imports: Imports;
  threads: Threads;
  metrics: Metrics;
  qgisReads: QgisReads;
}

/** Its `store`, `database`, `dataset` and `read` stop their work when the client has gone. */
export interface Call<Query> extends Shared, Pass {
  /** Aborted if the client goes before it has the answer. */
  signal: AbortSignal;
  request: FastifyRequest;
  reply: FastifyReply;
  params: Record<string, string>;
  query: Query;
  /** The parameters that the route does not list, if it takes any. */
  others: [string, string][];
  /** The URL of the service, and that of the path's dataset. */
  root: string;
  home: string;
  dataset: Dataset;
  jobs: Jobs;
  /** Checks the token and the role again, after an upload or a wait. */
  admitAgain(): Promise<void>;
  /** Works on one snapshot of that dataset. */
  read<T>(work: (session: Session, dataset: Known) => Promise<T>): Promise<T>;
}

export interface Answer {
  /** By default 200. */
  status?: number;
  /** By default JSON. */
  type?: string;
  schema?: SchemaName | [SchemaName];
  /** The other statuses of a success, with what each means. */
  otherwise?: Record<number, string>;
}

/** The answer of a route that makes a changeset. */
export const committed = (schema: SchemaName): Answer => ({
  status: 201,
  schema,
  otherwise: { 200: "No changeset was made, since it was a dry run or changed nothing" },
});

export interface Route<Query extends Fields = Fields> {
  /** Its `operationId`. */
  id: string;
  method: "GET" | "POST" | "PUT" | "PATCH" | "DELETE" | "OPTIONS";
  /** With parameters as `{name}`. `{key}` takes the rest of the path. */
  path: string;
  summary: string;
  /** The least that a caller must be, for the dataset `{name}` if the path has one. */
  role: Role | "anyone";
  /** Set if it works in the draft `{draft}`. Its call's `database`, `dataset`, `known` and `home` are then the draft's. */
  isInDraft?: boolean;
  /** Set if that dataset need not exist. */
  creates?: true;
  /** The request is answered with 503 if the database has not let it in within so many milliseconds. */
  admitsWithin?: number;
  query?: Query;
  takesOthers?: true;
  /** Set if a browser comes to it by itself. A failure is then a page for a person to read. */
  isVisited?: true;
  headers?: Record<string, string>;
  /** "files" are left as a stream. */
  body?: { types: string[]; schema: SchemaName | "files"; isOptional?: true };
  answer?: Answer;
  /** Text, bytes and streams are sent as they are, and anything else as JSON. */
  handle(call: Call<Given<Query>>): Promise<unknown>;
}

export const route = <Query extends Fields = Record<never, never>>(given: Route<Query>): Route =>
  given as unknown as Route;

/** Fastify would write the name in lower case, which QGIS does not find. */
export function setHeader(reply: FastifyReply, name: string, value: string): void {
  reply.raw.setHeader(name, value);
}

export function headerOf(request: FastifyRequest, name: string): string | undefined {
  return [request.headers[name]].flat()[0];
}

export function cookieOf(request: FastifyRequest, name: string): string | undefined {
  const pairs = (headerOf(request, "cookie") ?? "").split(/; */);
  return pairs.find((pair) => pair.startsWith(`${name}=`))?.slice(name.length + 1);
}

/** The URL of the service. */
export const rootOf = (request: FastifyRequest, { url }: Settings): string => url ?? `http://${request.headers.host}`;

export const searchOf = (request: FastifyRequest): URLSearchParams =>
  new URLSearchParams(/\?.*/.exec(request.url)?.[0]);
