/** Tells from a projected system's area of use whether coordinates belong to it. */
import type { Box } from "../box.js";
import type { CrsDefinition } from "./definition.js";
import { AREA_STEP, AREAS } from "./epsg-tables.js";

/** In metres: the least and the most by which honest data is taken to overrun an area. Whole countries are mapped in one zone of UTM. */
const [LEAST_OVERRUN, MOST_OVERRUN] = [100_000, 2_200_000];
/** Swapped coordinates must be so many times nearer to the area. */
const NEARER = 10;

function areaOf({ ids }: CrsDefinition): number[] | undefined {
  const code = ids.findLast(({ authority }) => authority === "EPSG")?.code;
  const steps = code && new RegExp(`\\s${code}\\s[^=]*=(\\S+)`).exec(AREAS)?.[1];
  return steps ? steps.split(",").map((count) => Number(count) * AREA_STEP) : undefined;
}

const gapBetween = (a: number[], b: number[]): number =>
  Math.hypot(Math.max(0, a[0] - b[2], b[0] - a[2]), Math.max(0, a[1] - b[3], b[1] - a[3]));

/** Whether all of a box is in the system's area. */
export function liesInArea(crs: CrsDefinition, [west, south, east, north]: Box): boolean {
  const area = areaOf(crs);
  return !!area && west >= area[0] && south >= area[1] && east <= area[2] && north <= area[3];
}

/** Whether all of a box is far from the system's area, and all of it would be in or near that with x and y exchanged. */
export function seemsSwapped(crs: CrsDefinition, box: Box): boolean {
  const area = areaOf(crs);
  if (!area) return false;
  const radius = (Math.hypot(area[2] - area[0], area[3] - area[1]) / 2) * crs.unit;
  const gap = gapBetween(area, box);
  if (gap * crs.unit <= Math.min(Math.max(radius, LEAST_OVERRUN), MOST_OVERRUN)) return false;
  const [west, south, east, north] = box;
  return [west, east].every((x) => [south, north].every((y) => gapBetween(area, [y, x, y, x]) * NEARER < gap));
}
