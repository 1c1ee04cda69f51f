/** The two grids of tiles: the web's, and one in the dataset's own coordinates that does not depend on its data. */

import { crsOfSrid } from "../../../catalog/crs/systems.js";
import type { Session } from "../../../db/session.js";
import { type Box, isEmptyBox } from "../../../geometry/box.js";
import { type Crs, isGeographic } from "../../../geometry/crs/system.js";
import { Grid } from "../../../geometry/grid.js";
import type { Position } from "../../../geometry/shape.js";
import { invalidArgument } from "../../../problems/problem.js";
import { boxInDataset, turnsOf } from "../boxes.js";

export const GRIDS = ["mercator", "native"] as const;

export interface TileAddress {
  grid: (typeof GRIDS)[number];
  z: number;
  x: number;
  y: number;
}

/** The side of a tile in its own whole units, and how far geometry goes on past it. */
export const [EXTENT, BUFFER] = [4096, 64];

export const MERCATOR_ZOOM = 24;
const EQUATOR_METRES = 40_075_017;

/** The native grid is a square about the origin, with a power of two as its side. */
export function nativeGrid(crs: Crs, resolution: number): { half: number; maxZoom: number } {
  const half = isGeographic(crs) ? 512 : 2 ** Math.ceil(Math.log2(new Grid(resolution).limit));
  return { half, maxZoom: Math.max(0, Math.floor(Math.log2((2 * half) / (EXTENT * resolution)))) };
}

/** How a tile sees the dataset. */
export interface Window {
  /** In the dataset's coordinates, each with what to add to an x in it. */
  parts: { box: Box; turn: number }[];
  /** If set, the parts are right only while all data is in here. */
  within?: Box;
  /** About how wide the tile is, in the dataset's units. */
  width: number;
  /** If `project` does not take the dataset's coordinates: their system, the one that it takes, and the tile's box in that. */
  moved?: { from: Crs; to: Crs; box: Box };
  project(x: number, y: number): Position;
}

export function checkAddress({ grid, z, x, y }: TileAddress, crs: Crs, resolution: number): void {
  if (grid === "mercator" && crs.srid === 0)
    throw invalidArgument("local coordinates have no place in Web Mercator", "Ask for grid=native.");
  const most = grid === "native" ? nativeGrid(crs, resolution).maxZoom : MERCATOR_ZOOM;
  if (![z, x, y].every(Number.isSafeInteger) || Math.min(z, x, y) < 0 || z > most || Math.max(x, y) >= 2 ** z)
    throw invalidArgument(
      "there is no such tile",
      `The zoom is from 0 to ${most}, and x and y are below 2 to that power.`,
    );
}

const MARGIN = BUFFER / EXTENT;

export function nativeWindow({ z, x, y }: TileAddress, crs: Crs, resolution: number): Window {
  const { half } = nativeGrid(crs, resolution);
  const width = (2 * half) / 2 ** z;
  const [west, north, margin] = [x * width - half, half - y * width, MARGIN * width];
  return {
    parts: [{ box: [west - margin, north - width - margin, west + width + margin, north + margin], turn: 0 }],
    width,
    project: (east, up) => [((east - west) / width) * EXTENT, ((north - up) / width) * EXTENT],
  };
}

export async function mercatorWindow(
  session: Session,
  { z, x, y }: TileAddress,
  crs: Crs,
  extent: () => Promise<Box>,
): Promise<Window> {
  const count = 2 ** z;
  const radians = Math.PI / 180;
  const longitude = (column: number): number => (360 * column) / count - 180;
  const latitude = (row: number): number => Math.atan(Math.sinh(Math.PI * (1 - (2 * row) / count))) / radians;
  const box: Box = [longitude(x - MARGIN), latitude(y + 1 + MARGIN), longitude(x + 1 + MARGIN), latitude(y - MARGIN)];
  const project = (east: number, north: number): Position => {
    const row = (1 - Math.asinh(Math.tan(Math.max(-89.9, Math.min(89.9, north)) * radians)) / Math.PI) / 2;
    return [(((east + 180) / 360) * count - x) * EXTENT, (row * count - y) * EXTENT];
  };
  const equator = isGeographic(crs) ? 360 : EQUATOR_METRES / (crs.definition?.unit || 1);
  const seen = { project, width: (equator / count) * Math.cos(latitude(y + 0.5) * radians) };
  if (crs.srid === 4326)
    return { ...seen, parts: turnsOf(box, crs).map((part) => ({ box: part, turn: Math.round(box[0] - part[0]) })) };
  const within = await extent();
  const moved = { from: crs, to: await crsOfSrid(session, 4326), box };
  const part = await boxInDataset(session, box, moved.to, { crs, box: within });
  return { ...seen, moved, within, parts: isEmptyBox(part) ? [] : [{ box: part, turn: 0 }] };
}
