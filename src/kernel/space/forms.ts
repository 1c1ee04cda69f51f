/** Ways to write a sheet that depend only on its coordinates. */
import { turned } from "../../geometry/space/facet.js";
import { compareVecs, type Vec } from "../../geometry/space/vector.js";
import { type Sheet, type Soup, viewOf } from "./soup.js";
import { triangulate } from "./triangulate.js";

/** The one way to write some rings, whichever way round and from wherever they start. `sign` is -1 if it turns them. */
export function formOf({ vertices }: Soup, given: number[][]): { key: string; rings: number[][]; sign: number } {
  const order = (v: number, w: number): number => compareVecs(vertices[v], vertices[w]);
  const fromLeast = (ring: number[]): number[] => {
    const least = ring.reduce((best, v, i) => (order(v, ring[best]) < 0 ? i : best), 0);
    return ring.slice(least).concat(ring.slice(0, least));
  };
  const first = fromLeast(given[0] ?? []);
  const sign = first.length > 0 && order(first[1], first[first.length - 1]) > 0 ? -1 : 1;
  const [outer = [], ...holes] = (sign > 0 ? given : turned(given)).map(fromLeast);
  const rings = [outer, ...holes.sort((a, b) => order(a[0], b[0]) || order(a[1], b[1]))];
  return { key: rings.join(" "), rings, sign };
}

/** Those of a piece of a sheet, facing as that does. */
export function trianglesOf(soup: Soup, sheet: Sheet, given: number[][]): number[][][] {
  const { rings, sign } = formOf(soup, given);
  const view = viewOf(sheet);
  const flat = new Map(rings.flat().map((v): [number, Vec] => [v, [...view(soup.vertices[v]), 0]]));
  const numbers = new Map([...flat].map(([v, at]) => [at, v]));
  const triangles = triangulate(rings.map((ring) => ring.map((v) => flat.get(v) as Vec)));
  const numbered = triangles.map((corners) => corners.map((at) => numbers.get(at) as number));
  return (sign > 0 ? numbered : turned(numbered)).map((ring) => [ring]);
}
