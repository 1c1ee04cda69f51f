import fc from "fast-check";
import { expect, test } from "vitest";
import { TopostoreError } from "../../src/index.js";
import { arc, area, circle, compound, curve, curveEditor, line } from "../support/curves.js";
import { findingsOf, geoJsonFile, useStore } from "../support/database.js";
import { insert } from "../support/editing.js";
import { hasSharedData, verify } from "../support/outside.js";
import { runs } from "../support/random.js";

const db = useStore();

// On so small a grid, curves touch, run along each other and pass through corners all the time.
const value = fc.noBias(fc.integer({ min: 0, max: 4 }));
const position = fc.tuple(value, value, value).map(([x, y, z]) => [x / 4, y / 4, z]);
const points = (count) => fc.array(position, { minLength: count, maxLength: count });
const disc = fc.tuple(position, fc.constantFrom(0.25, 0.5)).map(([centre, radius]) => area(circle(centre, radius)));
const geometry = fc.oneof(
  disc,
  points(2).map(([a, b]) => area(arc(a, b, a))),
  points(3).map(([a, b, c]) => area(compound(arc(a, b, c), line(c, a)))),
  points(3).map((three) => arc(...three)),
  points(4).map((four) => curve("bezierSpline", four)),
  points(4).map(([a, b, c, d]) => compound(line(a, b), arc(b, c, d))),
  points(2).map((two) => line(...two)),
  position.map((coordinates) => ({ type: "Point", coordinates })),
);
const pick = fc.nat(50);
const step = fc.oneof(
  {
    weight: 4,
    arbitrary: fc.record({
      op: fc.constant("insert"),
      geometry,
      overlap: fc.constantFrom("keep", "keep", "take", "yield"),
    }),
  },
  fc.record({ op: fc.constant("update"), pick, geometry }),
  fc.record({ op: fc.constant("delete"), pick }),
  fc.record({ op: fc.constant("split"), pick, line: points(2).map(([a, b]) => line([-1, a[1]], [2, b[1]])) }),
  fc.record({ op: fc.constant("merge"), pick }),
  fc.record({ op: fc.constant("moveNode"), pick }),
  fc.record({ op: fc.constantFrom("undo", "resave"), pick }),
);

async function perform(ed, { op, pick: n, ...rest }) {
  const features = await ed.rows("SELECT 'things/' || key AS name, geom FROM %s.feature ORDER BY id");
  const [own, other] = [n, n + 1].map((i) => features[i % features.length]);
  const edit = (operation) => ed.dataset.edit({ operations: [operation] });
  if (op === "insert") return edit(insert(undefined, rest.geometry, { overlap: rest.overlap }));
  if (!own) return undefined;
  if (op === "undo") return ed.dataset.undo((await ed.dataset.info()).changeset);
  if (op === "merge") return edit({ op, features: [own.name, other.name] });
  if (op === "resave")
    return expect((await edit({ op: "update", feature: own.name, geometry: own.geom })).updated).toEqual([]);
  if (op !== "moveNode") return edit({ op, feature: own.name, ...rest });
  const nodes = await ed.rows("SELECT id, ST_X(geom) AS x, ST_Y(geom) AS y FROM %s.node ORDER BY id");
  const node = nodes[n % nodes.length];
  return node && edit({ op, node: node.id, to: [node.x + 0.01, node.y - 0.02] });
}

const profiles = fc.constantFrom("s100-2b", "s100-2b", "dgiwg100-surface-topology", "s100-1");

test("random edits of curves with heights leave a sound dataset", { timeout: 3e6 }, () =>
  fc.assert(
    fc.asyncProperty(profiles, fc.array(step, { minLength: 8, maxLength: 12 }), async (profile, steps) => {
      const ed = await curveEditor(db, [], { profile, z: "loose" });
      for (const next of steps.filter(({ op }) => op !== "moveNode" || profile !== "s100-1")) {
        await perform(ed, next).catch((error) => {
          if (!(error instanceof TopostoreError) || /internal|database/.test(error.code)) throw error;
        });
        expect(await findingsOf(ed.dataset)).toEqual([]);
      }
      expect(await ed.rows("SELECT key FROM %s.feature WHERE NOT ST_IsEmpty(geom) AND ST_NDims(geom) = 2")).toEqual([]);
      if (hasSharedData && profile !== "s100-1") expect(await verify(db.target, ed.dataset.name)).toBe("");
      await db.store.drop(ed.dataset.name);
    }),
    { ...runs(4), endOnFailure: true },
  ),
);

/** An arc whose three points are in line when seen from above may stand upright, and then needs a 3D dataset. */
function mayBeUpright({ type, coordinates, geometries = [] }) {
  if (type !== "CircularString") return geometries.some(mayBeUpright);
  const [[ax, ay], [bx, by], [cx, cy]] = coordinates;
  return (ax !== cx || ay !== cy) && Math.abs((bx - ax) * (cy - ay) - (by - ay) * (cx - ax)) < 0.01;
}

test("so does an import of random curves", { timeout: 3e6 }, () =>
  fc.assert(
    fc.asyncProperty(
      fc.array(
        geometry.filter((one) => !mayBeUpright(one)),
        { minLength: 8, maxLength: 20 },
      ),
      async (geometries) => {
        const { name } = await db.importFiles(geoJsonFile(geometries.map((item) => ({ geometry: item }))), {
          srid: 0,
          profile: "s100-2b",
        });
        await db.store.drop(name);
      },
    ),
    { ...runs(5), endOnFailure: true },
  ),
);
