import { describe, expect, test } from "vitest";
import { useStore } from "../support/database.js";
import { box, insert, newEditor } from "../support/editing.js";

const db = useStore();
const SCENE = [
  insert("a", box(0, 0, 10, 10), { properties: { n: 1 } }),
  insert("b", box(10, 0, 20, 10)),
  insert("well", "POINT(12 2)"),
  insert("road", "LINESTRING(30 0, 35 0)"),
  insert("lane", "LINESTRING(35 0, 40 0)"),
];

test("a node that is moved takes every feature on it along", async () => {
  const { edit, node, areas } = await newEditor(db, [...SCENE, insert("post", "POINT(10 10)")]);
  const id = await node(10, 10);
  const result = await edit({ op: "moveNode", node: id, to: [8, 10] });
  expect([result.updated.sort(), result.primitives.nodes.updated, await node(8, 10)]).toEqual([
    ["things/a", "things/b", "things/post"],
    [id],
    id,
  ]);
  expect(await areas()).toMatchObject({ a: 90, b: 110 });
});

test("an edge is reshaped, given in either direction", async () => {
  const { edit, edge, areas } = await newEditor(db, SCENE);
  const id = await edge(10, 5);
  await edit({ op: "reshapeEdge", edge: id, geometry: "LINESTRING(10 0, 8 5, 10 10)" });
  expect(await areas()).toMatchObject({ a: 90, b: 110 });
  await edit({ op: "reshapeEdge", edge: id, geometry: "LINESTRING(10 10, 6 5, 10 0)" });
  expect([await areas(), await edge(6, 5)]).toMatchObject([{ a: 80, b: 120 }, id]);
});

test("a placed node splits an edge, whose larger part keeps its id, until the two are healed", async () => {
  const { edit, edge, counts } = await newEditor(db, SCENE.slice(0, 2));
  const id = await edge(10, 5);
  const result = await edit({ op: "splitEdge", edge: id, point: [10.00005, 2] });
  expect([result.updated, await counts(), await edge(10, 5)]).toEqual([[], [3, 4, 2], id]);
  await edit({ op: "healEdges", edges: [await edge(10, 1), id] });
  expect([await counts(), await edge(10, 1)]).toEqual([[2, 3, 2], id]);
});

test("placed nodes and edges stay though no feature uses them, are cut like any others, and can be removed", async () => {
  const { edit, node, edge, counts, areas } = await newEditor(db, SCENE.slice(0, 2));
  await edit(
    { op: "addNode", point: [5, 5] },
    { op: "addEdge", geometry: "LINESTRING(10 0, 5 5)" },
    { op: "addEdge", geometry: "LINESTRING(5 5, 10 10)" },
  );
  expect([await counts(), await areas()]).toEqual([[3, 5, 3], { a: 100, b: 100 }]);
  await edit(insert("path", "LINESTRING(6 1, 9 4)"));
  await edit({ op: "delete", feature: "things/path" });
  expect(await counts()).toEqual([3, 5, 3]);
  await edit({ op: "removeEdge", edge: await edge(8, 2) }, { op: "removeEdge", edge: await edge(8, 8) });
  expect(await counts()).toEqual([3, 3, 2]);
  await edit({ op: "removeNode", node: await node(5, 5) });
  expect(await counts()).toEqual([2, 3, 2]);
});

describe("a refusal names its cause and its place, and leaves the tables as they were", () => {
  test.each([
    ["edges-cross", "C19", [10, 5], () => ({ op: "addEdge", geometry: "LINESTRING(5 5, 15 5)" })],
    [
      "edges-cross",
      "C19",
      [20, 5],
      async ({ edge }) => ({
        op: "reshapeEdge",
        edge: await edge(10, 5),
        geometry: "LINESTRING(10 0, 11 5, 25 5, 25 15, 10 10)",
      }),
    ],
    ["edge-not-simple", "C7", [3, 3], () => ({ op: "addEdge", geometry: "LINESTRING(2 2, 4 4, 4 2, 2 4)" })],
    ["nodes-coincide", "C20", [12, 2], () => ({ op: "addNode", point: [12, 2] })],
    ["nodes-coincide", "C20", [12, 2], async ({ node }) => ({ op: "moveNode", node: await node(10, 0), to: [12, 2] })],
    [
      "nodes-coincide",
      "C20",
      [10, 0],
      async ({ edge }) => ({ op: "splitEdge", edge: await edge(10, 5), point: [10, 0] }),
    ],
    ["node-on-edge", "C22", [10, 5], () => ({ op: "addNode", point: [10, 5] })],
    ["node-on-edge", "C22", [10, 5], async ({ node }) => ({ op: "moveNode", node: await node(12, 2), to: [10, 5] })],
    ["node-on-edge", "C22", [12, 2], () => ({ op: "addEdge", geometry: "LINESTRING(11 1, 13 3)" })],
    [
      "topology-changed",
      "C18",
      [15, 0],
      async ({ node }) => ({ op: "moveNode", node: await node(10, 0), to: [15, 0] }),
    ],
    ["topology-changed", "C18", [5, 5], async ({ node }) => ({ op: "moveNode", node: await node(12, 2), to: [5, 5] })],
    [
      "edge-off-node",
      "C27",
      [9, 0],
      async ({ edge }) => ({ op: "reshapeEdge", edge: await edge(10, 5), geometry: "LINESTRING(9 0, 10 10)" }),
    ],
    ["node-in-use", "C32", [10, 0], async ({ node }) => ({ op: "removeNode", node: await node(10, 0) })],
    ["node-in-use", "C32", [12, 2], async ({ node }) => ({ op: "removeNode", node: await node(12, 2) })],
    [
      "node-in-use",
      "C32",
      [35, 0],
      async ({ edge }) => ({ op: "healEdges", edges: [await edge(31, 0), await edge(39, 0)] }),
    ],
    ["edge-in-use", "C33", [10, 0], async ({ edge }) => ({ op: "removeEdge", edge: await edge(10, 5) })],
    ["invalid-geometry", "C10", [2, 2], () => insert("c", "POLYGON((0 0, 4 4, 4 0, 0 4, 0 0))")],
    [
      "cannot-split",
      undefined,
      [50, 50],
      () => ({ op: "split", feature: "things/a", line: "LINESTRING(0 3, 10 3)", parts: [{ at: [50, 50] }] }),
    ],
    ["cannot-split", undefined, [9, 3], () => ({ op: "split", feature: "things/a", line: "LINESTRING(0 3, 9 3)" })],
    ["cannot-merge", undefined, undefined, () => ({ op: "merge", features: ["things/a", "things/road"] })],
    [
      "cannot-heal",
      undefined,
      expect.any(Array),
      async ({ edge }) => ({ op: "healEdges", edges: [await edge(10, 5), await edge(0, 5)] }),
    ],
    ["key-exists", undefined, undefined, () => insert("a", "POINT(1 1)")],
    ["value-mismatch", undefined, undefined, () => ({ op: "update", feature: "things/a", properties: { n: "one" } })],
    ["unknown-feature", undefined, undefined, () => ({ op: "delete", feature: "things/z" })],
    ["unknown-primitive", undefined, undefined, () => ({ op: "removeEdge", edge: 999 })],
    ["coordinate-out-of-range", undefined, [1e12, 0], () => ({ op: "addNode", point: [1e12, 0] })],
  ])("%s (%#)", async (code, clause, location, make) => {
    const made = await newEditor(db, SCENE);
    const before = await made.dump({ history: true });
    const error = await made
      .edit({ ...insert("first", "POINT(99 99)"), layer: "fresh" }, await make(made))
      .catch((thrown) => thrown);
    expect(error).toMatchObject({
      code,
      clause: clause && `DGIWG-100 ${clause}`,
      location,
      message: expect.stringMatching(/^operation 2 \(/),
      hint: expect.any(String),
    });
    expect(await made.dump({ history: true })).toEqual(before);
  });
});

test.each([
  [[], "the changeset must be an object"],
  [{}, 'the changeset lacks "operations"'],
  [{ operations: [{ op: "explode" }] }, 'operation 1 has no known "op"'],
  [{ operations: [insert("x", null), { op: "split", feature: "things/a" }] }, 'operation 2 (split) lacks "line"'],
  [
    { operations: [{ op: "delete", feature: "things/a", verison: 1 }] },
    'operation 1 (delete) has the unknown field "verison"',
  ],
  [{ operations: [{ op: "moveNode", node: "1", to: [0, 0] }] }, 'operation 1 (moveNode) has a wrong "node"'],
  [
    { operations: [insert("x", null, { properties: { n: Number.NaN } })] },
    'operation 1 (insert) has a wrong "properties"',
  ],
  [
    { operations: [{ op: "split", feature: "things/a", line: "", parts: [{ key: "k" }] }] },
    'part 1 of operation 1 (split) lacks "at"',
  ],
  [
    { operations: [insert("x", "LINESTRING(0 0, 1)")] },
    'operation 1 (insert): "geometry" cannot be read: expected a number at character 18, but found ")"',
  ],
  [
    { operations: [insert("x", "SRID=4326;POINT(0 0)")] },
    'operation 1 (insert): "geometry" cannot be read: it is in SRID 4326, not 0',
  ],
  [
    { operations: [insert("x", { type: "Point" })] },
    'operation 1 (insert): "geometry" cannot be read: a Point has no "coordinates"',
  ],
  [
    { operations: [{ op: "merge", features: ["a/1", "a/2"], version: [1] }] },
    'operation 1 (merge): "version" is not as long as "features"',
  ],
  [{ operations: [{ op: "addEdge", geometry: "POINT(1 1)" }] }, 'operation 1 (addEdge): "geometry" is not one line'],
])("the malformed changeset %j", async (changeset, message) => {
  await expect((await newEditor(db)).dataset.edit(changeset)).rejects.toMatchObject({
    code: "invalid-changeset",
    message,
  });
});
