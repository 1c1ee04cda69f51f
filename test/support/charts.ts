/** Small cells of S-57 and S-101. Positions are in hundredths of a degree from 10°E 54°N. */
import { mkdirSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { crc32 } from "node:zlib";
import { scratchFile } from "./database.js";
import { iso8211 } from "./iso8211.js";

export const [INSERT, DELETE, MODIFY] = [1, 2, 3];
const AGENCY = 0x0712;

export const keyOf = (id) => `0712${id.toString(16).toUpperCase().padStart(8, "0")}0001`;

const whole = ([x, y, z]) => [
  540e6 + Math.round(y * 1e5),
  100e6 + Math.round(x * 1e5),
  ...(z === undefined ? [] : [Math.round(z * 10)]),
];

export const degrees = (x, y, ...z) => [
  ...whole([x, y])
    .reverse()
    .map((n) => n / 1e7),
  ...z,
];

/** Writes files into a new folder, and returns that. */
export function folderOf(files) {
  const folder = dirname(scratchFile("none"));
  for (const [name, bytes] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), bytes);
  }
  return folder;
}

const listed = (tag, values) => values.length > 0 && [tag, ...values];
const control = (labels) => [labels, "b11,2b12"];

const S57_FIELDS = {
  "0001": ["", "b12"],
  DSID: [
    "RCNM RCID EXPP INTU DSNM EDTN UPDN UADT ISDT STED PRSP PSDN PRED PROF AGEN COMT",
    "b11,b14,2b11,3A,2A(8),R(4),b11,2A,b11,b12,A",
  ],
  DSSI: ["DSTR AALL NALL NOMR NOCR NOGR NOLR NOIN NOCN NOED NOFA", "3b11,8b14"],
  DSPM: ["RCNM RCID HDAT VDAT SDAT CSCL DUNI HUNI PUNI COUN COMF SOMF COMT", "b11,b14,3b11,b14,4b11,2b14,A"],
  VRID: ["RCNM RCID RVER RUIN", "b11,b14,b12,b11"],
  ATTV: ["*ATTL ATVL", "b12,A"],
  VRPC: control("VPUI VPIX NVPT"),
  VRPT: ["*NAME ORNT USAG TOPI MASK", "B(40),4b11"],
  SGCC: control("CCUI CCIX CCNC"),
  SG2D: ["*YCOO XCOO", "2b24"],
  SG3D: ["*YCOO XCOO VE3D", "3b24"],
  FRID: ["RCNM RCID PRIM GRUP OBJL RVER RUIN", "b11,b14,2b11,2b12,b11"],
  FOID: ["AGEN FIDN FIDS", "b12,b14,b12"],
  ATTF: ["*ATTL ATVL", "b12,A"],
  NATF: ["*ATTL ATVL", "b12,A", "utf16le"],
  FFPC: control("FFUI FFIX NFPT"),
  FFPT: ["*LNAM RIND COMT", "B(64),b11,A"],
  FSPC: control("FSUI FSIX NSPT"),
  FSPT: ["*NAME ORNT USAG MASK", "B(40),3b11"],
};
const CODES = {
  ...{ BERTHS: 10, BOYLAT: 17, COALNE: 30, DEPARE: 42, DEPCNT: 43, DRGARE: 46, LNDARE: 71, LIGHTS: 75, SEAARE: 119 },
  ...{
    SOUNDG: 129,
    WRECKS: 159,
    M_COVR: 302,
    C_AGGR: 400,
    CATCOV: 18,
    COLOUR: 75,
    DRVAL1: 87,
    DRVAL2: 88,
    OBJNAM: 116,
  },
  ...{ VALDCO: 174, VALSOU: 179, NOBJNM: 301, QUAPOS: 402 },
};
const coded = (attributes = {}) =>
  Object.entries(attributes).flatMap(([name, value]) => [CODES[name] ?? Number(name), value]);

const packed = (...parts) =>
  Buffer.concat(parts.map(([value, size]) => Buffer.from(new Uint32Array([value]).buffer).subarray(0, size)));
const pointer = (kind, id) => packed([kind, 1], [id, 4]);

/** `edges` and `holes` are signed numbers of edges. In an update, `version` makes a record a modification. */
export const s57 = {
  primitive: (
    kind,
    id,
    vertices,
    { version = 1, how = version > 1 ? MODIFY : INSERT, ends = [], splice, attributes, repoint } = {},
  ) => [
    ["VRID", kind, id, version, how],
    listed("ATTV", coded(attributes)),
    repoint && ["VRPC", ...repoint],
    listed(
      "VRPT",
      ends.flatMap((node, i) => [pointer(120, node), 255, 255, (repoint?.[1] ?? 1) + i, 255]),
    ),
    splice && ["SGCC", ...splice],
    listed(vertices[0]?.length === 3 ? "SG3D" : "SG2D", vertices.flatMap(whole)),
  ],
  point: (id, vertices, more?) => s57.primitive(110, id, vertices, more),
  node: (id, at, more?) => s57.primitive(120, id, [at], more),
  edge: (id, ends, inner = [], more = {}) => s57.primitive(130, id, inner, { ends, ...more }),
  feature(id, name, attributes = {}, more = {}) {
    const {
      version = 1,
      how = version > 1 ? MODIFY : INSERT,
      point,
      line,
      area,
      holes = [],
      limit = [],
      masked = [],
    } = more;
    const use = (usage) => (edge) => {
      const n = Math.abs(edge);
      return [pointer(130, n), edge < 0 ? 2 : 1, limit.includes(n) ? 3 : usage, masked.includes(n) ? 1 : 255];
    };
    const parts = [(line ?? []).flatMap(use(255)), (area ?? []).flatMap(use(1)), holes.flatMap(use(2))].flat();
    return [
      ["FRID", 100, id, point ? 1 : line ? 2 : area ? 3 : 255, 2, CODES[name] ?? name, version, how],
      how === INSERT && ["FOID", AGENCY, more.object ?? id, 1],
      listed("ATTF", coded(attributes)),
      listed("NATF", coded(more.national)),
      more.relink && ["FFPC", ...more.relink],
      listed(
        "FFPT",
        (more.slaves ?? []).flatMap((other) => [packed([AGENCY, 2], [other, 4], [1, 2]), 2, ""]),
      ),
      more.splice && ["FSPC", ...more.splice],
      listed("FSPT", point ? [pointer(110, point), 255, 255, 255] : parts),
    ];
  },
  file(records, { cell = "XX5HAVEN", edition = 1, update = 0, isBase = update === 0, datum = 2 } = {}) {
    const count = (kind) => records.filter(([head]) => head[1] === kind).length;
    const [purpose, name] = [isBase ? 1 : 2, `${cell}.${String(isBase ? 0 : update).padStart(3, "0")}`];
    const all = [
      [
        [
          "DSID",
          10,
          1,
          purpose,
          5,
          name,
          edition,
          update,
          "20260101",
          `2026010${1 + update}`,
          "03.1",
          1,
          "",
          "2.0",
          purpose,
          AGENCY,
          "",
        ],
        ["DSSI", 2, 1, 2, 0, 0, count(100), 0, count(110), count(120), count(130), 0],
      ],
      ...(isBase ? [[["DSPM", 20, 1, datum, 17, 23, 20_000, 1, 1, 1, 1, 1e7, 10, ""]]] : []),
      ...records.toSorted(([a], [b]) => Number(a[1] === 100) - Number(b[1] === 100)),
    ];
    return iso8211(
      S57_FIELDS,
      all.map((fields, i) => [["0001", i + 1], ...fields]),
    );
  },
};

/** Of these files, by their paths from the catalogue. */
export function catalogueOf(files, spell = (sum) => sum) {
  const CATD = ["RCNM RCID FILE LFIL VOLM IMPL SLAT WLON NLAT ELON CRCS COMT", "A(2),I(10),3A,A(3),4R,2A"];
  const entries = Object.entries(files).map(([path, bytes], i) => [
    [
      "CATD",
      "CD",
      i,
      path.replaceAll("/", "\\"),
      "",
      "V01X01",
      "BIN",
      "",
      "",
      "",
      "",
      spell(crc32(bytes).toString(16)),
      "",
    ],
  ]);
  return iso8211({ CATD }, entries);
}

const { point, node, edge, feature } = s57;

/**
 * From west to east, each 2 by 2: land, shallows with a deep pool, water of 10 m with a berth, and water of 20 m.
 * North of the shallows the cell has no data. The records are by name, so that a test can replace some.
 */
export const HAVEN = {
  ...Object.fromEntries(
    [
      [2, 0],
      [4, 0],
      [6, 0],
      [6, 2],
      [4, 2],
      [2, 2],
      [3, 0.5],
    ].map((at, i) => [`node${i + 2}`, node(i + 2, at)]),
  ),
  soundings: point(1, [
    [2.6, 1.6, 3.4],
    [5, 0.5, 12],
    [7, 1, 27.5],
    [2.3, 0.3, -0.6],
  ]),
  buoyPlace: point(2, [[4.5, 1.5]], { attributes: { QUAPOS: 4 } }),
  berthPlace: point(3, [[5, 1.2]]),
  wreckPlace: point(4, [[6.5123, 0.50001]]),
  west: edge(
    1,
    [2, 7],
    [
      [0, 0],
      [0, 2],
    ],
  ),
  shore: edge(2, [7, 2], [[2.2, 1]], { attributes: { QUAPOS: 4 } }),
  north: edge(3, [7, 6]),
  ten: edge(4, [6, 3], [[4, 1]]),
  south: edge(5, [3, 2]),
  northEast: edge(6, [6, 5]),
  beyond: edge(
    7,
    [7, 6],
    [
      [2, 3],
      [4, 3],
    ],
  ),
  rim: edge(
    8,
    [8, 8],
    [
      [3, 1],
      [3.5, 1],
      [3.5, 0.5],
    ],
  ),
  twenty: edge(9, [5, 4]),
  southEast: edge(10, [4, 3]),
  east: edge(
    11,
    [5, 4],
    [
      [8, 2],
      [8, 0],
    ],
  ),
  coverage: feature(1, "M_COVR", { CATCOV: 1 }, { area: [1, 3, 6, 11, 10, 5] }),
  blank: feature(2, "M_COVR", { CATCOV: 2 }, { area: [7, -3] }),
  land: feature(3, "LNDARE", { OBJNAM: "Rødø" }, { area: [1, 2], limit: [1], national: { NOBJNM: "Остров Пἰ" } }),
  shallows: feature(4, "DEPARE", { DRVAL1: 0, DRVAL2: 10 }, { area: [-2, 3, 4, 5], holes: [-8], limit: [3, 5] }),
  pool: feature(5, "DEPARE", { DRVAL1: 10, DRVAL2: 15.5 }, { area: [8] }),
  basin: feature(6, "DEPARE", { DRVAL1: 10, DRVAL2: 20 }, { area: [-4, 6, 9, 10], limit: [6, 10], masked: [9] }),
  roads: feature(7, "DEPARE", { DRVAL1: 20, DRVAL2: 50 }, { area: [-9, 11], limit: [11] }),
  coast: feature(8, "COALNE", {}, { line: [2] }),
  contour: feature(9, "DEPCNT", { VALDCO: 10 }, { line: [4] }),
  depths: feature(10, "SOUNDG", {}, { point: 1 }),
  light: feature(11, "LIGHTS", { COLOUR: "3" }, { point: 2 }),
  buoy: feature(12, "BOYLAT", { COLOUR: "3,1,3", OBJNAM: "" }, { point: 2, slaves: [11] }),
  berth: feature(13, "BERTHS", { OBJNAM: "Ferry" }, { point: 3 }),
  wreck: feature(14, "WRECKS", {}, { point: 4 }),
  group: feature(15, "C_AGGR", {}, { slaves: [12, 99] }),
};

export const haven = (changes = {}, header = {}) =>
  s57.file(Object.values({ ...HAVEN, ...changes }).filter(Boolean), header);

/** The 10 m contour moves east, a sounding is corrected and one is added, and the wreck goes. */
export const FIRST_NOTICE = s57.file(
  [
    edge(4, [], [[4.2, 1]], { version: 2, splice: [MODIFY, 1, 1] }),
    point(1, [[5, 0.5, 11.2]], { version: 2, splice: [MODIFY, 2, 1] }),
    point(1, [[7.5, 1.5, 31]], { version: 3, splice: [INSERT, 5, 1] }),
    point(4, [], { version: 2, how: DELETE }),
    feature(14, "WRECKS", {}, { version: 2, how: DELETE }),
  ],
  { update: 1 },
);

const ATTRIBUTE = "*NATC ATIX PAIX ATIN ATVL";
const identifier = ["RCNM RCID RVER RUIN", "b11,b14,b12,b11"];
const TABLES = {
  ATCS: "ATCD ANCD",
  ITCS: "ITCD ITNC",
  FTCS: "FTCD FTNC",
  IACS: "IACD IANC",
  FACS: "FACD FANC",
  ARCS: "ARCD ARNC",
};
export const S101_FIELDS = {
  DSID: [
    "RCNM RCID ENSP ENED PRSP PRED PROF DSNM DSTL DSRD DSLG DSAB DSED\\\\*DSTC",
    "b11,b14,7A,A(8),3A,(b11)",
    "utf8",
  ],
  DSSI: ["DCOX DCOY DCOZ CMFX CMFY CMFZ NOIR NOPN NOMN NOCN NOXN NOSN NOFR", "3b48,10b14"],
  ...Object.fromEntries(Object.entries(TABLES).map(([tag, labels]) => [tag, [`*${labels}`, "A,b12"]])),
  ...Object.fromEntries(["PRID", "MRID", "CRID", "CCID", "SRID"].map((tag) => [tag, identifier])),
  IRID: ["RCNM RCID NITC RVER RUIN", "b11,b14,2b12,b11"],
  FRID: ["RCNM RCID NFTC RVER RUIN", "b11,b14,2b12,b11"],
  FOID: S57_FIELDS.FOID,
  ATTR: [ATTRIBUTE, "3b12,b11,A", "utf8"],
  INAS: [`RRNM RRID NIAC NARC IUIN\\\\${ATTRIBUTE}`, "b11,b14,2b12,b11,{3b12,b11,A}", "utf8"],
  FASC: [`RRNM RRID NFAC NARC FAUI\\\\${ATTRIBUTE}`, "b11,b14,2b12,b11,3b12,b11,A", "utf8"],
  C2IT: ["YCOO XCOO", "2b24"],
  C2IL: ["*YCOO XCOO", "2b24"],
  C3IL: ["VCID\\\\*YCOO XCOO ZCOO", "b11,(3b24"],
  PTAS: ["*RRNM RRID TOPI", "b11,b14,b11"],
  SEGH: ["INTP", "b11"],
  SECC: control("SEUI SEIX NSEG"),
  COCC: control("COUI COIX NCOR"),
  CCOC: control("CCUI CCIX NCCO"),
  CUCO: ["*RRNM RRID ORNT", "b11,b14,b11"],
  RIAS: ["*RRNM RRID ORNT USAG RAUI", "b11,b14,3b11"],
  SPAS: ["*RRNM RRID ORNT SMIN SMAX SAUI", "b11,b14,b11,2b14,b11"],
  MASK: ["*RRNM RRID MIND MUIN", "b11,b14,2b11"],
};

/** A name, which each file of S-101 numbers in its own way. */
export const code = (name) => ({ name });

export const s101 = {
  at: (...vertices) => vertices.flatMap(whole),
  /** Each row is a name, an index, the row of its parent, a value and perhaps an instruction. */
  attributes: (...rows) => [
    "ATTR",
    ...rows.flatMap(([name, index, parent, value, how = INSERT]) => [code(name), index, parent, how, value]),
  ],
  point: (id, at) => [
    ["PRID", 110, id, 1, INSERT],
    ["C2IT", ...whole(at)],
  ],
  curve: (id, start, end, ...segments) => [
    ["CRID", 120, id, 1, INSERT],
    start === end ? ["PTAS", 110, start, 3] : ["PTAS", 110, start, 1, 110, end, 2],
    ...segments.flatMap((vertices) => [
      ["SEGH", 4],
      ["C2IL", ...s101.at(...vertices)],
    ]),
  ],
  feature: (id, name, [kind, target] = [], ...more) => [
    ["FRID", 100, id, code(name), 1, INSERT],
    ["FOID", AGENCY, id, 1],
    kind && ["SPAS", kind, target, 1, 2 ** 32 - 1, 0, INSERT],
    ...more,
  ],
  file(records, { edition = "1.0", isBase = edition.endsWith(".0"), fields = S101_FIELDS } = {}) {
    const names = [...new Set(records.flat(2).flatMap((value) => value?.name ?? []))];
    const count = (kind) => records.filter(([head]) => head[1] === kind).length;
    const first = [
      [
        "DSID",
        10,
        1,
        "S-100 Part 10a",
        "5.2",
        "INT.IHO.S-101.2.0",
        "2.0",
        isBase ? 1 : 2,
        "101XX00HAVEN.000",
        "",
        "20260101",
        "EN",
        "",
        edition,
        14,
        18,
      ],
      ["DSSI", 0, 0, 0, 1e7, 1e7, 10, ...[150, 110, 115, 120, 125, 130, 100].map(count)],
      ...Object.keys(TABLES).map((tag) => [tag, ...names.flatMap((name, i) => [name, i + 1])]),
    ];
    const numbered = (field) => field?.map((value) => (value?.name ? names.indexOf(value.name) + 1 : value));
    return iso8211(fields, [first, ...records.map((record) => record.map(numbered))]);
  },
};

/** Land in the west and water in the east, each 2 by 2, with an islet in the water. */
export const ISLET = [
  [["IRID", 150, 1, code("SpatialQuality"), 1, INSERT], s101.attributes(["qualityOfHorizontalMeasurement", 1, 0, "4"])],
  ...[
    [2, 0],
    [2, 2],
    [3, 1],
    [3.8, 0.2],
  ].map((at, i) => s101.point(i + 1, at)),
  [
    ["MRID", 115, 1, 1, INSERT],
    ["C3IL", 2, ...s101.at([2.5, 0.5, 7.3], [3.5, 1.8, 12])],
  ],
  s101.curve(
    1,
    1,
    2,
    [
      [2, 0],
      [0, 0],
    ],
    [
      [0, 0],
      [0, 2],
      [2, 2],
    ],
  ),
  [
    ...s101.curve(2, 2, 1, [
      [2, 2],
      [2, 1],
      [2, 0],
    ]),
    ["INAS", 150, 1, code("SpatialAssociation"), code("theQualityInformation"), INSERT],
  ],
  s101.curve(3, 2, 1, [
    [2, 2],
    [4, 2],
    [4, 0],
    [2, 0],
  ]),
  s101.curve(4, 3, 3, [
    [3, 1],
    [3, 1.5],
    [3.5, 1],
    [3, 1],
  ]),
  [
    ["CCID", 125, 1, 1, INSERT],
    ["CUCO", 120, 1, 1, 120, 2, 1],
  ],
  [
    ["CCID", 125, 2, 1, INSERT],
    ["CUCO", 120, 3, 2, 120, 2, 1],
  ],
  [
    ["CCID", 125, 3, 1, INSERT],
    ["CUCO", 125, 1, 1],
  ],
  [
    ["CCID", 125, 4, 1, INSERT],
    ["CUCO", 120, 1, 1, 120, 3, 1],
  ],
  [
    ["SRID", 130, 1, 1, INSERT],
    ["RIAS", 125, 3, 1, 1, INSERT],
  ],
  [
    ["SRID", 130, 2, 1, INSERT],
    ["RIAS", 125, 2, 2, 1, INSERT, 120, 4, 2, 2, INSERT],
  ],
  [
    ["SRID", 130, 3, 1, INSERT],
    ["RIAS", 120, 4, 1, 1, INSERT],
  ],
  [
    ["SRID", 130, 4, 1, INSERT],
    ["RIAS", 125, 4, 1, 1, INSERT],
  ],
  s101.feature(1, "DataCoverage", [130, 4]),
  s101.feature(2, "LandArea", [130, 1], ["MASK", 120, 1, 1, INSERT]),
  s101.feature(
    3,
    "DepthArea",
    [130, 2],
    s101.attributes(["depthRangeMinimumValue", 1, 0, "5"], ["depthRangeMaximumValue", 1, 0, ""]),
    ["MASK", 120, 3, 1, INSERT],
  ),
  s101.feature(4, "LandArea", [130, 3]),
  s101.feature(5, "Sounding", [115, 1]),
  s101.feature(
    6,
    "LateralBuoy",
    [110, 4],
    s101.attributes(
      ["colour", 2, 0, "1"],
      ["colour", 1, 0, "3"],
      ["featureName", 1, 0, ""],
      ["name", 1, 3, "灯浮標"],
      ["language", 1, 3, "jpn"],
      ["radarConspicuous", 1, 0, "1"],
      ["topmark", 1, 0, ""],
      ["colour", 1, 7, "3"],
    ),
  ),
  s101.feature(7, "IslandGroup", [], ["FASC", 100, 4, code("IslandAggregation"), code("theComponent"), INSERT]),
];
