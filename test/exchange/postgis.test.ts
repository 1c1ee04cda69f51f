import pg from "pg";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { open } from "../../src/index.js";
import { cli } from "../support/cli.js";
import {
  countsOf,
  EMBEDDED,
  exportFeatures,
  exportText,
  geoJsonFile,
  hasServer,
  newDatabase,
  projectPath,
  unique,
  useStore,
} from "../support/database.js";
import { EVERY_TYPE, typedFile } from "../support/samples.js";

const db = useStore();

describe("a table", () => {
  const table = unique("Plots");
  beforeAll(async () => {
    await db.rows(`CREATE TABLE "${table}" (
      code text PRIMARY KEY, big bigint, exact numeric, real float4, day date, at timestamptz, flag boolean, tags text[], doc jsonb, raw bytea,
      geom geometry(PolygonZ, 25832))`);
    await db.rows(`INSERT INTO "${table}" VALUES
      ('007', 9007199254740993, 1.10, 0.1, '2024-02-29', '2024-02-29 10:00+01', true, '{a,東京}', '{"n": 1}', 'ab', 'SRID=25832;POLYGON((0 0 1, 4 0 1, 0 3 1, 0 0 1))'),
      ('008', NULL, 'NaN', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL)`);
  });

  test("keeps its key, its types and its system", async () => {
    const { dataset, result } = await db.importFiles({ table }, { layer: "plots" });
    expect((await exportText(dataset)).split("\n")[1]).toContain(
      '"id":"007","properties":{"code":"007","big":9007199254740993,"exact":1.10,"real":0.1,"day":"2024-02-29",' +
        '"at":"2024-02-29T09:00:00+00:00","flag":true,"tags":["a","東京"],"doc":{"n":1},"raw":"6162"}',
    );
    const { srid, layers } = await dataset.info();
    expect([srid, layers[0].fields.map(({ type }) => type).join()]).toEqual([
      25832,
      "text,integer,decimal,number,date,datetime,boolean,json,json,text",
    ]);
    expect(result.warnings.map(({ code }) => code)).toEqual(["value-dropped"]);
  });

  test("can be queried from the command line", async () => {
    const name = unique();
    const query = `SELECT code, ST_Centroid(geom) AS middle, geom FROM "${table}" WHERE flag; `;
    const args = ["--db", db.target, "--json", "import", name, "--query", query, "--id", "code"];
    expect((await cli(args)).json.error).toMatchObject({
      code: "file-ambiguous",
      hint: "Name one of middle, geom with --geometry.",
    });
    expect((await cli([...args, "--geometry", "middle"])).json.layers).toEqual([{ name: "query", features: 1 }]);
    expect(await exportFeatures(await db.store.dataset(name))).toMatchObject([
      { id: "007", geometry: { coordinates: [1.333333, 1] } },
    ]);
  });

  test.each([
    [{ table: `x"; DROP TABLE y; --` }, "unknown-table"],
    [{ query: "SELECT 1" }, "unknown-field"],
    [{ query: "SELECT nothing" }, "query-failed"],
    [{ query: `SELECT ST_Point(0, 0)) a; COMMIT; DROP TABLE "${table}"; SELECT * FROM (SELECT 1` }, "query-failed"],
    [{ query: "SELECT 'TIN(((0 0, 1 1, 2 0, 0 0)))'::geometry" }, "heights-missing"],
    [{ query: "SELECT ST_Point(0, 0, s) FROM unnest('{4326,3857}'::int[]) s" }, "file-malformed"],
    [{ postgisTopology: "none" }, "unknown-table"],
    [{ table, from: "some/folder" }, "invalid-argument"],
    [{ table, query: "SELECT 1" }, "invalid-argument"],
  ])("bad source %# is refused, and changes nothing", async (source, code) => {
    await expect(db.store.import(unique(), source)).rejects.toMatchObject({ code });
    expect(await db.rows(`SELECT code FROM "${table}"`)).toHaveLength(2);
  });
});

describe.skipIf(!hasServer)("PostGIS Topology in another database", () => {
  let url = "";
  let other = null;
  const rows = async (query) => (await other.query(query)).rows;
  beforeAll(async () => {
    url = await newDatabase("TEMPLATE template0");
    other = new pg.Pool({ connectionString: url });
  });
  afterAll(() => other.end());

  test("takes an export as valid, with the same features, and can edit it", async () => {
    const { dataset } = await db.importFiles([geoJsonFile(EVERY_TYPE), geoJsonFile([EVERY_TYPE[4]], "face.json")], {
      sourceSrid: 3857,
    });
    await dataset.edit({ operations: [{ op: "addEdge", geometry: "LINESTRING(60 0, 61 1)" }] });
    const { warnings } = await dataset.export({ postgisTopology: "out", to: url });
    expect(warnings.map(({ message }) => message)).toEqual(['layer "face" is called "face_2" in the topology']);
    expect(await rows("SELECT * FROM topology.ValidateTopology('out')")).toEqual([]);
    expect(await rows("SELECT * FROM topology.ValidateTopologyRelation('out')")).toEqual([]);
    const counts =
      "SELECT (SELECT count(*)::int FROM out.node) nodes, (SELECT count(*)::int FROM out.edge) edges, (SELECT count(*)::int - 1 FROM out.face) faces";
    expect(await rows(counts)).toEqual([await countsOf(dataset)]);
    const parts = (geom, n) => `ST_CollectionExtract(ST_SetSRID(${geom}::geometry, 3857), ${n})`;
    for (const [i, wkt] of EVERY_TYPE.entries()) {
      const same = [1, 2, 3].map((n) => `ST_Equals(${parts("topogeom", n)}, ${parts(`'${wkt}'`, n)})`).join(" AND ");
      expect(await rows(`SELECT ${same} AS same FROM out.things WHERE topo_key = ${i + 1}`), wkt).toEqual([
        { same: true },
      ]);
    }

    await rows(`
      SELECT topology.TopoGeo_AddLineString('out', 'SRID=3857;LINESTRING(2 -1, 2 11, 12 5)');
      INSERT INTO out.face_2 VALUES (2, topology.toTopoGeom('SRID=3857;POLYGON((8 8, 20 8, 8 20, 8 8))'::geometry, 'out', 2))`);
    expect(await rows("SELECT ST_Area(topogeom::geometry) AS area FROM out.face_2 ORDER BY topo_key")).toEqual([
      { area: 96 },
      { area: 72 },
    ]);
    expect(await rows("SELECT * FROM topology.ValidateTopology('out')")).toEqual([]);
  });

  test("has the keys, indexes and triggers that it would have made itself", async () => {
    await (await db.importFiles(projectPath("seeds/parcels.geojson"))).dataset.export({
      postgisTopology: "ours",
      to: url,
    });
    await rows("SELECT topology.CreateTopology('theirs', 32633)");
    const fixtures = (name) =>
      rows(`WITH t AS (SELECT oid FROM pg_class WHERE relnamespace = '${name}'::regnamespace AND relname <> 'parcels')
        SELECT replace(d, '${name}.', '') FROM (
          SELECT conname || pg_get_constraintdef(oid) d FROM pg_constraint WHERE conrelid IN (TABLE t)
          UNION ALL SELECT pg_get_indexdef(indexrelid) FROM pg_index WHERE indrelid IN (TABLE t)
          UNION ALL SELECT tgname || tgenabled::text FROM pg_trigger WHERE tgrelid IN (TABLE t) AND NOT tgisinternal) f ORDER BY 1`);
    expect(await fixtures("ours")).toEqual(await fixtures("theirs"));
  });

  test("gives back what the embedded database put there, and is not replaced unasked", async () => {
    const embedded = await open(EMBEDDED);
    const name = unique();
    await embedded.import(name, typedFile());
    const dataset = await embedded.dataset(name);
    const target = { postgisTopology: "typed", to: url };
    await dataset.export(target, { where: "key = a" });
    await expect(dataset.export(target)).rejects.toMatchObject({ code: "file-exists" });
    await expect(dataset.export({ ...target, postgisTopology: "public" }, { overwrite: true })).rejects.toThrow(
      'a schema "public"',
    );
    await other.query("CREATE TABLE typed.mine (); CREATE VIEW public.seen AS TABLE typed.edge_data");
    await expect(dataset.export(target, { overwrite: true })).rejects.toThrow("table typed.mine, view public.seen");
    await other.query("DROP TABLE typed.mine; DROP VIEW public.seen");
    await dataset.export(target, { overwrite: true });
    const back = (await db.importFiles({ postgisTopology: "typed", from: other })).dataset;
    const values = async (of) => (await exportFeatures(of)).map(({ id, properties }) => [id, properties]);
    expect([await values(back), await countsOf(back)]).toEqual([await values(dataset), await countsOf(dataset)]);
    await embedded.close();
  });

  test("is imported with its layers, hierarchical ones too, or else as its primitives", async () => {
    await rows(`
      CREATE EXTENSION IF NOT EXISTS postgis_topology CASCADE;
      SELECT topology.CreateTopology('city', 25832);
      SELECT topology.TopoGeo_AddPolygon('city', ST_MakeEnvelope(10 * i, 0, 10 * i + 10, 10, 25832)) FROM generate_series(0, 2) i;
      SELECT topology.TopoGeo_AddLineString('city', 'SRID=25832;LINESTRING(0 20, 5 20)')`);
    const source = { postgisTopology: "city", from: url };
    expect((await db.importFiles(source)).result.layers).toEqual([
      { name: "faces", features: 3 },
      { name: "edges", features: 1 },
    ]);
    await rows(`
      CREATE TABLE lots (no int PRIMARY KEY); CREATE TABLE blocks (name text PRIMARY KEY);
      SELECT topology.AddTopoGeometryColumn('city', 'public', 'lots', 'shape', 'POLYGON');
      SELECT topology.AddTopoGeometryColumn('city', 'public', 'blocks', 'shape', 'POLYGON', 1);
      INSERT INTO lots SELECT i, topology.toTopoGeom(ST_MakeEnvelope(10 * i, 0, 10 * i + 10, 10, 25832), 'city', 1) FROM generate_series(0, 2) i;
      INSERT INTO blocks SELECT 'west', topology.CreateTopoGeom('city', 3, 2, topology.TopoElementArray_Agg(ARRAY[(shape).id, 1])) FROM lots WHERE no < 2`);
    const { schema, dataset, result } = await db.importFiles(source);
    const features = await db.rows(
      `SELECT layer || '/' || key || ' ' || Box2D(geom) || ' ' || ST_Area(geom) AS f FROM ${schema}.feature ORDER BY id`,
    );
    expect(features.map(({ f }) => f)).toEqual([
      "lots/0 BOX(0 0,10 10) 100",
      "lots/1 BOX(10 0,20 10) 100",
      "lots/2 BOX(20 0,30 10) 100",
      "blocks/west BOX(0 0,20 10) 200",
      expect.stringMatching(/^unused_edges\/\d+ BOX\(0 20,5 20\) 0$/),
    ]);
    expect(await dataset.info()).toMatchObject({ srid: 25832, faces: 3 });
    expect(result.warnings).toEqual([]);
  });

  test("loses no edge and no isolated node that its features do not use", async () => {
    await rows(`
      CREATE EXTENSION IF NOT EXISTS postgis_topology CASCADE;
      SELECT topology.CreateTopology('farm', 25832);
      CREATE TABLE meadows (no int PRIMARY KEY);
      SELECT topology.AddTopoGeometryColumn('farm', 'public', 'meadows', 'shape', 'POLYGON');
      INSERT INTO meadows SELECT 1, topology.toTopoGeom(ST_MakeEnvelope(0, 0, 10, 10, 25832), 'farm', 1);
      SELECT topology.TopoGeo_AddLineString('farm', ST_GeomFromText(wkt, 25832))
        FROM unnest(ARRAY['LINESTRING(5 0, 5 10)', 'LINESTRING(1 1, 1 4)', 'LINESTRING(20 0, 22 0)']) wkt;
      SELECT topology.TopoGeo_AddPoint('farm', 'SRID=25832;POINT(7 7)')`);
    const source = { postgisTopology: "farm", from: url };
    const { schema } = await db.importFiles(source);
    // The meadow's outline is 40 m. One edge divides it, one dangles in it, and one lies outside.
    expect(
      await db.rows(
        `SELECT layer, count(*), sum(ST_Length(geom)) AS length FROM ${schema}.feature GROUP BY 1 ORDER BY 1`,
      ),
    ).toEqual([
      { layer: "meadows", count: 1, length: 0 },
      { layer: "unused_edges", count: 3, length: 10 + 3 + 2 },
      { layer: "unused_nodes", count: 1, length: 0 },
    ]);
    for (const [layer, features] of [
      ["pasture", 1],
      ["unused_edges", 3],
    ])
      expect((await db.importFiles(source, { layer })).result.layers).toEqual([{ name: layer, features }]);
    expect((await db.importFiles(source, { where: "no = 1" })).result.features).toBe(1);
  });
});
