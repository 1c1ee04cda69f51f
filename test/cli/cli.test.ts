import { describe, expect, test } from "vitest";
import { cli } from "../support/cli.js";
import { geoJsonFile, hasServer, projectPath, scratchFile, unique, useStore } from "../support/database.js";

const PARCELS = projectPath("seeds/parcels.geojson");
const BOW_TIE = "POLYGON((0 0, 4 4, 4 0, 0 4, 0 0))";

for (const embedded of [false, true]) {
  describe.skipIf(!embedded && !hasServer)(embedded ? "embedded" : "on a server", () => {
    const db = useStore({ embedded });
    const run = (...args) => cli([...args, "--db", db.target]);

    test("create, import, info, neighbors, sql, audit, export and drop", async () => {
      const name = unique();
      expect(await run("create", name, "--srid", "EPSG:32633", "--resolution", "0.001")).toMatchObject({
        status: 0,
        stderr: "",
      });
      expect((await run("import", name, PARCELS, "--id", "number", "--layer", "lots", "--json")).json).toMatchObject({
        dataset: name,
        changeset: 1,
        features: 9,
        repaired: [],
        skipped: [],
      });
      expect((await run("info", name, "--json")).json).toMatchObject({
        name,
        profile: "L5.2D.2d",
        srid: 32633,
        resolution: 0.001,
        tolerance: 0,
        changeset: 1,
        nodes: 12,
        edges: 20,
        faces: 9,
        layers: [{ name: "lots", features: 9 }],
      });
      expect((await run("neighbors", name, "lots/001", "--json")).json).toEqual([
        { feature: "lots/002", length: 20 },
        { feature: "lots/004", length: 30 },
      ]);
      expect(
        (await run("sql", `SELECT use, count(*) FROM topo_${name}.layer_lots GROUP BY 1 ORDER BY 1 LIMIT 1`)).stdout,
      ).toBe("use       count\n--------  -----\nfarmland      3\n");
      expect((await run("audit", name, "--json")).json).toMatchObject({ ok: true, findings: [] });
      expect((await run("export", name, "-o", "-")).json.features).toHaveLength(9);
      expect((await run("export", name, "-o", scratchFile("edges.json"), "--primitives", "edges")).stdout).toContain(
        "Wrote 20 edges",
      );
      expect((await run("migrate", "--json")).json.applied).toEqual([]);
      expect((await run("info")).stdout).toContain(name);
      expect((await run("drop", name)).status).toBe(0);
      expect((await run("info")).stdout).not.toContain(name);
    });

    test("edit, log, undo and export as of a changeset", async () => {
      const name = unique();
      await run("import", name, PARCELS);
      const changeset = scratchFile(
        "merge.json",
        `\ufeff${JSON.stringify({ author: "survey", operations: [{ op: "merge", features: ["parcels/1", "parcels/2"], version: 1 }] })}`,
      );
      expect((await run("edit", name, changeset, "--dry-run")).stdout).toMatch(
        /^Dry run, nothing written: updated parcels\/1; deleted parcels\/2\./,
      );
      expect((await run("edit", name, changeset, "-m", "Join", "--json")).json).toMatchObject({
        changeset: 2,
        versions: { "parcels/1": 2 },
      });
      expect(await run("edit", name, changeset, "--json")).toMatchObject({
        status: 1,
        json: { error: { code: "version-conflict" } },
      });
      expect(await run("edit", name, scratchFile("cut.json", '{"operations": ['))).toMatchObject({
        status: 2,
        stderr: expect.stringContaining("cut short"),
      });
      expect((await run("undo", name, "2")).stdout).toContain("Changeset 3: ");
      expect((await run("log", name, "--feature", "parcels/2", "--json")).json).toMatchObject([
        { undoes: 2 },
        { author: "survey", message: "Join" },
        { loaded: 9 },
      ]);
      expect((await run("export", name, "--as-of", "2", "-o", "-")).json.features).toHaveLength(8);
    });

    test("a GEOS error comes back as an error", async () => {
      const { status, stderr } = await run(
        "sql",
        `SELECT ST_Union('${BOW_TIE}'::geometry, 'POLYGON((0 0, 8 4, 4 0, 0 12, 0 0))'::geometry)`,
      );
      expect([status, stderr]).toEqual([2, expect.stringContaining("TopologyException")]);
      expect((await run("sql", "SELECT 1 AS one", "--json")).json).toEqual([{ one: 1 }]);
    });
  });
}

describe("output", () => {
  const db = useStore();
  const run = (...args) => cli(args.includes("--db") ? args : ["--db", db.target, ...args]);

  test("results go to standard output, and warnings to standard error", async () => {
    const name = unique();
    expect(await run("import", name, geoJsonFile([BOW_TIE]))).toMatchObject({
      status: 0,
      stdout: `Imported 1 feature into ${name} (layer things) as changeset 1. 1 repaired.\n`,
      stderr:
        "warning: things/1 was repaired: its boundary crosses itself near (2, 2)  [invalid-geometry, DGIWG-100 C10]\n",
    });
  });

  test("a terminal gets a progress bar", async () => {
    const { stderr, json } = await cli(["--db", db.target, "import", unique(), PARCELS, "--json"], { isTTY: true });
    expect(stderr).toMatch(/reading.*building.*writing.*indexing/s);
    expect(json.features).toBe(9);
  });

  test("users' text cannot steer the terminal, and large integers keep their digits", async () => {
    expect((await run("sql", "SELECT E'a\\x1b[2J\\nb' AS t")).stdout).toContain("a\\x1b[2J\\nb");
    expect((await run("sql", "SELECT 9007199254740993 AS n", "--json")).stdout).toBe('[{"n":9007199254740993}]\n');
  });

  test("an audit that finds damage exits with 1", async () => {
    const { name, schema } = await db.importFeatures(["POINT(1 2)"]);
    await db.rows(`SET LOCAL session_replication_role = replica; UPDATE ${schema}.node SET face = NULL`);
    expect(await run("audit", name)).toMatchObject({
      status: 1,
      stdout: expect.stringContaining("near (1, 2)  [wrong-containing-face, DGIWG-100 C26]"),
    });
    expect((await run("audit", "--json")).json).toMatchObject({
      ok: false,
      findings: expect.arrayContaining([expect.objectContaining({ dataset: name })]),
    });
  });

  test.each([
    [["import", "x", () => geoJsonFile([BOW_TIE]), "--on-invalid", "fail"], 1, "invalid-geometry"],
    [["import", "x", "nowhere.geojson"], 2, "file-unreadable"],
    [["import", "X Y", PARCELS], 2, "invalid-name"],
    [["import", "x", PARCELS, "--tolerance", "much"], 2, "invalid-argument"],
    [["create", "x"], 2, "invalid-argument"],
    [["frobnicate"], 2, "invalid-argument"],
    [["info", "nothing"], 2, "unknown-dataset"],
    [["info", "--db", "mysql://localhost/x"], 2, "invalid-argument"],
    [["info", "--db", PARCELS], 3, "database-unavailable"],
  ])("%j exits with %i", async (given, status, code) => {
    const args = given.map((arg) => (typeof arg === "function" ? arg() : arg));
    const plain = await run(...args);
    expect(plain).toMatchObject({
      status,
      stdout: "",
      stderr: expect.stringMatching(new RegExp(`^error: .*\\[${code}.*\\]\\n  \\S.*\\n$`)),
    });
    expect(await run(...args, "--json")).toMatchObject({
      status,
      json: { error: { code, severity: "error", subjects: expect.any(Array) } },
    });
  });
});
