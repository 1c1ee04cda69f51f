import { randomUUID } from "node:crypto";
import { mkdirSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { Writable } from "node:stream";
import { fileURLToPath } from "node:url";
import pg from "pg";
import { afterAll, beforeAll, expect, inject } from "vitest";
import { auditDataset } from "../../src/audit/audit.js";
import { Database } from "../../src/db/database.js";
import { open } from "../../src/index.js";
import { toGeoJson } from "./jsts.js";

const { server, prefix, scratch } = inject("databases");

export const hasServer = Boolean(server);

/** One embedded database serves all test files, so datasets there need names of their own. */
export const EMBEDDED = join(scratch, "embedded");

export const unique = (name = "d") => `${name}_${randomUUID().slice(0, 8)}`;

export const projectPath = (path) => fileURLToPath(new URL(`../../${path}`, import.meta.url));

/** A path in a new folder. With `content`, the file is written. */
export function scratchFile(name, content?) {
  const path = join(scratch, unique(), name);
  mkdirSync(dirname(path), { recursive: true });
  if (content !== undefined) writeFileSync(path, content);
  return path;
}

/** The URL of a new database on the server: by default a migrated one. */
export async function newDatabase(clause = `TEMPLATE ${prefix}`) {
  const name = unique(prefix);
  const admin = new pg.Client(server);
  await admin.connect();
  await admin.query(`CREATE DATABASE ${name} ${clause}`).finally(() => admin.end());
  return Object.assign(new URL(server), { pathname: name }).href;
}

/** A feature from WKT, or from a part of a GeoJSON feature. */
export const toFeature = (item) =>
  typeof item === "string"
    ? toFeature({ geometry: item })
    : {
        type: "Feature",
        properties: {},
        ...item,
        geometry: typeof item.geometry === "string" ? toGeoJson(item.geometry) : (item.geometry ?? null),
      };

export const geoJsonFile = (items, name = "things.geojson", members = {}) =>
  scratchFile(name, JSON.stringify({ type: "FeatureCollection", ...members, features: items.map(toFeature) }));

/** Opens a store for the tests of a file or a suite. */
export function useStore({ embedded = !hasServer } = {}) {
  const db = {
    target: undefined,
    store: undefined,
    rows: async (query, values?) => (await db.store.sql(query, values)).rows,
    /** Imports files into a new dataset, which must then pass its audit. */
    async importFiles(files, options = {}) {
      const result = await db.store.import(unique(), files, options);
      const dataset = await db.store.dataset(result.dataset);
      expect(await findingsOf(dataset)).toEqual([]);
      return { result, dataset, name: dataset.name, schema: `topo_${dataset.name}` };
    },
    /** Audits in tiles of so many bytes, which makes a small dataset go the way of a large one. */
    auditInTiles: (dataset, tileBytes, options = {}) =>
      auditDataset(db.database, dataset.name, { near: 0, keep: 0, jobs: 1, tileBytes, ...options }),
    /** The same for features, which go into the layer "things" in local coordinates. */
    importFeatures: (items, options = {}) => db.importFiles(geoJsonFile(items), { srid: 0, ...options }),
  };
  beforeAll(async () => {
    db.target = embedded ? EMBEDDED : await newDatabase();
    db.store = await open(db.target);
    db.database = new Database(db.target);
  });
  afterAll(() => Promise.all([db.store?.close(), db.database?.close()]));
  return db;
}

export async function exportText(dataset, options = {}) {
  let text = "";
  const sink = new Writable({
    write(chunk, _encoding, done) {
      text += chunk;
      done();
    },
  });
  await dataset.export(sink, options);
  return text;
}

export const exportFeatures = async (dataset, options = {}) => JSON.parse(await exportText(dataset, options)).features;

export async function countsOf(dataset) {
  const { nodes, edges, faces } = await dataset.info();
  return { nodes, edges, faces };
}

/** What an audit finds, without the warnings that degenerate test data is full of. */
export const findingsOf = async (dataset) =>
  (await dataset.audit({ near: 0, keep: 0 })).findings.filter(({ code }) => code !== "layer-absent");
