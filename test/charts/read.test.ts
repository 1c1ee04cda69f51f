import { describe, expect, test } from "vitest";
import { identify } from "../../src/formats/chart/file.js";
import { issuesOf } from "../../src/formats/chart/issues.js";
import { Iso8211File } from "../../src/formats/iso8211/read.js";
import { propertiesJson } from "../../src/values/json/values.js";
import {
  code,
  DELETE,
  degrees,
  haven,
  INSERT,
  ISLET,
  keyOf,
  MODIFY,
  S101_FIELDS,
  s57,
  s101,
} from "../support/charts.js";
import { iso8211 } from "../support/iso8211.js";

const { point, node, edge, feature } = s57;
const line = (...positions) => positions.flatMap(([x, y]) => degrees(x, y));

/** The features after the last file, by the number of their record. */
function read(...files) {
  const { after, warnings } = [
    ...issuesOf(
      [],
      files.map((bytes) => identify(new Iso8211File("cell", bytes))),
    ),
  ].at(-1);
  const features = [...after.features.values()].map(({ layer, key, record, properties, tracing }) => [
    record.name.replace("feature ", ""),
    { layer, key, ...JSON.parse(propertiesJson(properties)), shape: tracing.shape },
  ]);
  return { ...Object.fromEntries(features), warnings: warnings.map(({ message }) => message) };
}

describe("S-57", () => {
  const cell = read(haven());
  const updated = (...records) => read(haven(), s57.file(records, { update: 1 }));

  test("attributes have their types and scripts, and unknown is not absent", () => {
    expect(cell[3]).toMatchObject({ layer: "lndare", key: "0712000000030001", OBJNAM: "Rødø", NOBJNM: "Остров Пἰ" });
    expect(cell[5]).toMatchObject({ cell: "XX5HAVEN", DRVAL1: 10, DRVAL2: 15.5 });
    expect(cell[12]).toMatchObject({ COLOUR: [3, 1, 3], OBJNAM: null, unknown: ["OBJNAM"] });
    expect(cell[11]).not.toHaveProperty("OBJNAM");
    expect(cell.warnings).toEqual([]);
  });

  test("shapes are drawn from edges and nodes, and soundings keep their depths", () => {
    expect(cell[4].shape.polygons).toEqual([
      [
        line([2, 0], [2.2, 1], [2, 2], [4, 2], [4, 1], [4, 0], [2, 0]),
        line([3, 0.5], [3.5, 0.5], [3.5, 1], [3, 1], [3, 0.5]),
      ],
    ]);
    expect(cell[14].shape).toMatchObject({ type: "Point", points: [[10.065123, 54.0050001]] });
    expect(cell[10].shape.points.map(({ z }) => z[0])).toEqual([3.4, 12, 27.5, -0.6]);
    expect(cell[15].shape).toBeNull();
  });

  test("an area whose rings are all marked as shells is sorted out by where they lie", () => {
    const { shape } = read(haven({ shallows: s57.feature(4, "DEPARE", {}, { area: [8, -2, 3, 4, 5, -9, 11] }) }))[4];
    expect(shape.polygons.map((rings) => rings.map((ring) => ring.slice(0, 2)))).toEqual([
      [line([2, 0]), line([3, 0.5])],
      [line([6, 0])],
    ]);
  });

  test("links, masks and the attributes of primitives are kept", () => {
    expect(cell[15].links).toEqual([
      { layer: "boylat", key: keyOf(12), role: "slave" },
      { key: keyOf(99), role: "slave" },
    ]);
    expect(cell[3].primitives).toEqual([
      { type: "edge", start: degrees(2, 0), end: degrees(2, 2), atLimit: true },
      { type: "edge", start: degrees(2, 2), end: degrees(2, 0), QUAPOS: 4 },
    ]);
    expect(cell[6].primitives[1]).toEqual({ type: "edge", start: degrees(6, 2), end: degrees(6, 0), masked: true });
    expect(cell[11].primitives).toEqual([{ type: "isolated node", at: degrees(4.5, 1.5), QUAPOS: 4 }]);
  });

  test("what the catalogue lacks is kept, with a warning", () => {
    const odd = read(haven({ wreck: feature(14, 9999, { 9998: "7", VALSOU: "deep" }, { point: 4 }) }));
    expect(odd[14]).toMatchObject({ layer: "class_9999", attribute_9998: "7", VALSOU: "deep" });
    expect(odd.warnings).toEqual([expect.stringMatching(/kept as text.*attribute_9998, VALSOU/)]);
  });

  test("a record of more than 99,999 bytes, a repeated object id, edges out of order and padding are read", () => {
    const many = Array.from({ length: 9000 }, (_, i) => [6 + i / 5000, 1, i]);
    const bytes = haven({
      soundings: point(1, many),
      twin: feature(16, "WRECKS", {}, { point: 3, object: 14 }),
      basin: feature(6, "DEPARE", {}, { area: [-4, 9, -6, 10] }),
    });
    const long = read(Buffer.concat([bytes, Buffer.from("\r\n\x1a")]));
    expect(long[10].shape.points.at(-1).z).toEqual([8999]);
    expect([long[14].key, long[16].key]).toEqual([keyOf(14), `${keyOf(14)}-2`]);
    expect(long[6].shape).toEqual(cell[6].shape);
  });

  test("an update sets, clears and removes attributes, also national ones", () => {
    const after = updated(
      feature(3, "LNDARE", { OBJNAM: "", COLOUR: ",1" }, { version: 2, national: { NOBJNM: "\x7f" } }),
    );
    expect(after[3]).toMatchObject({ OBJNAM: null, COLOUR: [null, 1], shape: cell[3].shape });
    expect(after[3]).not.toHaveProperty("NOBJNM");
  });

  test.each([
    [
      "inserts vertices",
      [edge(4, [], [[4.1, 1.5]], { version: 2, splice: [INSERT, 1, 1] })],
      [
        [4, 2],
        [4.1, 1.5],
        [4, 1],
        [4, 0],
      ],
    ],
    [
      "deletes vertices",
      [edge(4, [], [], { version: 2, splice: [DELETE, 1, 1] })],
      [
        [4, 2],
        [4, 0],
      ],
    ],
    [
      "moves a node",
      [node(6, [4.1, 2], { version: 2 })],
      [
        [4.1, 2],
        [4, 1],
        [4, 0],
      ],
    ],
    [
      "bends a straight edge, and gives it to a feature",
      [
        edge(9, [], [[6.1, 1]], { version: 2 }),
        feature(9, "DEPCNT", {}, { version: 2, line: [-9], splice: [MODIFY, 1, 1] }),
      ],
      [
        [6, 0],
        [6.1, 1],
        [6, 2],
      ],
    ],
    [
      "gives an edge another end, and the areas the rest",
      [
        node(20, [4, 0.5]),
        edge(4, [20], [], { version: 2, repoint: [MODIFY, 2, 1] }),
        edge(20, [20, 3]),
        feature(4, "DEPARE", {}, { version: 2, area: [20], splice: [INSERT, 4, 1] }),
        feature(6, "DEPARE", {}, { version: 2, area: [-20], splice: [INSERT, 1, 1] }),
      ],
      [
        [4, 2],
        [4, 1],
        [4, 0.5],
      ],
    ],
  ])("an update %s", (_name, records, contour) => {
    expect(updated(...records)[9].shape.lines).toEqual([line(...contour)]);
  });

  test("a link follows the deletion of its target, though its own record is untouched", () => {
    const after = updated(feature(11, "LIGHTS", {}, { version: 2, how: DELETE }));
    expect(after[12].links).toEqual([{ key: keyOf(11), role: "slave" }]);
    expect(after[15]).toEqual(cell[15]);
  });

  test("an update changes links, and warns of a deletion with the wrong version", () => {
    const after = updated(
      feature(15, "C_AGGR", {}, { version: 2, relink: [DELETE, 2, 1] }),
      feature(14, "WRECKS", {}, { version: 0, how: DELETE }),
      feature(14, "WRECKS", {}, { point: 4, object: 40 }),
    );
    expect([after[15].links.length, after[14].key]).toEqual([1, keyOf(40)]);
    expect(after.warnings).toEqual([expect.stringMatching(/version 0 where 2 is due.*deleted feature 14 again/)]);
  });

  test.each([
    [feature(50, "WRECKS", {}, { version: 2 }), /modifies feature 50, which the cell does not have/],
    [feature(14, "WRECKS", {}, { version: 3 }), /as version 3 where 2 is due/],
    [
      [
        ["FRID", 100, 14, 1, 2, 159, 2, DELETE],
        ["FOID", 0x712, 13, 1],
      ],
      /takes feature 14 for the object 07120000000D0001/,
    ],
    [feature(14, "WRECKS"), /inserts feature 14, which is there already/],
    [edge(4, [], [], { version: 2, splice: [DELETE, 1, 2] }), /2 items from number 1 on, in a list of 1/],
    [edge(4, [], [], { version: 2, how: DELETE }), /uses edge 4, which the cell does not have/],
    [feature(6, "DEPARE", {}, { version: 2, splice: [DELETE, 2, 1] }), /has a ring that does not close/],
  ])("an update that does not fit is refused: %#", (record, message) => {
    expect(() => updated(record)).toThrow(message);
  });

  test("only a file that is no ISO 8211 may be encrypted, and a faulty update can be left out", () => {
    const hinting = (pattern) => expect.objectContaining({ hint: expect.stringMatching(pattern) });
    expect(() => read(Buffer.alloc(100, 0x9c))).toThrow(hinting(/decrypted/));
    expect(() => read(haven().subarray(0, -1))).toThrow(hinting(/again.$/));
    expect(() => updated(feature(50, "WRECKS", {}, { version: 2 }))).toThrow(hinting(/out of the folder/));
  });

  test("a field without labels may lack their terminator, as GDAL writes it", () => {
    const text = haven().toString("latin1");
    const terse = text.replace("0001\x1f\x1f(b12)", "0001 \x1f(b12)");
    expect(terse).not.toBe(text);
    expect(read(Buffer.from(terse, "latin1"))).toEqual(cell);
  });

  test("a cell that is cut short is refused, also between two records", () => {
    const bytes = haven();
    const starts = [...bytes.toString("latin1").matchAll(/\d{5} D {5}/g)].map(({ index }) => index);
    for (const end of [starts.at(-2), starts.at(-2) + 10, bytes.length - 1])
      expect(() => read(bytes.subarray(0, end))).toThrow(/cut short/);
  });
});

describe("S-101", () => {
  const base = s101.file(ISLET);
  const cell = read(base);
  const updated = (records, more?) => read(base, s101.file(records, { edition: "1.1", ...more }));
  const modify = (id, name, ...fields) => [["FRID", 100, id, code(name), 2, MODIFY], ...fields];
  const reshape = (...fields) => [["CRID", 120, 2, 2, MODIFY], ...fields];

  test("complex attributes are objects, and those that may repeat are lists", () => {
    expect(cell[6]).toMatchObject({
      layer: "lateralbuoy",
      colour: [3, 1],
      featureName: [{ name: "灯浮標", language: "jpn" }],
      radarConspicuous: true,
      topmark: { colour: [3] },
    });
    expect(cell[3]).toMatchObject({ depthRangeMinimumValue: 5, depthRangeMaximumValue: null });
  });

  test("rings follow nested and reversed composites, and curves of several segments", () => {
    expect(cell[2].shape.polygons).toEqual([[line([2, 0], [0, 0], [0, 2], [2, 2], [2, 1], [2, 0])]]);
    expect(cell[3].shape.polygons).toEqual([
      [line([2, 0], [2, 1], [2, 2], [4, 2], [4, 0], [2, 0]), line([3, 1], [3.5, 1], [3, 1.5], [3, 1])],
    ]);
    expect(cell[5].shape.points.map(({ z }) => z[0])).toEqual([7.3, 12]);
  });

  test("information types are features, to which features and primitives link", () => {
    const quality = { layer: "spatialquality", key: "information-1@101XX00HAVEN" };
    expect(cell["information 1"]).toMatchObject({ ...quality, qualityOfHorizontalMeasurement: 4, shape: null });
    expect(cell[2].primitives).toMatchObject([{ atLimit: true }, { start: degrees(2, 2), links: [quality] }]);
    expect(cell[7].links).toEqual([
      { layer: "landarea", key: keyOf(4), association: "IslandAggregation", role: "theComponent" },
    ]);
  });

  test("an update changes the tree of attributes, by its own numbers for their names", () => {
    const rows = s101.attributes(
      ["topmark", 1, 0, "", DELETE],
      ["colour", 1, 0, "6"],
      ["colour", 3, 0, "2", MODIFY],
      ["featureName", 1, 0, "", MODIFY],
      ["language", 1, 4, "", DELETE],
      ["name", 1, 4, "North", MODIFY],
    );
    const { colour, featureName, topmark } = updated([modify(6, "LateralBuoy", rows)])[6];
    expect({ colour, featureName, topmark }).toEqual({ colour: [6, 3, 2], featureName: [{ name: "North" }] });
  });

  test("an update changes curves, soundings, composites, rings, masks and links", () => {
    const after = updated([
      [
        ["MRID", 115, 1, 2, MODIFY],
        ["COCC", DELETE, 1, 1],
      ],
      reshape(["SECC", MODIFY, 1, 1], ["SEGH", 4], ["COCC", MODIFY, 2, 1], ["C2IL", ...s101.at([2.1, 1])]),
      [
        ["CCID", 125, 3, 2, MODIFY],
        ["CCOC", MODIFY, 1, 1],
        ["CUCO", 125, 4, 1],
      ],
      [
        ["SRID", 130, 2, 2, MODIFY],
        ["RIAS", 120, 4, 2, 2, DELETE],
      ],
      modify(2, "LandArea", ["MASK", 120, 1, 1, DELETE]),
      modify(6, "LateralBuoy", ["SPAS", 110, 4, 1, 0, 0, DELETE, 110, 3, 1, 0, 0, INSERT]),
      modify(7, "IslandGroup", ["FASC", 100, 4, code("IslandAggregation"), code("theComponent"), DELETE]),
    ]);
    expect(after[3].shape.polygons).toEqual([[line([2, 0], [2.1, 1], [2, 2], [4, 2], [4, 0], [2, 0])]]);
    expect(after[2].shape).toEqual(cell[1].shape);
    expect(after[5].shape.points.map(({ z }) => z[0])).toEqual([12]);
    expect(after[6].shape.points).toEqual([degrees(3, 1)]);
    expect([after[2].primitives, after[7].links]).toEqual([undefined, undefined]);
  });

  test("a change of a curve is refused if it leaves its point, names no segment or is not described", () => {
    const change = [
      ["SEGH", 4],
      ["COCC", INSERT, 1, 1],
      ["C2IL", ...s101.at([2.1, 1])],
    ];
    const { COCC: _, ...fields } = S101_FIELDS;
    expect(() => updated([reshape(["SECC", MODIFY, 1, 1], ...change)])).toThrow(
      /curve 2, which does not end at its nodes/,
    );
    expect(() => updated([reshape(...change)])).toThrow(/without naming a segment/);
    expect(() => updated([reshape(...change)], { fields })).toThrow(/"COCC" without describing it/);
  });

  test("a composite that holds itself is refused", () => {
    expect(() =>
      updated([
        [
          ["CCID", 125, 1, 2, MODIFY],
          ["CUCO", 125, 3, 1],
        ],
      ]),
    ).toThrow(/nests composite curves/);
  });
});

test("another kind of ISO 8211 is named as that", () => {
  expect(() => read(iso8211({ IDEN: ["MODN", "A"] }, [[["IDEN", "x"]]]))).toThrow(/ISO 8211, but no chart/);
});
