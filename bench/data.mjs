// Seeded test data in EPSG:32633, rounded to millimetres.
import { appendFileSync, writeFileSync } from "node:fs";

const ORIGIN = [500_000, 5_000_000];
const SPACING = 100;

/** Park and Miller's generator, giving numbers from -1 to 1. */
export function randomNumbers(seed) {
  let state = seed;
  return () => {
    state = (state * 48271) % 2147483647;
    return state / 2 ** 30 - 1;
  };
}

const toWorld = (point) => point.map((value, axis) => Number((ORIGIN[axis] + value).toFixed(3)));

/** Rings of 20 vertices that tile a square: a bent lattice with five steps to each cell's side. */
function cells(count) {
  const across = Math.round(Math.sqrt(count));
  const random = randomNumbers(7);
  const corners = Array.from({ length: (across + 1) ** 2 }, (_, n) =>
    [n % (across + 1), Math.floor(n / (across + 1))].map((place) => SPACING * (place + 0.2 * random())),
  );
  const sides = new Map();
  const between = (a, b) => {
    if (a > b) return between(b, a).toReversed();
    const step = (k) => corners[a].map((from, axis) => from + ((corners[b][axis] - from) * k) / 5 + 2 * random());
    if (!sides.has(`${a} ${b}`)) sides.set(`${a} ${b}`, [1, 2, 3, 4].map(step));
    return sides.get(`${a} ${b}`);
  };
  return Array.from({ length: across ** 2 }, (_, n) => {
    const first = n + Math.floor(n / across);
    const walk = [first, first + 1, first + across + 2, first + across + 1];
    return [...walk.flatMap((corner, i) => [corners[corner], ...between(corner, walk[(i + 1) % 4])]), corners[first]];
  });
}

const polygon = (ring) => ({ type: "Polygon", coordinates: [ring.map(toWorld)] });

export const SHAPES = {
  /** A coverage: each parcel shares its four sides. */
  parcels: (count) => cells(count).map(polygon),
  /** The same parcels at half their size, so that none touches another. */
  islands: (count) =>
    cells(count).map((ring) =>
      polygon(ring.map((point) => point.map((value, axis) => value / 2 + (ring[0][axis] + ring[10][axis]) / 4))),
    ),
  /** Straight lines of 50 to 250 m, strewn at one to the hectare. */
  lines(count) {
    const random = randomNumbers(11);
    return Array.from({ length: count }, () => {
      const [x, y] = [0, 1].map(() => (Math.sqrt(count) * SPACING * (random() + 1)) / 2);
      const [angle, half] = [Math.PI * random(), 75 + 50 * random()];
      return {
        type: "LineString",
        coordinates: [-half, half].map((r) => toWorld([x + r * Math.cos(angle), y + r * Math.sin(angle)])),
      };
    });
  },
};

const circle = (radius, count, [x, y] = [0, 0]) =>
  Array.from({ length: count + 1 }, (_, i) => {
    const angle = (2 * Math.PI * (i % count)) / count;
    return [x + radius * Math.cos(angle), y + radius * Math.sin(angle)];
  });

const lineOf = (...points) => ({ type: "LineString", coordinates: points.map(toWorld) });

/** Shapes that a careless algorithm takes quadratic time for. */
export const AWKWARD = {
  "one polygon of a million vertices"() {
    const random = randomNumbers(3);
    const ring = circle(200_000, 1_000_000).map((point) => point.map((value) => value + 0.3 * random()));
    return [polygon(ring.with(-1, ring[0]))];
  },
  "one polygon with 100,000 holes"() {
    const holes = Array.from({ length: 100_000 }, (_, n) =>
      circle(30, 8, [100 * (n % 400), 100 * Math.floor(n / 400)]).reverse(),
    );
    return [
      {
        type: "Polygon",
        coordinates: [circle(60_000, 8, [20_000, 12_500]), ...holes].map((ring) => ring.map(toWorld)),
      },
    ];
  },
  "10,000 nested rings": () =>
    Array.from({ length: 10_000 }, (_, n) => ({
      type: "Polygon",
      coordinates: [circle(10 * n + 20, 50), circle(10 * n + 10, 50).reverse()].map((ring) => ring.map(toWorld)),
    })),
  /** The long ones run side by side, so that each has the box of all. */
  "2,000 long diagonals among 100,000 short lines"() {
    const random = randomNumbers(5);
    const short = Array.from({ length: 100_000 }, () => {
      const [x, y] = [0, 1].map(() => 50_000 * (random() + 1));
      return lineOf([x, y], [x + 10 * random(), y + 10 * random()]);
    });
    return short.concat(
      Array.from({ length: 2000 }, (_, n) => lineOf([25 * n - 25_000, 0], [25 * n + 75_000, 100_000])),
    );
  },
  "10,000 lines at one node": () =>
    circle(50_000, 10_000)
      .slice(1)
      .map((end) => lineOf([0, 0], end)),
  "100,000 parcels, shuffled"() {
    const random = randomNumbers(9);
    return SHAPES.parcels(100_000)
      .map((parcel) => [random(), parcel])
      .sort(([a], [b]) => a - b)
      .map(([, parcel]) => parcel);
  },
};

/** Lines that all cross each other. */
export const tangle = (count) =>
  Array.from({ length: count }, (_, n) => (n % 2 ? lineOf([n, 0], [n + 1, count]) : lineOf([0, n], [count, n + 1])));

export function writeData(path, geometries) {
  const crs = '{"type":"name","properties":{"name":"urn:ogc:def:crs:EPSG::32633"}}';
  writeFileSync(path, `{"type":"FeatureCollection","crs":${crs},"features":[\n`);
  for (let from = 0; from < geometries.length; from += 10_000) {
    const features = geometries
      .slice(from, from + 10_000)
      .map((geometry, i) =>
        JSON.stringify({ type: "Feature", id: from + i + 1, properties: { zone: `z${(from + i) % 7}` }, geometry }),
      );
    appendFileSync(path, `${from > 0 ? ",\n" : ""}${features.join(",\n")}`);
  }
  appendFileSync(path, "\n]}\n");
  return path;
}
