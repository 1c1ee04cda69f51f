/** Cells of NOAA and IHO, which may not be part of the project, against GDAL, their producers' dumps and known answers. */
import { existsSync, readFileSync } from "node:fs";
import { basename } from "node:path";
import { XmlDocument } from "libxml2-wasm";
import { describe, expect, test } from "vitest";
import { identify } from "../../src/formats/chart/file.js";
import { expandCharts } from "../../src/formats/chart/find.js";
import { issuesOf } from "../../src/formats/chart/issues.js";
import { Iso8211File } from "../../src/formats/iso8211/read.js";
import { check } from "../../src/index.js";
import { CHART_LAYERS } from "../../src/profiles/charts.js";
import { findingsOf, scratchFile, unique, useStore } from "../support/database.js";
import { gdal, hasGdal, sharedPath } from "../support/outside.js";
import { isFull } from "../support/size.js";

const pathOf = (name) => sharedPath(`data/charts/${name}`);
const hasCharts = existsSync(pathOf("answers.json"));
const ANSWERS = hasCharts ? JSON.parse(readFileSync(pathOf("answers.json"), "utf8")) : {};
const CELLS = Object.keys(ANSWERS).filter((name) => name.endsWith(".000"));
const QUICK = /X02SE/;

const alone = (name) => scratchFile(basename(name), readFileSync(pathOf(name)));
const updatesOf = (name) => (name.includes("edition2") ? [] : expandCharts(pathOf(name)).slice(1));
const issues = (paths) =>
  issuesOf(
    [],
    paths.map((path) => identify(new Iso8211File(path, readFileSync(path)))),
  );

/** By key, each feature as GDAL has it. */
function readByGdal(path, updates) {
  const text = gdal("ogrinfo", "-ro", "-al", "-q", "-oo", `UPDATES=${updates}`, "-oo", "RECODE_BY_DSSI=ON", path);
  return text.split(/^OGRFeature\(/m).flatMap((part) => {
    const fields = Object.fromEntries(
      [...part.matchAll(/^ {2}([\w$]+) \(\w+\) = (.*)$/gm)].map(([, name, value]) => [name, value]),
    );
    const wkt = /^ {2}([A-Z]+(?: Z)? \(.*)$/m.exec(part.replace(/^ {2}.* = .*$/gm, ""))?.[1] ?? null;
    return fields.LNAM ? { layer: part.slice(0, part.indexOf(")")).toLowerCase(), key: fields.LNAM, fields, wkt } : [];
  });
}

describe.skipIf(!hasCharts)("the shared charts", () => {
  const db = useStore();

  async function expectAnswers(schema, answers, standard) {
    const { skin, coverage } = CHART_LAYERS[standard];
    const counts = await db.rows(
      `SELECT layer, count(*)::int FROM ${schema}.feature WHERE key NOT LIKE 'information%' GROUP BY 1`,
    );
    expect(Object.fromEntries(counts.map(({ layer, count }) => [layer, count]))).toEqual(
      Object.fromEntries(Object.entries(answers.classes).map(([name, count]) => [name.toLowerCase(), count])),
    );
    const [found] = await db.rows(
      `SELECT count(*) FILTER (WHERE layer = ANY ($1) AND ST_Dimension(geom) = 2)::int AS areas, sum(ST_Area(geom)) FILTER (WHERE layer = ANY ($1)) AS skin,
         sum(ST_Area(geom)) FILTER (WHERE layer = $2 AND properties ->> 'CATCOV' IS DISTINCT FROM '2') AS coverage FROM ${schema}.feature`,
      [skin, coverage],
    );
    const [depths] = await db.rows(
      `SELECT count(*)::int, coalesce(sum(ST_Z(p.geom)), 0) AS sum FROM ${schema}.feature, ST_DumpPoints(geom) p WHERE layer IN ('soundg', 'sounding')`,
    );
    expect([found.areas, depths.count]).toEqual([answers.skinAreas, answers.soundings]);
    expect(depths.sum).toBeCloseTo(answers.soundingSum, 5);
    expect(found.skin / answers.skinDeg2).toBeCloseTo(1, 7);
    expect(found.coverage / answers.coverageDeg2).toBeCloseTo(1, 7);
  }

  /** Ours has every vertex of GDAL's, digit for digit, and others only where features meet. */
  async function expectAsGdal(schema, theirs) {
    const rows = await db.rows(
      `SELECT key, layer, properties, wkt IS NULL AND f.geom IS NULL OR (ST_Dimension(g) = ST_Dimension(f.geom)
         AND NOT EXISTS (SELECT ST_AsText(geom) FROM ST_DumpPoints(g) EXCEPT SELECT ST_AsText(geom) FROM ST_DumpPoints(f.geom))
         AND abs(ST_Length(g) + ST_Perimeter(g) - ST_Length(f.geom) - ST_Perimeter(f.geom)) < 1e-9
         AND abs(ST_Area(g) - ST_Area(f.geom)) < 1e-10) AS "isSame"
       FROM json_to_recordset($1::text::json) t (layer text, key text, wkt text) JOIN ${schema}.feature f USING (layer, key), ST_GeomFromText(wkt, 4326) g`,
      [JSON.stringify(theirs)],
    );
    expect([rows.length, rows.filter(({ isSame }) => !isSame)]).toEqual([theirs.length, []]);
    const byKey = new Map(theirs.map(({ key, fields }) => [key, fields]));
    // GDAL leaves out the items of a list that are unknown, and so shifts the others.
    const spellList = (items) => `(${items.length}:${items})`;
    const spell = (value) =>
      Array.isArray(value) ? spellList(value.filter((item) => item !== null)) : String(value).split("\n")[0];
    for (const { key, properties } of rows) {
      const { RCID, PRIM, GRUP, OBJL, RVER, AGEN, FIDN, FIDS, LNAM, LNAM_REFS, FFPT_RIND, ...fields } = byKey.get(key);
      const { cell, unknown, links, primitives, ...own } = properties;
      const known = (values) =>
        Object.entries(values).filter(([, value]) => ![null, "", "(null)", "(0:)"].includes(value));
      expect(Object.fromEntries(known(own).map(([name, value]) => [name, spell(value)])), key).toEqual(
        Object.fromEntries(known(fields)),
      );
      expect(links && spell(links.map((link) => link.key))).toBe(LNAM_REFS === "(null)" ? undefined : LNAM_REFS);
    }
  }

  for (const name of CELLS)
    test.skipIf(!isFull && !QUICK.test(name))(
      `${name} gives its answers, before and after updates`,
      { timeout: 900_000 },
      async () => {
        const [dataset, standard] = [unique(), name.startsWith("s57") ? "S-57" : "S-101"];
        const compare = async (answers, updates) => {
          await expectAnswers(`topo_${dataset}`, answers, standard);
          if (standard === "S-57" && hasGdal) await expectAsGdal(`topo_${dataset}`, readByGdal(pathOf(name), updates));
        };
        await db.store.import(dataset, alone(name));
        await compare(ANSWERS[name], "IGNORE");
        let done = 0;
        for (const later of Object.keys(ANSWERS).filter((other) => other.startsWith(`${name} `))) {
          const last = Number(ANSWERS[later].update ?? ANSWERS[later].edition.split(".")[1]);
          await db.store.import(dataset, updatesOf(name).slice(done, last));
          await compare(ANSWERS[later], "APPLY");
          done = last;
        }
        const stored = await db.store.dataset(dataset);
        expect(await stored.info()).toMatchObject({
          changeset: 1 + done,
          profile: name.includes("faulty") ? "s100-3a" : "s100-3b",
        });
        expect(await findingsOf(stored)).toEqual([]);
      },
    );

  test.skipIf(!isFull).each([
    ["ed2.0/10100AA_X01NE", "GB5X01NE", 12],
    ["ed2.0/10100AA_X02SE", "GB5X02SE", 7],
    ["ed2.0/X01SW/10100AA_X01SW", "GB5X01SW", 7],
    ["ed1.1/X01SW/10100AA_X01SW", "GB5X01SW", 7],
  ])("%s has the skin and the soundings of its twin", (name, twin, digits) => {
    const [ours, theirs] = [`s101/${name}`, `s57/s64/ENC_ROOT/${twin}`].map((stem) => {
      const [{ cell, after }] = issues([pathOf(`${stem}.000`)]);
      const shapesOf = (layers) =>
        [...after.features.values()].flatMap(({ layer, tracing }) => (layers.includes(layer) ? tracing.shape : []));
      const area = (xy) =>
        xy.reduce(
          (sum, x, i) =>
            i % 2 || !i ? sum : sum + (x - xy[0]) * (xy[i - 1] - xy[1]) - (xy[i - 2] - xy[0]) * (xy[i + 1] - xy[1]),
          0,
        ) / 2;
      return {
        areas: shapesOf(CHART_LAYERS[cell.standard].skin)
          .flatMap(({ polygons }) => polygons.map((rings) => rings.reduce((sum, xy) => sum + area(xy), 0)))
          .sort((a, b) => a - b),
        depths: shapesOf(["soundg", "sounding"])
          .flatMap(({ points }) => points.map(({ z }) => z[0]))
          .sort(),
      };
    });
    expect(ours).toEqual({ depths: theirs.depths, areas: theirs.areas.map((area) => expect.closeTo(area, digits)) });
  });

  test.skipIf(!isFull)("a cell and its updates have the records of their producer's XML", () => {
    const name = "s101/ed1.1/X01SW/10100AA_X01SW";
    const KINDS = {
      100: "feature",
      110: "point",
      115: "multipoint",
      120: "curve",
      125: "composite curve",
      130: "surface",
      150: "information",
    };
    const treeOf = (node) =>
      node
        .find("SimpleAttribute|ComplexAttribute")
        .map((one) => ({ name: one.attr("type").value, value: one.attr("value")?.value ?? "", children: treeOf(one) }));
    const inOrder = (tree) =>
      tree.map((one) => ({ ...one, children: inOrder(one.children) })).sort((a, b) => a.name.localeCompare(b.name));
    let compared = 0;
    for (const { cell } of issues(expandCharts(pathOf(`${name}.000`)))) {
      const xml = XmlDocument.fromBuffer(
        readFileSync(pathOf(`${name}${cell.file.update ? `-${cell.file.update}` : ""}.xml`)),
      );
      for (const node of xml.find("//*[Identifier]")) {
        const given = (attribute) => node.get("Identifier").attr(attribute)?.value;
        const record = cell.records.get(`${KINDS[given("rcnm")]} ${given("rcid")}`);
        expect(record?.version).toBe(given("ruin") === "delete" ? undefined : Number(given("version")));
        if (given("ruin") !== "insert") continue;
        const tuples = node.find("C2IT|C3IL|Segment/Coordinate2D").flatMap(({ content }) => content.match(/[^()\s]+/g));
        expect(record.segments.flat().map(([x, y, ...z]) => [y, x, ...z])).toEqual(
          tuples.map((tuple) => tuple.split(",").map(Number)),
        );
        expect(inOrder(record.attributes)).toEqual(inOrder(treeOf(node)));
        if (given("featureType")) expect(record.className).toBe(given("featureType"));
        compared++;
      }
      xml.dispose();
    }
    expect(compared).toBeGreaterThan(3946);
  });

  for (const name of CELLS.filter((one) => !one.includes("faulty")))
    test.skipIf(!isFull && !QUICK.test(name))(`check finds no error in ${name}`, { timeout: 300_000 }, async () => {
      expect((await check([name.includes("edition2") ? alone(name) : pathOf(name)])).findings).toEqual([]);
    });

  test.each([
    ["00001", ["66 100_0034", "55 100_0035", "49 100_0036", "63 100_0037", "3 101_0001/0004", "60 101_0002"]],
    ["00003", ["93 101_0002", "7 101_0003"]],
  ])("check finds the stated faults of %s", async (name, stated) => {
    const { findings } = await check([pathOf(`s101/faulty/10100AA_${name}.000`)]);
    const found = findings.map(({ message, clause }) => `${/feature (\d+)/.exec(message)[1]} ${clause.split(" ")[1]}`);
    expect(found).toEqual(expect.arrayContaining(stated));
  });

  test.each([
    ["s101/ed1.1/X01SW-edition2/10100AA_X01SW.000", /X01SW.001 is faulty.*COCC/],
    ["s101/ed1.1/cancellation/10100AA_X0000.001", /cancels the cell 10100AA_X0000/],
  ])("%s is refused", async (name, message) => {
    await expect(db.store.import(unique(), pathOf(name))).rejects.toThrow(message);
  });

  test.skipIf(!isFull)(
    "a re-issue and a new edition follow on, and the cell is exported",
    { timeout: 900_000 },
    async () => {
      const [first, reissue, edition] = ["", "-reissue", "-edition2"].map(
        (end) => `s101/ed1.1/X01SW${end}/10100AA_X01SW.000`,
      );
      const { dataset, name, schema } = await db.importFiles(alone(first));
      await db.store.import(name, pathOf(reissue));
      await expectAnswers(schema, ANSWERS[reissue], "S-101");
      await db.store.import(name, alone(edition));
      await expectAnswers(schema, ANSWERS[edition], "S-101");
      expect(await findingsOf(dataset)).toEqual([]);
      for (const [file, format] of [
        ["cell.gpkg", "gpkg"],
        ["cell.gml", "s100"],
      ]) {
        const path = scratchFile(file);
        await dataset.export(path, { format });
        await expectAnswers((await db.importFiles(path, { profile: "L1.2D.2d" })).schema, ANSWERS[edition], "S-101");
      }
    },
  );
});
