import { readFileSync } from "node:fs";
import { beforeAll, describe, expect, test } from "vitest";
import {
  countsOf,
  exportFeatures,
  exportText,
  geoJsonFile,
  hasServer,
  projectPath,
  scratchFile,
  unique,
  useStore,
} from "./support/database.js";
import { editor, insert, newEditor } from "./support/editing.js";
import { expectSameLists, Follower } from "./support/follower.js";
import { fromWkt } from "./support/jsts.js";
import { gdal, generate, hasGdal, hasSharedData, sharedPath, verify } from "./support/outside.js";
import { isFull, sized } from "./support/size.js";
import { divideInto } from "./support/sizes.js";

const data = (path) => sharedPath(`data/${path}`);
const readJson = (path) => (hasSharedData ? JSON.parse(readFileSync(data(path), "utf8")) : []);

async function importSoundly(db, files, options = {}) {
  const imported = await db.importFiles(files, options);
  if (hasSharedData) expect(await verify(db.target, imported.name)).toBe("");
  return imported;
}

for (const embedded of [false, true]) {
  describe.skipIf(!hasSharedData || (!embedded && !hasServer))(embedded ? "embedded" : "on a server", () => {
    const db = useStore({ embedded });

    test.skipIf(!isFull)("the US counties have the counts and neighbours that GEOS finds", async () => {
      const { dataset, schema } = await importSoundly(db, data("us/counties_clean.geojson"), {
        id: "fips",
        layer: "counties",
      });
      expect(await countsOf(dataset)).toEqual({ nodes: 6513, edges: 9746, faces: 3496 });
      expect(await db.rows(`SELECT count(*) FROM ${schema}.adjacency WHERE key < neighbor_key`)).toEqual([
        { count: 8941 },
      ]);
      expect(
        (await dataset.neighbors("counties/06037")).map(({ feature, length }) => [
          feature.slice(9),
          Math.round(length),
        ]),
      ).toEqual([
        ["06029", 112648],
        ["06059", 45207],
        ["06071", 103218],
        ["06111", 108116],
      ]);
    });
  });
}

describe.skipIf(!isFull || !hasSharedData || !hasServer)("the counties", () => {
  const db = useStore();
  const COUNTS = { nodes: 6513, edges: 9746, faces: 3496 };
  let dataset = null;
  beforeAll(async () => {
    await db.store.import("us", data("us/counties_clean.geojson"), { id: "fips", layer: "counties" });
    dataset = await db.store.dataset("us");
  });

  async function reimport(source) {
    const back = await db.store.dataset((await db.store.import(unique(), source, { id: "fips" })).dataset);
    const [{ count }] =
      await db.rows(`SELECT count(*) FROM topo_us.feature a JOIN topo_${back.name}.feature b USING (key, properties)
      WHERE ST_Normalize(ST_Multi(a.geom)) = ST_Normalize(ST_Multi(b.geom))`);
    return { ...(await countsOf(back)), same: count };
  }

  test.each(["geojson.gz", "geojsonl", "topojson", "gpkg", "fgb", "shp", "zip", "csv"])(
    "survive .%s",
    async (extension) => {
      const path = scratchFile(`counties.${extension}`);
      await dataset.export(path);
      expect(await reimport(path)).toEqual({ ...COUNTS, same: 3230 });
    },
  );

  test("are valid as a PostGIS topology, and survive it", async () => {
    await dataset.export({ postgisTopology: "counties" });
    expect(await db.rows("SELECT * FROM topology.ValidateTopology('counties')")).toEqual([]);
    expect(await reimport({ postgisTopology: "counties" })).toEqual({ ...COUNTS, same: 3230 });
  });

  test("still fit when they are simplified, and none vanishes", async () => {
    const [found] = await db.rows(
      `WITH f AS MATERIALIZED (
         SELECT item ->> 'id' AS key, ST_GeomFromGeoJSON(item -> 'geometry') AS geom FROM jsonb_array_elements($1::jsonb -> 'features') item),
       pairs AS (SELECT ST_Relate(a.geom, b.geom) AS matrix FROM f a JOIN f b ON a.key < b.key AND a.geom && b.geom)
       SELECT count(*) FILTER (WHERE ST_IsValid(geom) AND ST_Area(geom) > 0) AS valid,
         sum(ST_NPoints(geom)) < 0.6 * (SELECT sum(ST_NPoints(geom)) FROM topo_us.feature) AS thinner,
         ST_NRings(ST_Union(geom)) = (SELECT ST_NRings(ST_Union(geom)) FROM topo_us.feature) AS gapless,
         (SELECT count(*) FROM pairs WHERE matrix LIKE '2%') AS overlapping, (SELECT count(*) FROM pairs WHERE matrix LIKE '____1%') AS adjacent
       FROM f`,
      [await exportText(dataset, { simplify: 0.2 })],
    );
    expect(found).toEqual({ valid: 3230, thinner: true, gapless: true, overlapping: 0, adjacent: 8941 });
  });
});

describe("real data", () => {
  const db = useStore();

  /** Compares each stored feature with what GDAL reads from its file, by GEOS. */
  async function expectFaithful({ dataset, schema, result }, files) {
    const { resolution } = await dataset.info();
    for (const [i, file] of files.entries()) {
      const { features } = JSON.parse(
        gdal("ogr2ogr", "-f", "GeoJSON", "-lco", "SIGNIFICANT_FIGURES=17", "/vsistdout/", file),
      );
      const [{ compared, furthest }] = await db.rows(
        `SELECT count(*) AS compared, max(ST_HausdorffDistance(given, ST_SetSRID(geom, 0))) AS furthest
         FROM (SELECT ST_SetSRID(ST_GeomFromGeoJSON(text), 0) AS given, n FROM unnest($1::text[]) WITH ORDINALITY u (text, n) OFFSET 0) source
         JOIN ${schema}.feature ON layer = $2 AND key = n::text WHERE ST_IsValid(given)`,
        [features.map(({ geometry }) => geometry && JSON.stringify(geometry)), result.layers[i].name],
      );
      const repaired = result.repaired.filter(({ subjects }) => subjects[0].startsWith(`${result.layers[i].name}/`));
      expect(compared).toBeGreaterThanOrEqual(features.filter(({ geometry }) => geometry).length - repaired.length);
      expect(furthest).toBeLessThanOrEqual(resolution);
    }
  }

  test.skipIf(!isFull)("the raw us-atlas loads, with its repairs reported", async () => {
    const { result } = await importSoundly(db, projectPath("node_modules/us-atlas/counties-10m.json"));
    expect(result.layers).toEqual([
      { name: "counties", features: 3231 },
      { name: "states", features: 56 },
      { name: "nation", features: 1 },
    ]);
    expect(result.repaired.filter(({ subjects }) => subjects[0].startsWith("counties/"))).toHaveLength(40);
    expect(result.repaired.filter(({ code }) => code === "feature-collapsed")).toMatchObject([
      { subjects: ["counties/51610"] },
    ]);
  });

  test.skipIf(!isFull || !hasSharedData || !hasGdal)("Natural Earth loads as three layers of one dataset", async () => {
    const files = ["admin_0_countries", "rivers_lake_centerlines", "populated_places_simple"].map((name) =>
      data(`naturalearth/ne_50m_${name}.shp`),
    );
    const imported = await importSoundly(db, files);
    expect(imported.result.layers.map((layer) => layer.features)).toEqual([241, 458, 1249]);
    expect(imported.result.repaired).toHaveLength(1);
    expect(
      (await exportFeatures(imported.dataset)).some(({ properties }) =>
        Object.values(properties).includes("Côte d'Ivoire"),
      ),
    ).toBe(true);
    await expectFaithful(imported, files);
  });

  test.skipIf(!hasSharedData || !hasGdal).each([
    ["dirty/DenverCo_precincts2020_orig.shp", 2232, 356],
    ["roads/monaco_roads.geojson", 4326, 2903],
    ["formats/nc.gpkg", 4267, 100],
    ["formats/countries.fgb", 4326, 179],
  ])("%s loads", async (path, srid, features) => {
    const imported = await importSoundly(db, data(path));
    expect(await imported.dataset.info()).toMatchObject({ srid, layers: [{ features }] });
    await expectFaithful(imported, [data(path)]);
  });

  test.skipIf(!isFull || !hasSharedData)("every hard case loads, at tolerance 0 and at its own", async () => {
    for (const { id, wkt, tolerance = 0, srid = 0 } of readJson("cases/hard-geometry.json")) {
      for (const within of new Set([0, tolerance])) {
        for (const items of sized([wkt], [wkt, wkt.toReversed()])) {
          const { name } = await db.importFeatures(items, { srid, tolerance: within });
          expect(await verify(db.target, name), id).toBe("");
          await db.store.drop(name);
        }
      }
    }
  });

  test.skipIf(!isFull || !hasSharedData)(
    "every hard case loads one geometry at a time too, and saving each again changes nothing",
    async () => {
      for (const { id, wkt, tolerance = 0, srid = 0 } of readJson("cases/hard-geometry.json")) {
        for (const within of new Set([0, tolerance])) {
          for (const items of [wkt, wkt.toReversed()]) {
            const { dataset, edit, dump, features } = await newEditor(db, [], { srid, tolerance: within });
            // An edit refuses an invalid polygon, and an import repairs it.
            for (const geometry of items) {
              if (fromWkt(geometry).isValid()) await edit(insert(undefined, geometry));
              else await db.store.import(dataset.name, geoJsonFile([geometry]));
            }
            expect(await verify(db.target, dataset.name), id).toBe("");
            const before = await dump();
            for (const [feature, { geometry }] of await features()) await edit({ op: "update", feature, geometry });
            expect(await dump(), id).toEqual(before);
            await db.store.drop(dataset.name);
          }
        }
      }
    },
  );

  test.skipIf(!hasSharedData || !hasServer)("needles load", async () => {
    const { schema } = await db.importFiles(generate("needles", sized(100, 300)));
    // PostGIS's index boxes are floats, half a metre wide out here, so GEOS would be given every pair of edges.
    // It checks a copy at the origin instead. That shift is exact for these doubles.
    const moved = unique();
    const copy = (table, columns) =>
      `CREATE TABLE topo_${moved}.${table} AS SELECT ${columns} FROM ${schema}.${table};`;
    const geom = "ST_Translate(geom, -500000, -5000000) AS geom";
    await db.rows(`CREATE SCHEMA topo_${moved}; ${copy("node", `id, face, ${geom}`)} ${copy("edge", `id, start_node, end_node, ${geom}`)}
      ${["face", "feature"].map((table) => copy(table, `id, ${geom}`)).join("")}
      ${["directed_edge", "feature_node", "feature_edge", "feature_face"].map((table) => copy(table, "*")).join("")}`);
    expect(await verify(db.target, moved)).toBe("");
  });
});

describe.skipIf(!hasSharedData || !hasServer || !hasGdal)("curves and heights", () => {
  const db = useStore();
  /** A file's geometries as GDAL reads them, in a new table. */
  const load = (path) => {
    const table = unique("gdal");
    const { pathname, hostname, port, username, password } = new URL(db.target);
    gdal(
      "ogr2ogr",
      "-f",
      "PostgreSQL",
      `PG:dbname=${pathname.slice(1)} host=${hostname} port=${port} user=${username}${password && ` password=${password}`}`,
      path,
      "-nln",
      table,
      "-lco",
      "GEOMETRY_NAME=geom",
      "-lco",
      "FID=fid",
      "-preserve_fid",
    );
    return table;
  };

  test.skipIf(!isFull)(
    "the land cover of Otterlo has no sliver along an arc, and its arcs again in a GeoPackage",
    async () => {
      const { dataset, schema } = await importSoundly(db, data("arcs/bgt_otterlo_current.gpkg"));
      const slivers = `SELECT f.id FROM ${schema}.face f WHERE ST_Area(geom) < 0.005 * ST_Perimeter(geom) AND id IN (
      SELECT unnest(ARRAY[left_face, right_face]) FROM ${schema}.edge_side JOIN ${schema}.edge_curve USING (id) WHERE definition IS NOT NULL)`;
      expect(await db.rows(slivers)).toEqual([]);
      const path = scratchFile("back.gpkg");
      await dataset.export(path);
      const [source, back] = [load(data("arcs/bgt_otterlo_current.gpkg")), load(path)];
      const vertices = (from, to) =>
        `(SELECT max(ST_Distance(p.geom, ST_Boundary(${to}.geom))) FROM ST_DumpPoints(ST_CurveToLine(${from}.geom, 0.02, 1)) p)`;
      const [found] = await db.rows(
        `SELECT count(*) AS features, count(*) FILTER (WHERE ST_HasArc(b.geom) AND ST_AsText(b.geom) LIKE '%CIRCULARSTRING%') AS curved,
         max(greatest(${vertices("a", "b")}, ${vertices("b", "a")})) AS apart
       FROM ${source} a JOIN ${back} b USING (fid)`,
      );
      expect(found).toMatchObject({ features: 5072, curved: 879 });
      expect(found.apart).toBeLessThanOrEqual(0.001);
    },
  );

  test.each(["shp", "gpkg"])("breaklines give every height back in .%s", async (extension) => {
    const { dataset } = await importSoundly(db, data("z/brklinz.shp"));
    const path = scratchFile(`back.${extension}`);
    await dataset.export(path);
    const lines = (file) =>
      JSON.parse(gdal("ogr2ogr", "-f", "GeoJSON", "/vsistdout/", file, "-lco", "SIGNIFICANT_FIGURES=17")).features.map(
        ({ geometry }) => geometry.coordinates.map(([, , z]) => z),
      );
    expect(lines(path)).toEqual(lines(data("z/brklinz.shp")));
  });
});

describe.skipIf(!hasSharedData || !hasServer || !isFull)("the feed", () => {
  const db = useStore();

  test("keeps a copy of the US counties equal to the store, as countries and rivers are laid over them", async () => {
    const options = { id: "fips", layer: "counties", profile: "L1.2D.2d" };
    const { dataset, name } = await db.importFiles(data("us/counties_clean.geojson"), options);
    const follower = new Follower(editor(db, dataset));
    await follower.catchUp();
    const add = (file, more) => db.store.import(name, data(`naturalearth/ne_50m_${file}.shp`), more);
    const split = { op: "split", feature: "counties/20001", line: "LINESTRING(-96 37.9, -95 37.85)" };
    for (const step of [
      () => dataset.promote("L5.2D.2d"),
      () => add("admin_0_countries", { layer: "countries" }),
      () => {
        divideInto({ groupBytes: 10e6 });
        return add("rivers_lake_centerlines", { layer: "rivers" });
      },
      () => dataset.edit({ operations: [split] }),
      () => dataset.undo(5),
    ]) {
      const result = await step();
      expectSameLists(result, ...(await follower.catchUp()));
      expect(result.adjusted).not.toEqual([]);
    }
    await follower.expectRecorded();
  });
});
