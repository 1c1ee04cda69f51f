import { readFileSync } from "node:fs";
import { feature } from "topojson-client";
import { expect, test } from "vitest";
import { projectPath } from "../support/database.js";
import { errorOf, readContent, readPath } from "../support/read.js";

const TOPOLOGY = {
  objects: {
    road: { type: "LineString", arcs: [0, -2], id: "a", properties: { lanes: 2 } },
    signs: {
      type: "GeometryCollection",
      geometries: [
        { type: "Point", coordinates: [2, 4] },
        { type: null, id: 5 },
      ],
    },
  },
  arcs: [
    [
      [0, 0],
      [2, 0],
    ],
    [
      [4, 4],
      [-2, -4],
    ],
  ],
  transform: { scale: [0.5, 2], translate: [100, 10] },
  type: "Topology",
};

test("each object is a layer, with arcs summed, scaled, reversed and joined", () => {
  const { layers, features } = readContent(JSON.stringify(TOPOLOGY));
  expect(layers.map((layer) => layer.name)).toEqual(["road", "signs"]);
  expect(features).toEqual([
    {
      id: '"a"',
      properties: '{"lanes":2}',
      geometry: {
        type: "LineString",
        coordinates: [
          [100, 10],
          [101, 10],
          [102, 18],
        ],
      },
    },
    { id: undefined, properties: "{}", geometry: { type: "Point", coordinates: [101, 18] } },
    { id: "5", properties: "{}", geometry: null },
  ]);
});

test("us-atlas reads as topojson-client has it", () => {
  const path = projectPath("node_modules/us-atlas/states-10m.json");
  const topology = JSON.parse(readFileSync(path, "utf8"));
  const vertices = ({ geometry }) =>
    [...new Set(JSON.stringify(geometry.coordinates).match(/[^[\]]+,[^[\]]+/g))].join(" ");
  const expected = Object.values(topology.objects).flatMap((object) => feature(topology, object).features);
  expect(readPath(path).features.map(vertices)).toEqual(expected.map(vertices));
});

test.each([
  [{ type: "LineString", arcs: [2], id: 9 }, 'a LineString in "road" with id 9 refers to arc 2, but there are 2 arcs'],
  [{ type: "Polygon", arcs: [0] }, "nested wrongly"],
  [{ type: "Point" }, "lacks its arcs or coordinates"],
])("%j is refused", (road, message) => {
  expect(errorOf(() => readContent(JSON.stringify({ ...TOPOLOGY, objects: { road } }))).message).toContain(message);
});

test("a small file that would unfold into a vast one is refused", () => {
  const arcs = [Array.from({ length: 5000 }, () => [1, 1])];
  const objects = { road: { type: "LineString", arcs: Array(5000).fill(0) } };
  expect(errorOf(() => readContent(JSON.stringify({ type: "Topology", arcs, objects }))).code).toBe("limit-exceeded");
});
