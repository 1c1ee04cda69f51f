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

const toWorld = ([x, y]) => [Math.round(1000 * (ORIGIN[0] + x)) / 1000, Math.round(1000 * (ORIGIN[1] + y)) / 1000];

/** Rings of 20 vertices that tile a square: a bent lattice with five steps to each cell's side. */
function* cells(count) {
  const across = Math.round(Math.sqrt(count));
  const random = randomNumbers(7);
  const corners = new Float64Array(2 * (across + 1) ** 2).map((_, i) => {
    const place = i & 1 ? Math.floor((i >> 1) / (across + 1)) : (i >> 1) % (across + 1);
    return SPACING * (place + 0.2 * random());
  });
  const corner = (n) => [corners[2 * n], corners[2 * n + 1]];
  const sides = new Map();
  const between = (a, b) => {
    if (a > b) return between(b, a).toReversed();
    const step = (k) => corner(a).map((from, axis) => from + ((corners[2 * b + axis] - from) * k) / 5 + 2 * random());
    const key = 2 * a + Number(b > a + 1);
    const side = sides.get(key) ?? [1, 2, 3, 4].map(step);
    if (!sides.delete(key)) sides.set(key, side);
    return side;
  };
  for (let n = 0; n < across ** 2; n++) {
    const first = n + Math.floor(n / across);
    const walk = [first, first + 1, first + across + 2, first + across + 1];
    const ring = [];
    for (const [i, from] of walk.entries()) ring.push(corner(from), ...between(from, walk[(i + 1) % 4]));
    yield [...ring, ring[0]];
  }
}

const polygon = (ring) => ({ type: "Polygon", coordinates: [ring.map(toWorld)] });

export const SHAPES = {
  /** A coverage: each parcel shares its four sides. */
  parcels: (count) => Array.from(cells(count), polygon),
  /** The same parcels at half their size, so that none touches another. */
  islands: (count) =>
    Array.from(cells(count), (ring) =>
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

/** A square of parcels, one by one. Those of a block of 100 by 100 in its middle go into `block` instead. */
export function* parcelsRound(count, block) {
  const across = Math.round(Math.sqrt(count + 10_000));
  const isInBlock = (place) => Math.abs(place + 0.5 - (across >> 1)) < 50;
  let n = 0;
  for (const ring of cells(across ** 2)) {
    if (isInBlock(n % across) && isInBlock(Math.floor(n / across))) block.push(polygon(ring));
    else yield polygon(ring);
    n++;
  }
}

const circle = (radius, count, [x, y] = [0, 0]) =>
  Array.from({ length: count + 1 }, (_, i) => {
    const angle = (2 * Math.PI * (i % count)) / count;
    return [x + radius * Math.cos(angle), y + radius * Math.sin(angle)];
  });

const lineOf = (...points) => ({ type: "LineString", coordinates: points.map(toWorld) });

function shortLines(count) {
  const random = randomNumbers(5);
  return Array.from({ length: count }, () => {
    const [x, y] = [0, 1].map(() => 50_000 * (random() + 1));
    return lineOf([x, y], [x + 10 * random(), y + 10 * random()]);
  });
}

/** For scale: a line of two vertices has as many rows as a parcel of twenty. */
export const ORDINARY = {
  "100,000 short lines alone": () => shortLines(100_000),
  "10,000 short lines alone": () => shortLines(10_000),
};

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
  "2,000 long diagonals among 100,000 short lines": () =>
    shortLines(100_000).concat(
      Array.from({ length: 2000 }, (_, n) => lineOf([25 * n - 25_000, 0], [25 * n + 75_000, 100_000])),
    ),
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

export function writeData(path, geometries, firstId = 1) {
  const crs = '{"type":"name","properties":{"name":"urn:ogc:def:crs:EPSG::32633"}}';
  writeFileSync(path, `{"type":"FeatureCollection","crs":${crs},"features":[\n`);
  let [n, text] = [0, ""];
  for (const geometry of geometries) {
    const feature = { type: "Feature", id: firstId + n, properties: { zone: `z${n % 7}` }, geometry };
    text += `${n > 0 ? ",\n" : ""}${JSON.stringify(feature)}`;
    if (++n % 10_000 > 0) continue;
    appendFileSync(path, text);
    text = "";
  }
  appendFileSync(path, `${text}\n]}\n`);
  return path;
}
