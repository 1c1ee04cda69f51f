/** Cuts shapes to a tile, and rounds them to its cells. */
import { clipPolygon, clipPolyline } from "lineclip";
import { type Box, boxOf } from "../../../geometry/box.js";
import type { Path, Position, Shape } from "../../../geometry/shape.js";
import { freeName } from "../../../values/free-name.js";
import { cursorOn, readProperties } from "../../../values/json/values.js";
import type { Property } from "../../../values/values.js";
import { textValue } from "../../../values/values.js";
import { encodeTile, type TileFeature } from "./encode.js";
import { BUFFER, EXTENT, type Window } from "./grid.js";

export interface TileItem {
  layer: string;
  shape: Shape;
  /** Undefined for a box that stands for several small areas. */
  feature?: { id: number; key: string; properties: string };
}

const BOUNDS: Box = [-BUFFER, -BUFFER, EXTENT + BUFFER, EXTENT + BUFFER];
/** Merged areas are drawn on a raster with so many cells a side. */
const CELLS = 256;

const isInside = ([x, y]: Position): boolean => x >= BOUNDS[0] && y >= BOUNDS[1] && x <= BOUNDS[2] && y <= BOUNDS[3];

export class TilePainter {
  private readonly layers = new Map<string, { features: TileFeature[]; raster?: Uint8Array }>();

  constructor(private readonly project: Window["project"]) {}

  /** `turn` is added to each x. */
  add({ layer: name, shape, feature }: TileItem, turn: number): void {
    const layer = this.layers.get(name) ?? { features: [] };
    this.layers.set(name, layer);
    const place = (xy: Path): Position[] => {
      const positions: Position[] = [];
      for (let i = 0; i < xy.length; i += 2) positions.push(this.project(xy[i] + turn, xy[i + 1]));
      return positions;
    };
    if (!feature) {
      layer.raster ??= new Uint8Array(CELLS * CELLS);
      mark(layer.raster, boxOf(shape.polygons.flat().flatMap(place).flat()));
      return;
    }
    const points = shape.points.flatMap(place).filter(isInside).map(round);
    const parts: [TileFeature["type"], Position[][]][] = [
      ["points", points.length > 0 ? [points] : []],
      ["lines", shape.lines.flatMap((xy) => cutLine(place(xy)))],
      ["rings", shape.polygons.flatMap((rings) => cutPolygon(rings.map(place)))],
    ];
    for (const [type, paths] of parts)
      if (paths.length > 0) layer.features.push({ id: feature.id, type, paths, properties: propertiesOf(feature) });
  }

  finish(): Uint8Array {
    const layers = [...this.layers].flatMap(([name, { features, raster }]) => {
      const paths = raster ? runsOf(raster) : [];
      const merged: TileFeature[] = paths.length > 0 ? [{ type: "rings", paths, properties: [] }] : [];
      return merged.length + features.length > 0 ? { name, features: merged.concat(features) } : [];
    });
    return encodeTile(layers.sort((a, b) => (a.name < b.name ? -1 : 1)));
  }
}

/** A field that is called "key" gives way to the feature's key. */
function propertiesOf({ key, properties }: NonNullable<TileItem["feature"]>): Property[] {
  const own = readProperties(cursorOn(properties));
  const namesake = own.find(({ name }) => name === "key");
  if (namesake) namesake.name = freeName("key", (taken) => own.some(({ name }) => name === taken), 63);
  return [...own, { name: "key", ...textValue(key) }];
}

const round = ([x, y]: Position): Position => [Math.round(x), Math.round(y)];

function withoutRepeats(path: Position[]): Position[] {
  return path.map(round).filter(([x, y], i, all) => i === 0 || x !== all[i - 1][0] || y !== all[i - 1][1]);
}

function cutLine(line: Position[]): Position[][] {
  return (line.every(isInside) ? [line] : clipPolyline(line, BOUNDS))
    .map(withoutRepeats)
    .filter(({ length }) => length > 1);
}

/** A shell has a positive area in the tile's coordinates, and a hole a negative one. */
function cutPolygon(rings: Position[][]): Position[][] {
  const kept: Position[][] = [];
  for (const [r, whole] of rings.entries()) {
    const cut = whole.every(isInside) ? whole : clipPolygon(whole, BOUNDS);
    const ring = withoutRepeats(cut.length > 0 ? [...cut, cut[0]] : []);
    const area = ring.reduce((sum, [x, y], i) => (i > 0 ? sum + ring[i - 1][0] * y - x * ring[i - 1][1] : 0), 0);
    if (area === 0 && r === 0) break;
    if (area !== 0) kept.push(area > 0 === (r === 0) ? ring : ring.reverse());
  }
  return kept;
}

function mark(raster: Uint8Array, box: Box): void {
  const [west, top, east, bottom] = box.map((value) => Math.floor((value * CELLS) / EXTENT));
  for (let row = Math.max(0, top); row <= Math.min(CELLS - 1, bottom) && east >= 0 && west < CELLS; row++)
    raster.fill(1, row * CELLS + Math.max(0, west), row * CELLS + Math.min(CELLS, east + 1));
}

/** A rectangle for each run of cells in a row. */
function runsOf(raster: Uint8Array): Position[][] {
  const size = EXTENT / CELLS;
  const rings: Position[][] = [];
  for (let row = 0; row < CELLS; row++) {
    const cells = raster.subarray(row * CELLS, (row + 1) * CELLS);
    for (let from = cells.indexOf(1); from >= 0; ) {
      const end = cells.indexOf(0, from);
      const [west, top, east, bottom] = [from, row, end < 0 ? CELLS : end, row + 1].map((cell) => cell * size);
      const corners = [west, top, east, top, east, bottom, west, bottom, west, top];
      rings.push([0, 2, 4, 6, 8].map((i) => [corners[i], corners[i + 1]]));
      from = end < 0 ? end : cells.indexOf(1, end);
    }
  }
  return rings;
}
