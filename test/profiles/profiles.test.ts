import { describe, expect, test } from "vitest";
import { profile, profiles } from "../../src/index.js";
import { cli } from "../support/cli.js";
import { countsOf, geoJsonFile, projectPath, unique, useStore } from "../support/database.js";
import { box, editor, insert, inserts, newEditor } from "../support/editing.js";
import { hasSharedData, sharedPath, verify } from "../support/outside.js";
import { isFull } from "../support/size.js";

const db = useStore();

const POINT = "POINT(1 1)";
const LINE = "LINESTRING(3 4, 9 4)";
const LOOPED = "LINESTRING(0 0, 4 4, 4 0, 0 4)";
const BOW_TIE = "POLYGON((0 0, 4 4, 4 0, 0 4, 0 0))";
const FRAME = "POLYGON((20 0, 29 0, 29 9, 20 9, 20 0), (23 3, 26 3, 26 6, 23 6, 23 3))";
const SQUARE = box(5, 5, 8, 8);

const tooHigh = (clause = "DGIWG-113 6.1") => [
  [POINT, LINE, "dimension-exceeded", clause, [3, 4]],
  [LINE, SQUARE, "dimension-exceeded", clause, [5, 5]],
];
const invalid = (clause = "DGIWG-100 C10") => [LOOPED, BOW_TIE, "invalid-geometry", clause, [2, 2]];
const notSimple = (clause = "DGIWG-100 C7") => [
  "MULTILINESTRING((0 0, 4 4), (4 0, 0 4))",
  LOOPED,
  "curve-not-simple",
  clause,
  [2, 2],
];
/** A profile without constraints refuses only what its storage cannot hold. */
const unconstrained = [BOW_TIE, { op: "addNode", point: [0, 0] }, "needs-structure", undefined, undefined];

/** By profile: what it accepts, what it then refuses, and the code, clause and location. */
const CASES = {
  ...Object.fromEntries([1, 2, 3, 4, 5].flatMap((level) => [0, 1].map((d) => [`L${level}.2D.${d}d`, tooHigh()[d]]))),
  "L1.2D.2d": unconstrained,
  "L2.2D.2d": notSimple(),
  "L3.2D.2d": invalid(),
  "L4.2D.2d": [LINE, { op: "addNode", point: [5, 4] }, "node-on-edge", "DGIWG-100 C22", [5, 4]],
  "L5.2D.2d": [LINE, { op: "addEdge", geometry: "LINESTRING(5 0, 5 9)" }, "edges-cross", "DGIWG-100 C19", [5, 4]],
  "L6.2D.2d": [SQUARE, FRAME, "gap", "DGIWG-113 S30", [24.5, 4.5]],
  "dgiwg100-curve-collection": tooHigh("DGIWG-100 B.2.1")[1],
  "dgiwg100-surface-collection": notSimple(),
  "dgiwg100-curve-complex": tooHigh("DGIWG-100 B.2.3")[1],
  "dgiwg100-surface-complex": invalid(),
  "dgiwg100-curve-topology": tooHigh("DGIWG-100 B.2.5")[1],
  "dgiwg100-surface-topology": invalid(),
  "s100-1": unconstrained,
  "s100-2a": notSimple("S-100 7-4.3.2"),
  "s100-2b": invalid("S-100 7-4.3.2"),
  "s100-3a": [FRAME, ...invalid("S-100 7-4.3.2").slice(1)],
  "s100-3b": [SQUARE, box(6, 6, 9, 9), "features-overlap", "S-100 7-4.3.5", [7, 7]],
  iso19137: [FRAME, "MULTIPOINT(0 0, 7 1)", "multi-geometry", "ISO 19137", [7, 1]],
};

test.each(Object.entries(CASES))(
  "each profile accepts one commit and refuses another: %s",
  async (profile, [good, bad, code, clause, location]) => {
    const { refusal, dataset } = await newEditor(db, [insert("good", good)], { profile: profile.toUpperCase() });
    expect(await dataset.info()).toMatchObject({ profile, changeset: 1 });
    expect(await refusal(bad.op ? bad : insert("bad", bad))).toMatchObject({ code, clause, location });
    if (bad.op) return;
    const importing = db.store.import(unique(), geoJsonFile([good, bad]), { srid: 0, profile, onInvalid: "fail" });
    await expect(importing).rejects.toMatchObject({ code, clause, location });
    await expect(db.store.import(dataset.name, geoJsonFile([bad]), { onInvalid: "fail" })).rejects.toMatchObject({
      code,
    });
  },
);

test("the plane has 16, 6, 5 and 1 profiles, each with its storage and curves", async () => {
  expect(
    profiles()
      .flatMap(({ name, space }) => (space === 2 ? name : []))
      .sort(),
  ).toEqual(Object.keys(CASES).sort());
  const free = /^L[12]|collection$|^s100-(1|2a|3a)$|^iso/;
  for (const { name, storage } of profiles()) expect(storage, name).toBe(free.test(name) ? "free" : "structured");
  expect(["iso19137", "L5.2D.1d", "s100-1"].map((name) => profile(name).curves.length)).toEqual([1, 3, 12]);
  expect((await cli(["profiles", "--json"])).json).toHaveLength(49);
  expect((await cli(["profiles", "l6.2d.2d"])).stdout).toMatch(/partition +DGIWG-113 S30/);
  expect(await cli(["profiles", "L5"])).toMatchObject({
    status: 2,
    stderr: expect.stringContaining("L5.2D.0d, L5.2D.1d"),
  });
});

test("a placed edge is above the dimension 0, and an import can skip what is", async () => {
  const { refusal, dataset } = await newEditor(db, [], { profile: "L5.2D.0d" });
  expect(await refusal({ op: "addEdge", geometry: LINE })).toMatchObject({ code: "dimension-exceeded" });
  expect(await db.store.import(dataset.name, geoJsonFile([POINT, LINE]), { onInvalid: "skip" })).toMatchObject({
    features: 1,
    skipped: [{ code: "dimension-exceeded", subjects: ["things/2"] }],
  });
});

describe("L6", () => {
  test("refuses a bounded face that only lines enclose, and a deletion that leaves one", async () => {
    const { refusal, edit } = await newEditor(db, inserts({ "a/frame": FRAME, "b/core": box(23, 3, 26, 6) }), {
      profile: "L6.2D.2d",
    });
    expect(await refusal({ op: "addEdge", geometry: "LINESTRING(0 0, 4 0, 0 4, 0 0)" })).toMatchObject({ code: "gap" });
    expect(await refusal({ op: "delete", feature: "b/core" })).toMatchObject({
      subjects: ["a/frame", expect.stringMatching(/^face:/)],
    });
    await edit({ op: "delete", feature: "a/frame" });
  });

  test("fills gaps on a first import and on a later one, each as one changeset", async () => {
    const options = { profile: "L6.2D.2d", fill: "void" };
    const { dataset, result } = await db.importFeatures([FRAME, "LINESTRING(24 0, 24 9)"], options);
    const { rows, undo } = editor(db, dataset);
    const voids = () => rows("SELECT key, ST_Area(geom) AS area FROM %s.layer_void ORDER BY key");
    expect([result.features, result.filled, await voids()]).toEqual([3, 1, [{ key: "1", area: 9 }]]);
    const more = geoJsonFile(["LINESTRING(29 0, 33 0, 33 9, 29 9)"]);
    expect(await db.store.import(dataset.name, more, { ...options, dryRun: true })).toMatchObject({
      changeset: null,
      filled: 1,
    });
    expect(await db.store.import(dataset.name, more, options)).toMatchObject({ changeset: 2, filled: 1 });
    expect([(await voids())[1], (await dataset.audit()).ok]).toEqual([{ key: "2", area: 36 }, true]);
    await undo(2);
    await undo(1);
    expect(await countsOf(dataset)).toEqual({ nodes: 0, edges: 0, faces: 0 });
  });

  test("a promotion counts the gaps that it fills, also in a dry run", async () => {
    const { dataset } = await db.importFeatures([FRAME]);
    const promote = (dryRun) => dataset.promote("L6.2D.2d", { fill: "void", dryRun });
    expect([await promote(true), await promote(false)]).toMatchObject([
      { changeset: null, filled: 1 },
      { changeset: 2, filled: 1 },
    ]);
  });

  test("a dry run of a first import is refused too, and leaves no dataset", async () => {
    const name = unique();
    const options = { srid: 0, profile: "L6.2D.2d", dryRun: true };
    await expect(db.store.import(name, geoJsonFile([FRAME]), options)).rejects.toMatchObject({ code: "gap" });
    expect(await db.store.import(name, projectPath("seeds/filled_hole.geojson"), options)).toMatchObject({
      changeset: null,
    });
    await expect(db.store.dataset(name)).rejects.toMatchObject({ code: "unknown-dataset" });
  });
});

describe("S-100 3b", () => {
  test("holds only the cover layers, and them to all of the extent", async () => {
    const scene = {
      "chart/all": box(0, 0, 9, 9),
      "land/a": box(0, 0, 4, 9),
      "sea/b": box(4, 0, 9, 9),
      "zone/c": box(2, 2, 6, 6),
    };
    const { refusal, edit } = await newEditor(db, inserts(scene), {
      profile: "s100-3b",
      cover: ["land", "sea"],
      extent: "chart",
    });
    expect(await refusal({ op: "update", feature: "sea/b", geometry: box(4, 0, 8, 9) })).toMatchObject({
      code: "gap",
      location: [8.5, 4.5],
    });
    expect(await refusal({ op: "update", feature: "chart/all", geometry: box(0, 0, 9, 10) })).toMatchObject({
      code: "gap",
    });
    expect(await refusal(...inserts({ "land/d": box(7, 7, 8, 8) }))).toMatchObject({ code: "features-overlap" });
    await edit(insert("d", box(7, 7, 8, 8), { layer: "land" }), {
      op: "update",
      feature: "sea/b",
      geometry: "POLYGON((4 0, 9 0, 9 9, 4 9, 4 0), (7 7, 8 7, 8 8, 7 8, 7 7))",
    });
  });

  test("warns of a cover layer that is not there, and no other profile takes one", async () => {
    const { result } = await db.importFeatures([SQUARE], { profile: "s100-3b", cover: ["thigns"] });
    expect(result.warnings).toMatchObject([{ code: "layer-absent" }]);
    await expect(db.store.create(unique(), { srid: 0, cover: ["things"] })).rejects.toMatchObject({
      code: "invalid-argument",
    });
  });

  test.skipIf(!isFull || !hasSharedData)(
    "a real chart passes: an inner area cannot be deleted, and two can be merged",
    async () => {
      const { dataset } = await db.importFiles(sharedPath("data/chart/US4MD81M_skin.geojson"), {
        profile: "s100-3b",
        layer: "skin",
      });
      const { rows, refusal, edit } = editor(db, dataset);
      const [{ key }] = await rows(
        "SELECT key FROM %s.feature WHERE ST_ContainsProperly((SELECT ST_Union(geom) FROM %s.feature), geom) ORDER BY id LIMIT 1",
      );
      expect(await refusal({ op: "delete", feature: `skin/${key}` })).toMatchObject({
        code: "gap",
        clause: "S-100 7-4.3.5",
      });
      await edit({ op: "merge", features: [`skin/${key}`, (await dataset.neighbors(`skin/${key}`))[0].feature] });
      expect(await verify(db.target, dataset.name)).toBe("");
    },
  );

  test.skipIf(!hasSharedData)("the Denver precincts are refused, with their overlaps and gaps located", async () => {
    const file = sharedPath("data/dirty/DenverCo_precincts2020_orig.shp");
    const { findings } = await db.store.import(unique(), file, { profile: "s100-3b" }).catch((error) => error);
    const { rows } = editor(db, (await db.importFiles(file)).dataset);
    const depths = await rows(
      `SELECT (SELECT count(*) FROM %s.feature WHERE ST_Contains(geom, ST_Point(x, y, 2232))) AS depth
       FROM unnest($1::float8[], $2::float8[]) WITH ORDINALITY u (x, y, n) ORDER BY n`,
      [0, 1].map((axis) => findings.map(({ location }) => location[axis])),
    );
    expect(depths.map(({ depth }) => (depth > 1 ? "features-overlap" : depth ? "none" : "gap"))).toEqual(
      findings.map(({ code }) => code),
    );
    const large = findings.filter(({ message }) => /gap of \d+,\d{3}/.test(message));
    expect([large.length, findings.length > 30]).toEqual([9, true]);
  });
});
