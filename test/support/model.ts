/** A model of a dataset under edits, kept with JSTS, and a source of random operations for it. */
import fc from "fast-check";
import { expect } from "vitest";
import { range } from "./complex.js";
import { fromGeoJson } from "./jsts.js";
import { mapPositions } from "./random.js";

/** Far above the grid, and far below anything that the small whole coordinates can make. */
const SLACK = 1e-3;

const point = (coordinates) => fromGeoJson({ type: "Point", coordinates });
const membersOf = (geometry) => geometry?.geometries?.flatMap(membersOf) ?? (geometry ? [geometry] : []);
const ofKind = (geometry, kind) =>
  membersOf(geometry)
    .filter(({ type, coordinates }) => type.endsWith(kind) && coordinates.length > 0)
    .map(fromGeoJson);
const verticesOf = (geometry) => geometry.getCoordinates().map(({ x, y }) => [x, y]);

/** A feature's shape: the probes that its areas hold, and its lines and points. */
export function figureOf(geometry, probes) {
  const areas = ofKind(geometry, "Polygon");
  const inside = new Set(
    range(probes.length).filter((i) =>
      areas.some(
        (area) => area.getEnvelopeInternal().contains(probes[i].getCoordinate()) && area.intersects(probes[i]),
      ),
    ),
  );
  return {
    inside,
    lines: ofKind(geometry, "LineString")
      .flatMap((lines) => range(lines.getNumGeometries()).map((i) => lines.getGeometryN(i)))
      .filter((line) => line.getLength() > 0),
    points: ofKind(geometry, "Point"),
  };
}

const unite = (figures) => ({
  inside: new Set(figures.flatMap(({ inside }) => [...inside])),
  lines: figures.flatMap(({ lines }) => lines),
  points: figures.flatMap(({ points }) => points),
});

function expectSameFigure(actual, expected, what) {
  expect([...actual.inside].sort(), what).toEqual([...expected.inside].sort());
  const length = ({ lines }) => lines.reduce((sum, line) => sum + line.getLength(), 0);
  expect(Math.abs(length(actual) - length(expected)), what).toBeLessThan(SLACK);
  for (const kind of ["lines", "points"]) {
    for (const [from, to] of [
      [actual, expected],
      [expected, actual],
    ]) {
      const strays = from[kind]
        .flatMap(verticesOf)
        .filter((vertex) => !to[kind].some((part) => part.distance(point(vertex)) < SLACK));
      expect(strays, what).toEqual([]);
    }
  }
}

/** A geometry with the vertices that `keeps` takes, given each with whether it is on a straight stretch. */
function filterVertices(geometry, keeps) {
  if (geometry.geometries)
    return { ...geometry, geometries: geometry.geometries.map((member) => filterVertices(member, keeps)) };
  const isRing = geometry.type.endsWith("Polygon");
  const walk = (item) => {
    if (typeof item[0][0] !== "number") return item.map(walk);
    const open = isRing ? item.slice(0, -1) : item;
    const kept = open.filter((position, i) => {
      const coordinates = [i - 1, i + 1].map((k) => (isRing ? open.at(k % open.length) : open[k]));
      const chord = coordinates.every(Boolean) && fromGeoJson({ type: "LineString", coordinates });
      return keeps(String(position), chord && chord.distance(point(position)) < SLACK);
    });
    return isRing ? [...kept, kept[0]] : kept;
  };
  const hasPaths = !geometry.type.endsWith("Point") && geometry.coordinates.length > 0;
  return hasPaths ? { ...geometry, coordinates: walk(geometry.coordinates) } : geometry;
}

/** A vertex on a straight stretch goes, unless `result` shows that it has held a side. Any other must stay. */
function withCornerMoved(geometry, from, to, result) {
  const corners = new Set([String(from)]);
  filterVertices(result, (position, isStraight) => isStraight || corners.add(position));
  const straight = filterVertices(geometry, (position, isStraight) => !isStraight || corners.has(position));
  return mapPositions(straight, (position) => (String(position) === String(from) ? to : position));
}

export class Model {
  /** By `layer/key`: { figure, properties }. */
  features = new Map();

  constructor(size) {
    // Irrational steps keep the probes off every line between whole points.
    this.probes = range(300).map((i) =>
      point([((i + 1) * Math.SQRT2) % 1, ((i + 1) * Math.E) % 1].map((share) => share * size)),
    );
  }

  figure(geometry) {
    return figureOf(geometry, this.probes);
  }

  /** `before` and `after` are what the dataset held, by name. They supply what only the complex can know. */
  apply(operation, { result, before, after, primitives }) {
    const { features } = this;
    const { op, feature, geometry, properties } = operation;
    if (op === "insert") features.set(result.created[0], { figure: this.figure(geometry), properties });
    if (op === "update") {
      const old = features.get(feature);
      const merged = Object.entries({ ...old.properties, ...properties }).filter(([, value]) => value !== null);
      features.set(feature, {
        figure: geometry === undefined ? old.figure : this.figure(geometry),
        properties: Object.fromEntries(merged),
      });
    }
    if (operation.overlap) this.resolve(feature ?? result.created[0], operation.overlap);
    if (op === "delete") features.delete(feature);
    if (op === "merge") {
      const members = operation.features.map((name) => features.get(name));
      for (const name of operation.features) features.delete(name);
      features.set(result.created[0] ?? operation.features[0], {
        ...members[0],
        figure: unite(members.map(({ figure }) => figure)),
      });
    }
    if (op === "split") {
      const parent = features.get(feature);
      const pieces = [feature, ...result.created].map((name) => [name, this.figure(after.get(name).geometry)]);
      expectSameFigure(unite(pieces.map(([, figure]) => figure)), parent.figure, "the pieces");
      expect(pieces.reduce((sum, [, figure]) => sum + figure.inside.size, 0)).toBe(parent.figure.inside.size);
      for (const [name, figure] of pieces) features.set(name, { ...parent, figure });
    }
    if (op === "moveNode" || op === "moveVertex") {
      const from = operation.at ?? primitives.nodes.find(({ id }) => id === operation.node).geom.coordinates;
      for (const name of result.updated)
        features.get(name).figure = this.figure(
          withCornerMoved(before.get(name).geometry, from, operation.to, after.get(name).geometry),
        );
    }
    if (op === "reshapeEdge") {
      const old = primitives.edges.find(({ id }) => id === operation.edge).geom.coordinates;
      const text = (line) => JSON.stringify(line).slice(1, -1);
      const swaps = new Map([
        [text(old), text(geometry.coordinates)],
        [text(old.toReversed()), text(geometry.coordinates.toReversed())],
      ]);
      const pattern = new RegExp([...swaps.keys()].map((key) => key.replace(/[[\].+]/g, "\\$&")).join("|"), "g");
      this.follow(
        before,
        (shape) => JSON.parse(JSON.stringify(shape).replace(pattern, (found) => swaps.get(found))),
        result.updated,
        after,
      );
    }
  }

  /** A ring may start in the middle of an edge, where the text of the edge is not found. Then the dataset is believed. */
  follow(before, change, updated, after) {
    for (const [name, entry] of this.features) {
      const { geometry } = before.get(name);
      const changed = geometry && change(geometry);
      if (JSON.stringify(changed) !== JSON.stringify(geometry)) entry.figure = this.figure(changed);
      else if (updated.includes(name)) entry.figure = this.figure(after.get(name).geometry);
    }
  }

  resolve(name, overlap) {
    const layer = name.split("/")[0];
    const mine = this.features.get(name).figure;
    for (const [other, { figure }] of this.features) {
      if (other === name || !other.startsWith(`${layer}/`)) continue;
      const [loser, winner] = overlap === "take" ? [figure, mine] : [mine, figure];
      loser.inside = new Set([...loser.inside].filter((i) => !winner.inside.has(i)));
    }
  }

  expectMatches(stored) {
    expect([...stored.keys()].sort()).toEqual([...this.features.keys()].sort());
    for (const [name, { figure, properties }] of this.features) {
      const entry = stored.get(name);
      expect(entry.properties, name).toEqual(properties);
      this.cache ??= new Map();
      const key = JSON.stringify(entry.geometry);
      if (!this.cache.has(key)) this.cache.set(key, this.figure(entry.geometry));
      expectSameFigure(this.cache.get(key), figure, name);
    }
  }
}

/** Draws operations that name what the dataset has now. */
export function operationSource(seed, size) {
  const numbers = fc.sample(fc.noBias(fc.nat(2 ** 30)), { numRuns: 50_000, seed });
  const below = (count) => numbers.pop() % count;
  const pick = (items) => items[below(items.length)];
  const near = ([x, y]) => [x, y].map((value) => Math.max(0, Math.min(size, Math.round(value) + below(7) - 3)));
  const anywhere = () => [below(size + 1), below(size + 1)];
  const path = (count, start = anywhere()) => range(count).map(() => near(start));
  const line = () => ({ type: "LineString", coordinates: below(4) ? path(2 + below(3)) : [anywhere(), anywhere()] });
  const box = ([[a, b], [c, d]]) => [
    [a, b],
    [c, b],
    [c, d],
    [a, d],
  ];
  function polygon() {
    const rings = [
      below(2) ? box(below(4) ? path(2) : [anywhere(), anywhere()]) : path(3 + below(2)),
      ...(below(4) ? [] : [path(3)]),
    ];
    const geometry = { type: "Polygon", coordinates: rings.map((ring) => [...ring, ring[0]]) };
    return fromGeoJson(geometry).isValid() ? geometry : polygon();
  }
  const dot = () => ({ type: "Point", coordinates: anywhere() });
  const several = (type, make) => () => {
    const geometry = { type, coordinates: [make().coordinates, make().coordinates] };
    return type !== "MultiPolygon" || fromGeoJson(geometry).isValid() ? geometry : make();
  };
  const geometry = () =>
    pick([
      polygon,
      polygon,
      polygon,
      line,
      line,
      dot,
      several("MultiPolygon", polygon),
      several("MultiLineString", line),
    ])();
  const overlap = () => pick([undefined, undefined, "take", "yield"]);

  return ({ names, nodes, edges }) => {
    const insert = () => ({
      op: "insert",
      layer: pick(["a", "a", "b"]),
      geometry: geometry(),
      properties: { n: below(9) },
      overlap: overlap(),
    });
    const remove = () => ({ op: "delete", feature: pick(names) });
    const onFeatures = [
      remove,
      names.length > 10 ? remove : insert,
      () => ({ op: "update", feature: pick(names), geometry: below(12) ? geometry() : null, overlap: overlap() }),
      () => ({ op: "update", feature: pick(names), properties: { n: pick([null, 1, 2]), m: pick([null, "x"]) } }),
      () => ({
        op: "split",
        feature: pick(names),
        line: { type: "LineString", coordinates: [[0, below(size)], anywhere(), [size, below(size)]] },
      }),
      () => ({ op: "merge", features: [pick(names), pick(names)], ...(below(3) === 0 && { key: `k${below(1000)}` }) }),
    ];
    const onPrimitives = [
      (node) => ({
        op: "moveNode",
        node: node.id,
        to: near(node.geom.coordinates).map((value) => value + pick([0, 0.5])),
      }),
      (node) => ({
        op: "moveNode",
        node: node.id,
        to: node.geom.coordinates.map((value) => Math.round(4 * value + below(3) - 1) / 4),
      }),
      (_, { geom: { coordinates } }) => {
        const at = pick(coordinates);
        return { op: "moveVertex", at, to: near(at), layers: pick([undefined, undefined, ["a"]]) };
      },
      (node) => ({ op: "removeNode", node: pick(nodes.filter(({ face }) => face !== null).concat(node)).id }),
      (_, { id, geom: { coordinates } }) => ({
        op: "reshapeEdge",
        edge: id,
        geometry: {
          type: "LineString",
          coordinates: [coordinates[0], ...path(below(3), coordinates[0]), coordinates.at(-1)],
        },
      }),
      (
        _,
        {
          id,
          geom: {
            coordinates: [a, b],
          },
        },
      ) => ({ op: "splitEdge", edge: id, point: [(a[0] + b[0]) / 2, (a[1] + b[1]) / 2] }),
      (_, edge) => ({ op: "removeEdge", edge: pick(edges.filter(({ placed }) => placed).concat(edge)).id }),
      (_, edge) => {
        const pairs = nodes
          .map(({ id }) => edges.filter((e) => e.start_node === id || e.end_node === id))
          .filter((at) => at.length === 2);
        return { op: "healEdges", edges: (pick(pairs) ?? [edge, pick(edges)]).map(({ id }) => id) };
      },
      (node) => ({
        op: "addEdge",
        geometry: {
          type: "LineString",
          coordinates: [node.geom.coordinates, ...path(1 + below(2), node.geom.coordinates)],
        },
      }),
      () => ({ op: "addNode", point: anywhere() }),
    ];
    const kind = below(10);
    if (names.length < 3 || (kind < 2 && names.length < 16)) return insert();
    return kind < 6 || edges.length === 0 ? pick(onFeatures)() : pick(onPrimitives)(pick(nodes), pick(edges));
  };
}
