/** Each feature is measured by the distance along it, so whatever cuts it, each segment's measures must differ by its length. */
import fc from "fast-check";
import { expect, test } from "vitest";
import { findingsOf, useStore } from "../support/database.js";
import { insert } from "../support/editing.js";
import { measured } from "../support/measures.js";
import { runs } from "../support/random.js";

const db = useStore();

function chained(vertices, start) {
  let m = start;
  const step = ([x, y], i) => (i === 0 ? 0 : Math.hypot(x - vertices[i - 1][0], y - vertices[i - 1][1]));
  return vertices.map((vertex, i) => {
    m += step(vertex, i);
    return `${vertex.join(" ")} ${m}`;
  });
}

const WRONG = `
  SELECT key, ST_AsText(s.geom) AS segment FROM %s.feature f, ST_DumpSegments(f.geom) s, ST_Length(s.geom) length
  WHERE length > 0 AND (abs(abs(ST_M(ST_EndPoint(s.geom)) - ST_M(ST_StartPoint(s.geom))) - length) < 1e-4) IS NOT TRUE`;

const value = fc.noBias(fc.integer({ min: 0, max: 1000 })).map((n) => n / 10);
const path = (length) => fc.array(fc.tuple(value, value), { minLength: length, maxLength: length });
const line = fc.tuple(path(5), value).map(([vertices, start]) => `LINESTRING M (${chained(vertices, start)})`);
const area = path(3).map((corners) => `POLYGON M ((${chained([...corners, corners[0]], 0)}))`);

test("measures stay true through random edits", () =>
  fc.assert(fc.asyncProperty(fc.tuple(line, area, line, area, line, area, line), check), {
    ...runs(2),
    endOnFailure: true,
  }));

async function check(wkts) {
  const ed = await measured(db, wkts.slice(0, 5));
  const edit = async (operation) => {
    const result = await ed.dataset.edit({ operations: [operation] });
    expect([await ed.rows(WRONG), result.warnings], JSON.stringify(operation)).toEqual([[], []]);
    return result;
  };
  expect(await ed.rows(WRONG)).toEqual([]);
  await edit(insert("a", wkts[5]));
  await edit(insert("b", wkts[6]));
  const [{ x }] = await ed.rows("SELECT (ST_XMin(geom) + ST_XMax(geom)) / 2 AS x FROM %s.feature WHERE key = '1'");
  const { created } = await edit({ op: "split", feature: "things/1", line: `LINESTRING(${x} -1,${x + 0.01} 101)` });
  await edit({ op: "merge", features: ["things/1", ...created] });
  const { changeset } = await edit({ op: "delete", feature: "things/2" });
  await edit({ op: "delete", feature: "things/3" });
  await ed.dataset.undo(changeset);
  expect([await ed.rows(WRONG), await findingsOf(ed.dataset)]).toEqual([[], []]);
}
