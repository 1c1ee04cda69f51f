import { readFileSync } from "node:fs";
import { join } from "node:path";
import { Readable } from "node:stream";
import { zipSync } from "fflate";
import { beforeAll, describe, expect, test } from "vitest";
import { rowsOf } from "../../src/read/diff/words.js";
import {
  catalogueOf,
  degrees,
  FIRST_NOTICE,
  folderOf,
  HAVEN,
  haven,
  ISLET,
  keyOf,
  MODIFY,
  s57,
  s101,
} from "../support/charts.js";
import { cli } from "../support/cli.js";
import { exportFeatures, findingsOf, projectPath, scratchFile, unique, useStore } from "../support/database.js";

const db = useStore();
const { point, edge, feature } = s57;
const base = (bytes = haven()) => scratchFile("XX5HAVEN.000", bytes);
const notice = (update, records, header = {}) =>
  scratchFile(`XX5HAVEN.00${update}`, s57.file(records, { update, ...header }));
const rename = (OBJNAM, version = 2) => feature(13, "BERTHS", { OBJNAM }, { version });
const FIRST = scratchFile("XX5HAVEN.001", FIRST_NOTICE);
const SET = { "XX5HAVEN/XX5HAVEN.000": haven(), "XX5HAVEN/XX5HAVEN.001": FIRST_NOTICE };

const refusalOf = (work) =>
  work.then(
    () => expect.unreachable(),
    (error) => error,
  );
const valuesOf = async ({ name }, id) =>
  (await db.rows(`SELECT properties FROM topo_${name}.feature WHERE key = $1`, [keyOf(id)]))[0]?.properties;
const depthsOf = async (dataset, options = {}) =>
  (await exportFeatures(dataset, { layers: ["soundg"], ...options }))[0].geometry.coordinates
    .map(([, , z]) => z)
    .sort((a, b) => a - b);

test("the seed is what the writer makes", () => {
  for (const [path, bytes] of Object.entries(SET))
    expect(readFileSync(projectPath(`seeds/${path}`)).equals(bytes)).toBe(true);
});

describe("a cell with its update", () => {
  let [dataset, result, name] = [];
  beforeAll(async () => {
    ({ dataset, result, name } = await db.importFiles(join(folderOf(SET), "XX5HAVEN/XX5HAVEN.000")));
  });

  test("is a changeset for each file, in a dataset of level 3b", async () => {
    expect(result).toMatchObject({ changeset: 2, features: 14, warnings: [], repaired: [] });
    expect(result.charts[1]).toMatchObject({
      update: 1,
      issued: "2026-01-02",
      sync: { created: 0, updated: 4, deleted: 1 },
    });
    expect(await dataset.info()).toMatchObject({ profile: "s100-3b", extent: "m_covr", srid: 4326 });
    expect((await dataset.audit({ keep: 0 })).findings).toEqual([]);
    expect(await dataset.log()).toMatchObject([
      { message: "Import XX5HAVEN edition 1, update 1", deleted: [`wrecks/${keyOf(14)}`] },
      { message: "Import XX5HAVEN edition 1" },
    ]);
    expect(await depthsOf(dataset, { asOf: 1 })).toEqual([-0.6, 3.4, 12, 27.5]);
    expect(await depthsOf(dataset)).toEqual([-0.6, 3.4, 11.2, 27.5, 31]);
    expect((await exportFeatures(dataset, { layers: ["wrecks"], asOf: 1 }))[0].geometry.coordinates).toEqual([
      10.065123, 54.0050001,
    ]);
  });

  test("has a difference that names the soundings which have gone and come", async () => {
    const { features } = await dataset.diff(1, { layers: ["depcnt", "soundg", "wrecks"] });
    const [contour, soundings, wreck] = features.map((one) => rowsOf(one));
    expect(contour.map(([what]) => what)).toEqual(["(length)"]);
    expect(soundings).toEqual([
      ["(points)", "(10.05, 54.005, 12)", expect.stringMatching(/^\(10.05, 54.005, 11.2\), \([^(]*, 31\)$/)],
    ]);
    expect(wreck).toEqual([["cell", "XX5HAVEN", ""]]);
  });

  test("lets no edit open a gap, not even by claiming data where there is none", async () => {
    const attempt = (operation) => refusalOf(dataset.edit({ operations: [operation] }));
    expect(await attempt({ op: "delete", feature: `depare/${keyOf(7)}` })).toMatchObject({ code: "gap" });
    expect(await attempt({ op: "update", feature: `m_covr/${keyOf(2)}`, properties: { CATCOV: 1 } })).toMatchObject({
      code: "gap",
    });
  });

  test("changes nothing when it comes again", async () => {
    for (const again of [folderOf(SET), FIRST, base(), base(haven({}, { update: 1, isBase: true }))])
      expect(await db.store.import(name, again)).toMatchObject({ changeset: null, charts: [] });
  });

  test.each([
    ["update-missing", () => notice(3, [rename("x")]), /update 2 of XX5HAVEN is missing/],
    ["update-missing", () => notice(1, [rename("x")], { cell: "XX5OTHER" }), /XX5OTHER.*base cell is missing/],
    ["wrong-edition", () => notice(2, [rename("x")], { edition: 2 }), /is for edition 2.*edition 1, update 1/],
    ["wrong-edition", () => notice(1, [rename("x")]), /so is another XX5HAVEN.001 in the dataset/],
    ["cell-cancelled", () => [notice(2, [rename("x")]), notice(3, [], { edition: 0 })], /cancels the cell XX5HAVEN/],
    ["file-malformed", () => [notice(2, [rename("x")]), notice(3, [rename("y", 7)])], /XX5HAVEN.003.*version 7/],
    ["file-malformed", () => [notice(2, [rename("x")]), scratchFile("XX5HAVEN.003", "")], /XX5HAVEN.003/],
    ["gap", () => [notice(2, [rename("x")]), notice(3, [feature(5, "DEPARE", {}, { version: 2, how: 2 })])], /gap/],
    ["invalid-argument", () => [FIRST, projectPath("seeds/parcels.geojson")], /together with/],
  ])("refuses with %s, and applies nothing: %#", async (code, files, message) => {
    expect(await refusalOf(db.store.import(name, files()))).toMatchObject({
      code,
      message: expect.stringMatching(message),
    });
    expect((await dataset.info()).changeset).toBe(2);
  });

  test("tells of a new edition, and rehearses updates that build on each other", async () => {
    const announced = await db.store.import(name, notice(2, [], { edition: 2 }));
    expect(announced).toMatchObject({ changeset: null, warnings: [{ code: "edition-announced" }] });
    const files = [notice(2, [rename("x")]), notice(3, [rename("y", 3)])];
    const { stdout } = await cli(["import", name, ...files, "--dry-run", "--db", db.target]);
    expect(stdout).toMatch(
      /update 2: 0 created, 1 updated.*\nWould import XX5HAVEN edition 1, update 3: 0 created, 1 updated/,
    );
    expect((await dataset.info()).changeset).toBe(2);
  });

  test.each(["chart.gpkg", "chart.gml"])("is exported as %s with its values and depths", async (file) => {
    const path = scratchFile(file);
    await dataset.export(path, file.endsWith("gml") ? { format: "s100" } : {});
    const copy = await db.importFiles(path, { profile: "L1.2D.2d" });
    expect(copy.result.features).toBe(14);
    expect(await depthsOf(copy.dataset)).toEqual(await depthsOf(dataset));
    expect(await valuesOf(copy.dataset, 3)).toMatchObject(await valuesOf(dataset, 3));
  });

  test("keeps its records in a dump, and an undo takes them back", async () => {
    const dump = scratchFile("chart.dump");
    await dataset.dump(dump);
    const copy = await db.store.restore(unique(), dump);
    const second = notice(2, [rename("Quay"), point(1, [], { version: 4, splice: [2, 5, 1] })]);
    expect((await db.store.import(copy.name, second)).changeset).toBe(3);
    expect(await refusalOf(copy.undo(2))).toMatchObject({
      code: "undo-conflict",
      message: expect.stringMatching(/XX5HAVEN.002/),
    });
    await copy.undo(3);
    await copy.undo(2);
    expect(await depthsOf(copy)).toEqual([-0.6, 3.4, 12, 27.5]);
    expect(await refusalOf(db.store.import(copy.name, second))).toMatchObject({ code: "update-missing" });
    expect(await refusalOf(copy.undo(4))).toMatchObject({ code: "undo-conflict" });
    await copy.undo(5);
    await db.store.import(copy.name, second);
    expect([await depthsOf(copy), (await valuesOf(copy, 13)).OBJNAM]).toEqual([[-0.6, 3.4, 11.2, 27.5], "Quay"]);
    expect(await findingsOf(copy)).toEqual([]);
  });
});

test("updates and a new edition merge with local edits, or conflict", async () => {
  const { dataset, name } = await db.importFiles(Readable.from([haven()]));
  const properties = { OBJNAM: "Ours", inspected: true };
  await dataset.edit({ operations: [{ op: "update", feature: `berths/${keyOf(13)}`, properties }] });
  const first = notice(1, [
    rename("Theirs"),
    feature(14, "WRECKS", { VALSOU: "" }, { version: 2 }),
    feature(12, "BOYLAT", { OBJNAM: "\x7f" }, { version: 2 }),
  ]);
  expect(await refusalOf(db.store.import(name, first))).toMatchObject({ code: "sync-conflict" });
  await db.store.import(name, first, { onConflict: "theirs" });
  expect(await valuesOf(dataset, 13)).toMatchObject({ OBJNAM: "Theirs", inspected: true });
  expect(await valuesOf(dataset, 14)).toEqual({ cell: "XX5HAVEN", VALSOU: null, unknown: ["VALSOU"] });
  expect(await valuesOf(dataset, 12)).not.toHaveProperty("OBJNAM");

  // One that changes no feature still counts, and one may bring a new class into the skin.
  expect((await db.store.import(name, notice(2, [point(9, [[5, 1]])]))).changeset).toBe(4);
  const dredged = [
    feature(5, "DEPARE", {}, { version: 2, how: 2 }),
    feature(20, "DRGARE", { DRVAL1: 12 }, { area: [8] }),
  ];
  const retry = { idempotencyKey: "third" };
  const third = await db.store.import(name, notice(3, dredged), retry);
  expect(third.sync).toMatchObject({ created: 1, deleted: 1 });
  expect(await db.store.import(name, notice(3, dredged), retry)).toEqual(third);

  await dataset.renameLayer("berths", "quays");
  const renumbered = feature(77, "BERTHS", { OBJNAM: "New" }, { point: 3, object: 13 });
  const edition = await db.store.import(name, base(haven({ berth: renumbered }, { edition: 2 })));
  expect(edition.sync).toMatchObject({ created: 1, updated: 3, deleted: 1 });
  expect(await db.rows(`SELECT "OBJNAM", inspected FROM topo_${name}.layer_quays`)).toEqual([
    { OBJNAM: "New", inspected: true },
  ]);
  expect(await refusalOf(db.store.import(name, base()))).toMatchObject({ code: "wrong-edition" });
  expect(await refusalOf(dataset.dropField("quays", "OBJNAM", { purge: true }))).toMatchObject({
    code: "field-in-use",
  });
  expect(await findingsOf(dataset)).toEqual([]);
});

describe("an exchange set", () => {
  const rooted = (files, catalogue = catalogueOf(files)) =>
    Object.fromEntries(
      Object.entries({ ...files, "CATALOG.031": catalogue }).map(([path, bytes]) => [`ENC_ROOT/${path}`, bytes]),
    );

  test("in a zip has several cells, each feature with its own, and a cancelled one is left out", async () => {
    const files = {
      ...SET,
      "XX4OUTER.000": haven({}, { cell: "XX4OUTER" }),
      "101XX00HAVEN.000": s101.file(ISLET.slice(0, 1)),
      "XX5STALE.001": s57.file([], { cell: "XX5STALE", edition: 0, update: 1 }),
    };
    const lowByteFirst = (sum) => sum.padStart(8, "0").match(/../g).reverse().join("");
    const zip = zipSync({
      ...rooted(files, catalogueOf(files, lowByteFirst)),
      "ENC_ROOT/README.TXT": Buffer.from("Hello"),
    });
    const { dataset, result, schema } = await db.importFiles(scratchFile("set.zip", zip));
    expect(result).toMatchObject({ features: 30, changeset: 2, warnings: [{ code: "cell-cancelled" }] });
    expect((await dataset.info()).profile).toBe("L5.2D.2d");
    await db.store.import(dataset.name, [notice(2, [rename("Quay")]), base(haven({}, { cell: "XX6THIRD" }))]);
    expect(await db.rows(`SELECT key, cell, "OBJNAM" FROM ${schema}.layer_berths ORDER BY cell`)).toEqual([
      { key: keyOf(13), cell: "XX4OUTER", OBJNAM: "Ferry" },
      { key: `${keyOf(13)}@XX5HAVEN`, cell: "XX5HAVEN", OBJNAM: "Quay" },
      { key: `${keyOf(13)}@XX6THIRD`, cell: "XX6THIRD", OBJNAM: "Ferry" },
    ]);
  });

  test.each([
    ["checksum-mismatch", { "XX5HAVEN/XX5HAVEN.001": s57.file([rename("x")], { update: 1 }) }],
    ["update-missing", { "XX5HAVEN/XX5HAVEN.001": undefined }],
  ])("is refused with %s, also by way of one of its cells", async (code, changes) => {
    const folder = folderOf(
      rooted(Object.fromEntries(Object.entries({ ...SET, ...changes }).filter(([, bytes]) => bytes)), catalogueOf(SET)),
    );
    for (const path of [folder, join(folder, "ENC_ROOT/XX5HAVEN/XX5HAVEN.000")])
      expect(await refusalOf(db.store.import(unique(), path))).toMatchObject({
        code,
        message: expect.stringMatching(/XX5HAVEN.001/),
      });
  });
});

test("a cell of S-101 takes its update", async () => {
  const moved = [
    ["CRID", 120, 2, 2, MODIFY],
    ["SECC", MODIFY, 1, 1],
    ["SEGH", 4],
    ["COCC", MODIFY, 2, 1],
    ["C2IL", ...s101.at([2.2, 1])],
  ];
  const folder = folderOf({
    "101XX00HAVEN.000": s101.file(ISLET),
    "101XX00HAVEN.001": s101.file([moved], { edition: "1.1" }),
  });
  const { dataset, result } = await db.importFiles(folder);
  expect(result).toMatchObject({
    features: 8,
    warnings: [],
    charts: [{ standard: "S-101" }, { sync: { updated: 2 } }],
  });
  expect(await dataset.info()).toMatchObject({ profile: "s100-3b", extent: "datacoverage" });
  expect((await exportFeatures(dataset, { layers: ["deptharea"] }))[0].geometry.coordinates[0]).toContainEqual(
    degrees(2.2, 1),
  );
});

test.each([
  ["s100-3a", { pool: undefined }, ["gap"]],
  [
    "s100-1",
    {
      pool: undefined,
      knot: edge(
        20,
        [8, 5],
        [
          [5, 1.5],
          [5, 0.5],
          [3, 1.5],
        ],
      ),
      line: feature(30, "COALNE", {}, { line: [20] }),
    },
    ["gap", "curve-not-simple"],
  ],
])("a cell that breaks level 3b gets %s, with the reasons", async (profile, changes, reasons) => {
  const { dataset, result } = await db.importFiles(base(haven(changes)));
  expect((await dataset.info()).profile).toBe(profile);
  expect([...new Set(result.warnings.map(({ code }) => code))]).toEqual(["profile-assumed", ...reasons]);
});

test("a cell without a coverage says so, and still lets no gap open between its areas", async () => {
  const { dataset, result } = await db.importFiles(base(haven({ coverage: undefined, blank: undefined })));
  expect(result.warnings).toMatchObject([
    { code: "chart-irregular", message: expect.stringMatching(/no feature of the class m_covr/) },
  ]);
  const { profile, extent } = await dataset.info();
  expect([profile, extent]).toEqual(["s100-3b", undefined]);
  expect((await dataset.audit({ keep: 0 })).findings).toEqual([]);
  const operations = [{ op: "delete", feature: `depare/${keyOf(5)}` }];
  expect(await refusalOf(dataset.edit({ operations }))).toMatchObject({ code: "gap" });
});

test("an update that moves a crossing leaves no vertex at the old one, though it also redraws an area along the side that was crossed", async () => {
  const cable = {
    from: s57.node(20, [1, 0.4]),
    to: s57.node(21, [2.5, 0.4]),
    course: edge(20, [20, 21]),
    cable: feature(20, "COALNE", {}, { line: [20] }),
  };
  const moves = [
    s57.node(20, [1, 0.7], { version: 2 }),
    s57.node(21, [2.5, 0.7], { version: 2 }),
    edge(4, [], [[4.2, 1]], { version: 2, splice: [MODIFY, 1, 1] }),
  ];
  const { dataset, schema } = await db.importFiles([base(haven(cable)), notice(1, moves)]);
  const shore = await db.rows(
    `SELECT DISTINCT ST_X(p.geom) AS x, ST_Y(p.geom) AS y FROM ${schema}.feature, ST_DumpPoints(geom) p WHERE ST_X(p.geom) > 10.02 AND ST_X(p.geom) < 10.022`,
  );
  expect(shore.map(({ x, y }) => [x, y])).toEqual([degrees(2.14, 0.7)]);
  expect(await findingsOf(dataset)).toEqual([]);
});

test.each([
  [{ layer: "depare" }, haven(), /--layer is not for charts/],
  [{ profile: "L5.3D.3d" }, haven(), /for 2D datasets/],
  [{}, haven({}, { datum: 60 }), /WGS 84/],
  [
    { onInvalid: "fail" },
    haven({ basin: HAVEN.basin.with(-1, HAVEN.basin.at(-1).slice(0, -4)) }),
    /ring that does not close/,
  ],
])("a chart is refused with %j", async (options, bytes, message) => {
  await expect(db.store.import(unique(), base(bytes), options)).rejects.toThrow(message);
});
