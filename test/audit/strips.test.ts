/** The audit's index of edges finds every pair that matters, and few others. */
import { expect, test } from "vitest";
import { findCeiling } from "../../src/audit/tile/ceiling.js";
import { ContactFinder } from "../../src/audit/tile/contacts.js";
import { Junctions } from "../../src/audit/tile/junctions.js";
import { Network } from "../../src/audit/tile/network.js";
import { Strips } from "../../src/audit/tile/strips.js";
import { planTiles } from "../../src/audit/tiling.js";
import { range } from "../support/complex.js";
import { useStore } from "../support/database.js";
import { fromWkt } from "../support/jsts.js";
import { randomSource } from "../support/surveys.js";

const db = useStore();

/** Each line is an edge, and each position that one ends at is a node. */
function indexed(lines) {
  const network = new Network();
  const nodes = new Map();
  network.firstVertex.push(0);
  for (const line of lines) {
    network.edgeIds.push(network.edgeIds.length + 1);
    network.xy.pushAll(line.flat());
    network.firstVertex.push(network.xy.length / 2);
    for (const end of [line[0], line.at(-1)].map(String))
      network.arcNode.push(nodes.get(end) ?? nodes.set(end, nodes.size + 1).size);
  }
  return { network, strips: new Strips(network, new Junctions(network)) };
}

function contactsOf(lines) {
  const { network, strips } = indexed(lines);
  const finder = new ContactFinder(network, strips);
  finder.testEdges();
  return finder.contacts;
}

const at = (radius, turns) => [Math.cos, Math.sin].map((f) => Math.round(radius * f(2 * Math.PI * turns)) + 0);
const rings = (count) => range(count).map((n) => range(51).map((i) => at(1e4 * (n + 1), (i % 50) / 50)));
const star = (count) => range(count).map((n) => [[0, 0], at(5e7, n / count)]);
const FAR_AWAY = [at(1e11, 0.1), at(2e11, 0.1)];

test.each([
  ["nested rings", rings],
  ["nested rings in a wide dataset", (count) => [...rings(count), FAR_AWAY]],
  ["lines at one node", star],
])("ten times as many %s take at most 15 times the steps", (_, make) => {
  const [few, many] = [300, 3000].map((count) => {
    const lines = make(count);
    const { network, strips } = indexed(lines);
    const segmentsOf = (i) => strips.to.data[i] - strips.from.data[i];
    let segmentPairs = 0;
    strips.forEachPair(100, (i, j) => {
      segmentPairs += segmentsOf(i) * segmentsOf(j);
    });
    for (const line of lines) findCeiling(network, strips, line[1][0], line[1][1]);
    return strips.tree.steps + segmentPairs;
  });
  expect(many / few).toBeLessThanOrEqual(15);
});

test.each([
  ["runs along another", [1000, 0], "touch"],
  ["is the same as another", [5e7, 0], "cross"],
  ["ends in a cell that another passes through", [1000, 1001], "close"],
])("a line at a busy node that %s is found", (_, end, kind) => {
  const contacts = contactsOf([
    ...star(50),
    [
      [0, 0],
      [1_000_000, 1_000_600],
    ],
    [[0, 0], end],
  ]);
  expect(contacts.map((contact) => contact.kind)).toContain(kind);
  expect(contactsOf(star(50))).toEqual([]);
});

test.each([0, 2 ** 46])("long slanted lines round %d cross where JSTS says", (offset) => {
  const random = randomSource(20);
  const lines = range(150).map(() => {
    const [x, y] = [1e6 * random(), 1e6 * random()];
    return range(3).map((i) => [x + 4e5 * i, y + 3e5 * i].map((value) => Math.round(value + 5e4 * random())));
  });
  const shapes = lines.map((line) => fromWkt(`LINESTRING(${line.map((point) => point.join(" "))})`));
  const expected = shapes.flatMap((a, i) => shapes.flatMap((b, j) => (i < j && a.intersects(b) ? `${i} ${j}` : [])));
  const found = contactsOf(lines.map((line) => line.map(([x, y]) => [x + offset, y - offset])));
  expect(expected.length).toBeGreaterThan(100);
  expect(found.flatMap(({ kind, edge, other }) => (kind === "cross" ? `${edge} ${other}` : []))).toEqual(expected);
});

test("nested rings stay in one tile, since each would have most of them, and rings side by side do not", async () => {
  const { dataset } = await db.importFeatures([{ geometry: "POINT(0 0)" }]);
  const tiles = (ring) =>
    db.database.write(dataset.name, async (session) => {
      session.isDiscarded = true;
      await session.run(`SET LOCAL search_path = pg_temp, topo_${dataset.name}, public; CREATE TEMP TABLE edge AS
        SELECT n::bigint AS id, ST_Boundary(ST_MakeEnvelope(${ring})) AS geom FROM generate_series(1, 30000) n`);
      return (await planTiles(session, false, undefined, 2 ** 20)).length;
    });
  expect(await tiles("-n, -n, n, n")).toBe(1);
  expect(await tiles("2 * n, 0, 2 * n + 1, 1")).toBeGreaterThan(5);
});
