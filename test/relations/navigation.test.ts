import fc from "fast-check";
import { expect, test } from "vitest";
import { hasServer, useStore } from "../support/database.js";
import { box, inserts, newEditor } from "../support/editing.js";
import { geometries, runs } from "../support/random.js";
import { sized } from "../support/size.js";

const db = useStore();

/** Two squares side by side. The left has a hole, a tree and a path that ends inside it. */
async function scene() {
  const made = await newEditor(
    db,
    inserts({
      "land/a": "POLYGON((0 0, 10 0, 10 10, 0 10, 0 0), (2 2, 4 2, 4 4, 2 4, 2 2))",
      "land/b": box(10, 0, 20, 10),
      "paths/p": "LINESTRING(10 10, 7 7)",
      "trees/t": "POINT(5 8)",
    }),
  );
  const at = async (x, y) => (await made.dataset.at([x, y]))[0];
  return { ...made, at };
}

const names = (list) => list.map(({ primitive }) => primitive);

test("at finds the lowest primitive at a position, and the features that hold it", async () => {
  const { dataset, node, edge } = await scene();
  expect(await dataset.at([10, 10])).toEqual([`node:${await node(10, 10)}`, "land/a", "land/b", "paths/p"]);
  expect(await dataset.at([10, 5])).toEqual([`edge:${await edge(10, 5)}`, "land/a", "land/b"]);
  expect(await dataset.at([3, 3])).toEqual([expect.stringMatching(/^face:[1-9]/)]);
  expect(await dataset.at([50, 50])).toEqual(["face:0"]);
});

test("a node's edges come counter-clockwise, and an edge's faces left and right", async () => {
  const { dataset, at } = await scene();
  const round = names(await dataset.coboundary(await at(10, 10)));
  const east = round.indexOf(await at(15, 10));
  expect([...round.slice(east), ...round.slice(0, east)]).toEqual([
    await at(15, 10),
    await at(5, 10),
    await at(8, 8),
    await at(10, 5),
  ]);
  const [start] = await dataset.boundary(await at(10, 5));
  const westEast = [await at(8, 2), await at(15, 5)];
  expect(names(await dataset.coboundary(await at(10, 5)))).toEqual(
    start.primitive === (await at(10, 0)) ? westEast : westEast.toReversed(),
  );
});

test("a face has its exterior ring first, with a dangle walked both ways", async () => {
  const { dataset, at } = await scene();
  const [outer, hole, ...others] = await dataset.rings(await at(8, 2));
  expect([outer.exterior, hole.exterior, others]).toEqual([true, false, []]);
  expect(names(outer.edges).sort()).toEqual([await at(0, 5), await at(10, 5), await at(8, 8), await at(8, 8)].sort());
  expect(names(hole.edges)).toEqual([await at(2, 3)]);
});

test("a feature's boundary, closure, star, isolated nodes and places", async () => {
  const { dataset, at } = await scene();
  const all = async (...positions) => (await Promise.all(positions.map((xy) => at(...xy)))).sort();
  expect(names(await dataset.boundary("land/a")).sort()).toEqual(await all([0, 5], [10, 5], [2, 3]));
  expect(await dataset.boundary("paths/p")).toEqual(
    expect.arrayContaining([
      { primitive: await at(10, 10), direction: -1 },
      { primitive: await at(7, 7), direction: 1 },
    ]),
  );
  expect((await dataset.closure("land/b")).sort()).toEqual(await all([10, 0], [10, 10], [10, 5], [20, 5], [15, 5]));
  expect((await dataset.star(await at(7, 7))).sort()).toEqual(await all([7, 7], [8, 8], [8, 2]));
  expect(await dataset.isolatedNodes("land/a")).toEqual([await at(5, 8)]);
  expect(await dataset.envelope("land/b")).toEqual([10, 0, 20, 10]);
  expect(await dataset.envelope("face:0")).toBeNull();
  expect((await dataset.at(await dataset.representativePoint("land/a"))).slice(1)).toContain("land/a");
});

test("expressions add up, and an inner edge cancels", async () => {
  const { dataset, at } = await scene();
  const both = dataset.expression("land/a").plus("land/b");
  expect(await both.terms()).toEqual({ [await at(8, 2)]: 1, [await at(15, 5)]: 1 });
  expect((await both.boundary().support()).sort()).toEqual([await at(0, 5), await at(20, 5), await at(2, 3)].sort());
  expect([
    await both.isCycle(),
    await both.boundary().isCycle(),
    await dataset.expression("paths/p").isCycle(),
  ]).toEqual([false, true, false]);
  expect([await both.isZero(), await both.minus(both).isZero(), await both.plus(both.negate()).isZero()]).toEqual([
    false,
    true,
    true,
  ]);
  await expect(dataset.expression({ "land/a": 0.5 }).terms()).rejects.toMatchObject({ code: "invalid-argument" });
});

test("the boundary of a boundary is zero, and boundary and coboundary mirror each other", async () => {
  await fc.assert(
    fc.asyncProperty(geometries().scene, async (shapes) => {
      const { schema, name } = await db.importFeatures(shapes.map((geometry) => ({ geometry })));
      const subjects = `(${["node", "edge", "face"].map((kind) => `SELECT '${kind}:' || id FROM ${schema}.${kind}`).join(" UNION ALL ")}) p (name)`;
      const twice = (step) => `${schema}.tp_${step}(${schema}.tp_${step}(${schema}.tp_expression(name))) <> '{}'`;
      expect(
        await db.rows(`SELECT name FROM ${subjects} WHERE ${twice("boundary")} OR ${twice("coboundary")}`),
      ).toEqual([]);
      const pairs = (columns, from) =>
        db.rows(`SELECT concat_ws(' ', ${columns}) AS pair FROM ${subjects}, ${from} ORDER BY 1`);
      const downwards = await pairs("name, primitive, direction", `${schema}.boundary(name)`);
      expect(downwards).toEqual(await pairs("primitive, name, direction", `${schema}.coboundary(name)`));
      expect(downwards).toHaveLength(4 * (await db.rows(`SELECT FROM ${schema}.edge`)).length);
      const terms = (step) => `jsonb_each_text(${schema}.tp_${step}(${schema}.tp_expression(name)))`;
      expect(await pairs("name, key, value", terms("boundary"))).toEqual(
        await pairs("key, name, value", terms("coboundary")),
      );
      await db.store.drop(name);
    }),
    runs(hasServer ? sized(8, 25) : 4),
  );
});
