import type { AddressInfo } from "node:net";
import { databaseOf, type Store } from "../api/store.js";
import { Surveys } from "../maps/surveys.js";
import { TileCache } from "../maps/tiles/cache.js";
import { invalidArgument } from "../problems/problem.js";
import { errorCode, messageOf } from "../problems/wording.js";
import { buildApp } from "./app.js";
import { Feed } from "./feed.js";
import { isLoopback } from "./gate.js";
import { Jobs } from "./jobs.js";
import { Metrics } from "./metrics.js";
import { type ServeOptions, type Service, settingsOf } from "./options.js";
import { AUDIT_ROUTES } from "./routes/audits.js";
import { CHANGESET_ROUTES } from "./routes/changesets.js";
import { COLLECTION_ROUTES } from "./routes/collections.js";
import { DATASET_ROUTES } from "./routes/datasets.js";
import { FILE_ROUTES } from "./routes/files.js";
import { ITEM_ROUTES } from "./routes/items.js";
import { QUERY_ROUTES } from "./routes/queries.js";
import { SERVICE_ROUTES } from "./routes/service.js";
import { TILE_ROUTES } from "./routes/tiles.js";
import { WriteQueues } from "./write-queues.js";

const ROUTES = [
  ...[SERVICE_ROUTES, DATASET_ROUTES, COLLECTION_ROUTES, ITEM_ROUTES, CHANGESET_ROUTES],
  ...[QUERY_ROUTES, AUDIT_ROUTES, FILE_ROUTES, TILE_ROUTES],
].flat();

/** How long requests that are under way get to end. */
const DRAIN_MS = 35_000;

export async function startService(store: Store, options: ServeOptions): Promise<Service> {
  const settings = settingsOf(options);
  const { host, port } = settings;
  const database = databaseOf(store);
  if ((await store.users()).length === 0 && !isLoopback(host))
    throw invalidArgument(
      `without users the service listens on loopback only, and not on ${host}`,
      "Add one first: topostore user add NAME --role admin",
    );
  const [surveys, feed] = [new Surveys(), new Feed(database)];
  const app = buildApp({
    ...{ store, database, settings, routes: ROUTES, surveys, feed, tiles: new TileCache(database, surveys) },
    ...{ jobs: new Jobs(store, database), writes: new WriteQueues(), metrics: new Metrics() },
  });
  await app.listen({ host, port }).catch((error: unknown) => {
    const reason = errorCode(error) === "EADDRINUSE" ? "another program has that port" : messageOf(error);
    throw invalidArgument(`cannot listen on ${host}:${port}: ${reason}`, "Choose another --port or --host.");
  });
  const shown = /^(0\.0\.0\.0|::)$/.test(host) ? "localhost" : host.includes(":") ? `[${host}]` : host;
  return {
    url: `http://${shown}:${(app.server.address() as AddressInfo).port}`,
    async close() {
      feed.close();
      // A connection that is kept alive would else hold on after its last answer.
      const sweep = setInterval(() => app.server.closeIdleConnections(), 100);
      const deadline = setTimeout(() => app.server.closeAllConnections(), DRAIN_MS);
      await app.close().finally(() => {
        clearInterval(sweep);
        clearTimeout(deadline);
      });
    },
  };
}
