/** Puts the routes into Fastify, behind the gate. */

import { randomUUID } from "node:crypto";
import { Readable } from "node:stream";
import Fastify, { type FastifyInstance, type FastifyReply, type FastifyRequest, LogController } from "fastify";
import { Dataset } from "../api/dataset.js";
import { enterDraft } from "../api/enter-draft.js";
import { databaseOf, Store } from "../api/store.js";
import { invalidArgument, TopostoreError } from "../problems/problem.js";
import { listSome } from "../problems/wording.js";
import { SearchTexts } from "../read/browse/search-texts.js";
import { readKnown } from "../read/maps/known.js";
import { ExtentCache } from "../read/maps/layer-extents.js";
import { TileCache } from "../read/maps/tiles/cache.js";
import { didYouMean } from "../requests/check.js";
import { stringifyJson } from "../values/json/stringify.js";
import { departureOf } from "./departure.js";
import { DueDrafts } from "./due-drafts.js";
import { sendFailure } from "./failures.js";
import { Feed } from "./feed.js";
import { Gate, type Pass } from "./gate.js";
import { Imports } from "./imports.js";
import { Jobs } from "./jobs/jobs.js";
import { Threads } from "./jobs/threads.js";
import { Metrics } from "./metrics.js";
import { MEGABYTE, type Settings } from "./options.js";
import { readQuery } from "./parameters.js";
import { homeOf, pathsOfRoute } from "./qgis.js";
import { QgisReads } from "./qgis-reads.js";
import { type Call, JSON_TYPE, type Route, rootOf, type Shared, searchOf, setHeader } from "./route.js";
import { ROUTES } from "./routes/all.js";
import type { Provider } from "./sign-in/provider.js";
import { SignIn } from "./sign-in/sign-in.js";
import { ADMISSION_MS, confirmStanding } from "./standing.js";

/** A key has at most 1,000 bytes, each of which may take three characters. */
const MAX_PARAMETER = 3000;
/** The time that a request has to arrive in, with its body. */
const REQUEST_MS = 600_000;
const METHODS = ["GET", "POST", "PUT", "PATCH", "DELETE", "OPTIONS"] as const;

function share(store: Store, settings: Settings, provider: Provider | undefined): Shared {
  const database = databaseOf(store);
  const threads = new Threads(database);
  return {
    store,
    database,
    settings,
    signIn: provider && new SignIn(database, provider),
    routes: ROUTES,
    extentCache: new ExtentCache(),
    tiles: new TileCache(database),
    searchTexts: new SearchTexts(),
    feed: new Feed(database),
    imports: new Imports(),
    threads,
    metrics: new Metrics(threads.turns),
    qgisReads: new QgisReads(),
  };
}

export function buildApp(store: Store, settings: Settings, provider?: Provider): FastifyInstance {
  const shared = share(store, settings, provider);
  const { database, metrics, feed } = shared;
  const fail = (error: unknown, _: unknown, reply: FastifyReply): void => sendFailure(reply, error, settings);
  const app = Fastify({
    logger: settings.log ? { stream: settings.log, formatters: { level: (level) => ({ level }) } } : false,
    logController: new LogController({ disableRequestLogging: true }),
    genReqId: () => randomUUID(),
    bodyLimit: settings.maxBody * MEGABYTE,
    requestTimeout: REQUEST_MS,
    routerOptions: { maxParamLength: MAX_PARAMETER, ignoreTrailingSlash: true },
    frameworkErrors: fail,
    return503OnClosing: false,
  });
  const gate = new Gate(database, settings, shared.signIn);
  const passes = new WeakMap<FastifyRequest, Pass>();
  app.setErrorHandler(fail);
  const dueDrafts = new DueDrafts(shared, app.log);
  app.addHook("onListen", async () => dueDrafts.start());
  app.addHook("preClose", async () => feed.close());
  app.addHook("preClose", () => dueDrafts.close());
  app.addHook("onClose", () => shared.threads.close());
  app.addHook("onRequest", async (request, reply) => {
    reply.headers({ "x-request-id": request.id, "x-content-type-options": "nosniff", "cache-control": "no-store" });
    gate.screen(request);
    if (settings.cors.includes(request.headers.origin ?? "")) await allowOrigin(request, reply);
    if (request.is404 && !reply.sent) throw noRoute(app, request, reply);
  });
  app.addHook("onResponse", async (request, reply) => {
    const { method, url, ip } = request;
    const [status, milliseconds] = [reply.statusCode, Math.round(reply.elapsedTime * 10) / 10];
    metrics.requests.observe({ method, route: request.routeOptions.url ?? "", status }, reply.elapsedTime / 1000);
    const user = passes.get(request)?.user?.name;
    request.log.info({ method, path: url.split("?")[0], status, milliseconds, user, address: ip }, "request");
  });
  for (const route of shared.routes) {
    app.register(async (scope) => {
      setParsers(scope, route);
      if (route.isVisited) scope.setErrorHandler((error, _, reply) => sendFailure(reply, error, settings, "page"));
      for (const path of pathsOfRoute(route.path)) {
        const admit = (request: FastifyRequest): Promise<Pass> =>
          inTime(gate.admit(request, route, paramsOf(request).name), route, shared.database.isEmbedded);
        scope.route({
          method: route.method,
          url: path.replace("{key}", "*").replace(/\{(\w+)\}/g, ":$1"),
          onRequest: async (request) => void passes.set(request, await admit(request)),
          handler: async (request, reply) => {
            const pass =
              reply.elapsedTime > ADMISSION_MS && route.body ? await admit(request) : (passes.get(request) as Pass);
            const admitAgain = async (): Promise<void> =>
              void (reply.elapsedTime > ADMISSION_MS && (await admit(request)));
            return answer(shared, route, { ...pass, admitAgain }, request, reply);
          },
        });
      }
    });
  }
  return app;
}

/** The embedded database runs one transaction at a time, so its silence is no sign of a fault. */
function inTime(admission: Promise<Pass>, { admitsWithin }: Route, isEmbedded: boolean): Promise<Pass> {
  if (admitsWithin === undefined || isEmbedded) return admission;
  return new Promise((resolve, reject) => {
    const silence = `the database has not answered within ${admitsWithin} ms`;
    const timer = setTimeout(() => reject(new TopostoreError("database-unavailable", silence)), admitsWithin);
    admission.then(resolve, reject).finally(() => clearTimeout(timer));
  });
}

function paramsOf(request: FastifyRequest): Record<string, string> {
  const params = request.params as Record<string, string>;
  return { ...params, key: params["*"] };
}

function setParsers(scope: FastifyInstance, { body }: Route): void {
  scope.removeAllContentTypeParsers();
  if (body?.schema === "files") {
    scope.addContentTypeParser("*", (_request, _stream, done) => done(null));
    return;
  }
  scope.addContentTypeParser("*", { parseAs: "buffer" }, async ({ headers }: FastifyRequest, bytes: Buffer) => {
    if (bytes.length === 0 || !body) return undefined;
    if (/^application\/([\w.-]+\+)?json\b/i.test(headers["content-type"] ?? "")) return bytes;
    throw new TopostoreError("media-type-refused", "the body is not marked as JSON", {
      hint: `Send it with Content-Type: ${body.types[0]}`,
    });
  });
}

async function answer(
  shared: Shared,
  route: Route,
  pass: Pass & Pick<Call<unknown>, "admitAgain">,
  request: FastifyRequest,
  reply: FastifyReply,
): Promise<unknown> {
  const { settings } = shared;
  const signal = departureOf(reply);
  const outer = shared.database.actingFor(pass.admission?.user).until(signal, async (session) => {
    if (route.method !== "GET" && reply.elapsedTime > ADMISSION_MS) await confirmStanding(session, pass.admission);
  });
  const params = paramsOf(request);
  const draft = route.isInDraft ? params.draft : undefined;
  const database = enterDraft(outer.at(params.name), params.name, draft);
  if (draft !== undefined) pass.known = await readKnown(database, params.name, async (_, seen) => seen);
  const { values, rest } = readQuery(route.query ?? {}, searchOf(request));
  const known = Object.keys(route.query ?? {});
  if (rest.length > 0 && !route.takesOthers)
    throw invalidArgument(
      `there is no parameter "${rest[0][0]}"`,
      `${didYouMean(rest[0][0], known)}The parameters are: ${listSome(known, 30)}.`,
    );
  const root = rootOf(request, settings);
  const { status = 200, type = JSON_TYPE } = route.answer ?? {};
  reply.code(status);
  const own = { ...shared, ...pass, request, signal, database, store: new Store(database, shared.store.migrated) };
  const result = await route.handle({
    ...own,
    reply,
    params,
    query: values,
    others: rest,
    root,
    home: homeOf(root, params, draft),
    dataset: new Dataset(database, params.name),
    jobs: new Jobs(own),
    read: (work) => readKnown(database, params.name, work),
  });
  if (result === undefined) return reply.send();
  if (!reply.hasHeader("content-type")) reply.type(type);
  if (result instanceof Readable || result instanceof Uint8Array) return reply.send(result);
  return reply.send(Buffer.from(typeof result === "string" ? result : stringifyJson(result)));
}

async function allowOrigin({ method, headers }: FastifyRequest, reply: FastifyReply): Promise<void> {
  setHeader(reply, "Access-Control-Allow-Origin", String(headers.origin));
  setHeader(reply, "Access-Control-Expose-Headers", "*");
  if (method !== "OPTIONS" || !headers["access-control-request-method"]) return;
  setHeader(reply, "Access-Control-Allow-Methods", METHODS.join(", "));
  setHeader(reply, "Access-Control-Allow-Headers", "Authorization, *");
  await reply.code(204).send();
}

function noRoute(app: FastifyInstance, { method, url }: FastifyRequest, reply: FastifyReply): TopostoreError {
  const allowed = METHODS.filter((other) => app.findRoute({ method: other, url }));
  if (allowed.length === 0)
    return new TopostoreError("unknown-path", "there is no such path", { hint: "/api lists them." });
  setHeader(reply, "Allow", allowed.join(", "));
  return new TopostoreError("method-refused", `this path does not take ${method}`, {
    hint: `It takes ${allowed.join(", ")}.`,
  });
}
