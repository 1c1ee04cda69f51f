/** A hub and two servers, each a PostgreSQL of its own on loopback. "east" asks for a password. */
import { once } from "node:events";
import { connect, createServer } from "node:net";
import pg from "pg";
import { afterAll, beforeAll } from "vitest";
import { findPostgres, startPostgres } from "../../scripts/postgres.mjs";
import { open } from "../../src/index.js";
import { projectPath, unique } from "../support/database.js";

export const bin = findPostgres();
export const PARCELS = projectPath("seeds/parcels.geojson");
export const PASSWORD = "s3cr'et p@ss/+\\";

const SETTINGS = { fsync: "off", autovacuum: "off", shared_buffers: "16MB", jit: "off" };
const ASKS_PASSWORD = { "pg_hba.conf": "local all all trust\nhost all all 127.0.0.1/32 scram-sha-256\n" };

export const changed = (url, parts) => Object.assign(new URL(url), parts).href;

export async function rowsAt(url, text, values?) {
  const client = new pg.Client(url);
  await client.connect();
  return [await client.query(text, values).finally(() => client.end())].flat().at(-1).rows;
}

/** Its database "fresh" is migrated, and is the template of the others. */
async function start(files?) {
  const server = await startPostgres(bin, SETTINGS, undefined, files);
  const local = { host: server.sockets, port: Number(new URL(server.url).port), user: "postgres" };
  await rowsAt(local, `ALTER ROLE postgres PASSWORD ${pg.escapeLiteral(PASSWORD)}`);
  await rowsAt(local, "CREATE DATABASE fresh");
  const admin = files ? changed(server.url, { password: encodeURIComponent(PASSWORD) }) : server.url;
  await (await open(changed(admin, { pathname: "fresh" }))).close();
  async function newDatabase(template = "fresh") {
    const name = unique();
    await rowsAt(admin, `CREATE DATABASE ${name} TEMPLATE ${template}`);
    return changed(admin, { pathname: name });
  }
  return { ...server, admin, newDatabase, url: await newDatabase() };
}

export function useServers() {
  const all = {
    hub: undefined,
    east: undefined,
    west: undefined,
    store: undefined,
    rows: async (text, values?) => (await all.store.sql(text, values)).rows,
    /** A dataset of the nine parcels of the seeds. */
    async parcels(server, more = {}) {
      const { dataset } = await all.store.import(unique(), PARCELS, { server, ...more });
      return all.store.dataset(dataset);
    },
    /** The servers that have tables of this dataset, and of those the ones where it may be written. */
    async copiesOf(name) {
      const copies = {};
      for (const place of ["hub", "east", "west"]) {
        const [row] = await rowsAt(all[place].url, "SELECT is_moving FROM topostore.dataset WHERE name = $1", [name]);
        if (row) copies[place] = row.is_moving ? "fenced" : "writable";
      }
      return copies;
    },
  };
  beforeAll(async () => {
    for (const place of ["hub", "east", "west"]) all[place] = await start(place === "east" ? ASKS_PASSWORD : undefined);
    all.store = await open(all.hub.url);
    for (const place of ["east", "west"]) await all.store.addServer(place, all[place].url);
  }, 180_000);
  afterAll(async () => {
    await all.store?.close();
    for (const place of ["hub", "east", "west"]) all[place]?.stop();
  });
  return all;
}

/** Passes bytes to a server of the test's own. `hang` makes it keep its connections and pass nothing. */
export async function relayTo(url) {
  const sockets = new Set();
  let isHanging = false;
  const relay = createServer((near) => {
    const far = connect(Number(new URL(url).port), "127.0.0.1");
    for (const [from, to] of [
      [near, far],
      [far, near],
    ]) {
      sockets.add(from);
      from.on("data", (bytes) => isHanging || to.write(bytes));
      from.on("error", () => undefined).on("close", () => to.destroy());
    }
  }).listen(0, "127.0.0.1");
  await once(relay, "listening");
  const cut = () => {
    for (const socket of sockets) socket.destroy();
  };
  return {
    url: changed(url, { port: relay.address().port }),
    hang() {
      isHanging = true;
    },
    resume() {
      cut();
      isHanging = false;
    },
    close() {
      relay.close();
      cut();
    },
  };
}

export const setValue = (feature, properties) => ({
  operations: [{ op: "update", feature: `parcels/${feature}`, properties }],
});
