import fc from "fast-check";
import { expect, test } from "vitest";
import { CODES } from "../../src/problems/codes.js";
import { hasServer, useStore } from "../support/database.js";
import { box, inserts, newEditor } from "../support/editing.js";

const db = useStore();

/** What breaks each rule, by GEOS. Layers hold one kind each: areas in a and b, lines in l and m, and points in p. */
const all = (layer) => `(SELECT coalesce(ST_Union(geom), 'POINT EMPTY') FROM f WHERE layer = '${layer}')`;
const pairs = (layer, test, other = layer) =>
  `SELECT FROM f x, f y WHERE x.layer = '${layer}' AND y.layer = '${other}' AND x.id <> y.id AND ${test}`;
const each = (layer, test) => `SELECT FROM f x WHERE layer = '${layer}' AND ${test}`;
const uncovered = (layer, other) => each(layer, `NOT ST_CoveredBy(geom, ${all(other)})`);
const alone = (layer, other, test) =>
  each(layer, `NOT EXISTS (SELECT FROM f y WHERE y.layer = '${other}' AND ${test})`);
const ends =
  "SELECT id, ST_StartPoint(d.geom) AS p FROM f, ST_Dump(geom) d WHERE layer = 'l' UNION ALL SELECT id, ST_EndPoint(d.geom) FROM f, ST_Dump(geom) d WHERE layer = 'l'";
const boundaries = (layer) =>
  `(SELECT coalesce(ST_Union(ST_Boundary(geom)), 'POINT EMPTY') FROM f WHERE layer = '${layer}')`;
const inside = "(SELECT count(*) FROM f y, ST_Dump(y.geom) d WHERE y.layer = 'p' AND ST_Contains(x.geom, d.geom))";
/** Every vertex is whole, so a line that goes on from a node passes one of these four. */
const spokes = `(SELECT count(*) FROM (VALUES (0.01, 0), (-0.01, 0), (0, 0.01), (0, -0.01)) v (dx, dy) WHERE ST_Intersects(ST_Translate(p, dx, dy), ${all("l")}))`;
const ORACLES = {
  "no-overlaps a": pairs("a", "ST_Relate(x.geom, y.geom, '2********')"),
  "no-overlaps l m": pairs("l", "ST_Relate(x.geom, y.geom, '1********')", "m"),
  "no-gaps a": `SELECT FROM ST_Dump(ST_Difference(ST_MakeEnvelope(-9, -9, 19, 19), ${all("a")})) WHERE ST_XMin(geom) > -9`,
  "no-dangles l": `SELECT FROM (${ends}) e WHERE ${spokes} = 1`,
  "simple l": each("l", "NOT ST_IsSimple(geom)"),
  "single-part a": each("a", "ST_NumGeometries(geom) > 1"),
  "covered-by l a": uncovered("l", "a"),
  "covered-by p l": uncovered("p", "l"),
  "inside-one a b": alone("a", "b", "ST_CoveredBy(x.geom, y.geom)"),
  "inside-one p a": alone("p", "a", "ST_ContainsProperly(y.geom, x.geom)"),
  "same-cover a b": `${uncovered("a", "b")} UNION ALL ${uncovered("b", "a")}`,
  "boundary-covered-by a l": each("a", `NOT ST_CoveredBy(ST_Boundary(geom), ${all("l")})`),
  "on-boundary-of l a": each("l", `NOT ST_CoveredBy(geom, ${boundaries("a")})`),
  "ends-covered-by l p": `SELECT FROM (${ends}) e WHERE NOT ST_Intersects(p, ${all("p")})`,
  "on-line-end p l": each(
    "p",
    `NOT ST_CoveredBy(geom, (SELECT coalesce(ST_Collect(p), 'POINT EMPTY') FROM (${ends}) e))`,
  ),
  "contains-point a p": each("a", `${inside} = 0`),
  "contains-one-point a p": each("a", `${inside} <> 1`),
};

const START = inserts({
  "a/1": box(0, 0, 4, 4),
  "b/1": box(0, 0, 4, 4),
  "l/1": "LINESTRING(0 0, 4 0, 4 4, 0 4, 0 0)",
  "m/1": "LINESTRING(1 1, 1 2)",
  "p/1": "POINT(0 0)",
});

test.each(Object.entries(ORACLES))(
  "an edit is reported exactly if GEOS finds that it breaks %s",
  async (text, oracle) => {
    const [rule, ...layers] = text.split(" ");
    const start = /contains|inside-one p/.test(text)
      ? [...START.slice(0, 4), ...inserts({ "p/1": "POINT(1 1)" })]
      : START;
    const { dataset, rows } = await newEditor(db, start);
    await dataset.addRule({ rule, layers: [layers[0]], otherLayers: layers.slice(1), severity: "warning" });
    const numbers = fc.sample(fc.noBias(fc.nat(2 ** 30)), { numRuns: 9000, seed: Number(process.env.SEED ?? 5) });
    const below = (count) => numbers.pop() % count;
    const pick = (items) => items[below(items.length)];
    const span = () => ((from) => [from, from + 1 + below(5 - from)])(below(5));
    function geometry(layer) {
      const [[w, e], [s, n]] = [span(), span()];
      if (layer === "p") return `POINT(${pick([w, e])} ${pick([s, n])})`;
      if (layer < "l") return box(w, s, e, n);
      return `LINESTRING(${[`${w} ${s}`, `${e} ${s}`, `${e} ${n}`, `${w} ${n}`, `${w} ${s}`].slice(0, 2 + below(4))})`;
    }
    const outcomes = new Set();
    for (let round = 0; round < (hasServer ? 70 : 30); round++) {
      const layer = pick(layers);
      const names = (
        await rows("SELECT layer || '/' || key AS name FROM %s.feature WHERE layer = $1 ORDER BY id", [layer])
      ).map(({ name }) => name);
      const overlap = pick([undefined, "take", "yield"]);
      const create = { op: "insert", layer, geometry: geometry(layer), overlap };
      const [feature, other] = [pick(names), pick(names)];
      const operation = pick([
        create,
        create,
        ...(feature
          ? [
              { op: "delete", feature },
              { op: "update", feature, geometry: geometry(layer), overlap },
              {
                op: "split",
                feature,
                line: pick(["LINESTRING(# -1, # 9)", "LINESTRING(-1 #, 9 #)"]).replaceAll("#", 1 + below(3)),
              },
              { op: "merge", features: [feature, other] },
            ]
          : []),
      ]);
      const result = await dataset.edit({ operations: [operation] }).catch((error) => {
        if (CODES[error.code]?.kind !== "refusal" && error.code !== "invalid-changeset") throw error;
      });
      if (!result) continue;
      const isBroken =
        (await rows(`WITH f AS (SELECT * FROM %s.feature WHERE NOT ST_IsEmpty(geom)) ${oracle}`)).length > 0;
      expect(
        result.warnings.some((warning) => warning.rule === 1),
        JSON.stringify(operation),
      ).toBe(isBroken);
      outcomes.add(isBroken);
      if (isBroken)
        expect((await dataset.undo(result.changeset)).warnings.filter((warning) => warning.rule)).toEqual([]);
    }
    if (hasServer) expect(outcomes.size).toBe(2);
  },
);
