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
