/**
 * A tile is the part of a dataset that is checked in one go.
 *
 * Within its boxes it has every node and edge, so what happens at one place is checked there. It also **owns** some faces
 * and features, and has all that they are made of, wherever that lies. Any other row is there only as context.
 */

import Flatbush from "flatbush";
import type { DatasetRow } from "../../db/schema/tables.js";
import type { Box } from "../../geometry/box.js";
import type { Problem } from "../../problems/problem.js";

/** A feature with more faces comes with its outline alone. */
export const MOST_FACES = 2000;

export type Table =
  | "faceIds"
  | "faces"
  | "nodes"
  | "edges"
  | "directedEdges"
  | "features"
  | "placements"
  | "placementLinks"
  | "featureNodes"
  | "featureEdges"
  | "featureFaces"
  | "borders";

/** All that a thread needs. Coordinates are the dataset's. */
export interface Tile {
  dataset: DatasetRow;
  boxes: Box[];
  /** Slivers and near misses are those within this distance. */
  near: number;
  /** Directed edges of the universe whose rings no other tile has seen whole. */
  shore: number[];
  rows: Partial<Record<Table, Uint8Array<ArrayBuffer>>>;
}

/** A feature's polygons, for GEOS to judge. */
export interface Surface {
  name: string;
  wkb: Uint8Array;
}

export interface TileResult {
  findings: Problem[];
  surfaces?: Surface[];
  /** What a feature in doubt needs cannot be known, so nothing within these boxes counts as needless. */
  excused: Box[];
  /** The directed edges of the universe whose rings leave the tile. */
  shore: number[];
  checked: { nodes: number; edges: number; faces: number; features: number };
}

/** Whether a position is in any of the boxes. */
export function boxTest(boxes: readonly Box[]): (x: number, y: number) => boolean {
  if (boxes.length < 2) {
    const [west, south, east, north] = boxes[0] ?? [1, 1, 0, 0];
    return (x, y) => x >= west && x <= east && y >= south && y <= north;
  }
  const index = new Flatbush(boxes.length);
  for (const box of boxes) index.add(...box);
  index.finish();
  return (x, y) => index.search(x, y, x, y).length > 0;
}
