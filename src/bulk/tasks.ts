/** The work of a bulk load that any thread can do. Each task takes plain data, and returns plain data. */
import { encodeRows, type Rows } from "../db/copy/in.js";
import { fromPacket, type Packet, toPacket } from "../files/packet.js";
import type { CurveBook } from "../geometry/curves/curve-book.js";
import { ownDrawing } from "../geometry/curves/record.js";
import type { Section } from "../geometry/curves/segment.js";
import { GRID_RANGE } from "../geometry/grid.js";
import type { Path, Shape } from "../geometry/shape.js";
import { type PackedShapes, ShapeList } from "../geometry/shape-list.js";
import { Complex } from "../kernel/planar/complex.js";
import { findInvalidity } from "../kernel/planar/validity.js";
import { route } from "../kernel/tiles/facts.js";
import { Lot, type PackedLot } from "../kernel/tiles/lot.js";
import type { Counts } from "../kernel/tiles/part.js";
import { sortIntoTiles } from "../kernel/tiles/sort.js";
import { NodedTile, type Rim, type Tile } from "../kernel/tiles/tile.js";
import { type Answers, TilePart } from "../kernel/tiles/tile-part.js";
import type { Tiling } from "../kernel/tiles/tiling.js";
import { curvesFor } from "../profiles/curve-constraints.js";
import { findProfile } from "../profiles/profiles.js";
import { type Losses, lossesIn } from "./losses.js";
import { FeatureLoad, type FeatureTable, PartRows, type RowSettings } from "./part-rows.js";
import { Tracing } from "./tracing.js";

export interface Sorting {
  tiles: [tile: number, lot: Packet<PackedLot>][];
  seam: PackedLot;
  isOnGrid: boolean;
}

export interface TileInput {
  lots: Packet<PackedLot>[];
  tile: number;
  tiling: Tiling;
  heard: Float64Array;
  isOnGrid: boolean | undefined;
  profile: string;
  /** Set on a tile's first run. If it has something to tell its neighbours, they will have for it, so it stops there. */
  isFirst: boolean;
}

export interface TileOutput {
  state: Packet<{ tile: Tile; lot: PackedLot }>;
  questions: Packet<Float64Array>;
  rim: Rim;
  losses: Losses;
}

export interface Encoding {
  state: TileOutput["state"];
  before: Counts;
  answers: Answers;
  /** Those of the seam's features that come near. */
  sections: Section[];
  settings: RowSettings;
}

export const TASKS = {
  /** Which shapes are invalid, as they were read. Undefined if they cannot be judged yet. */
  judge(packet: Packet<PackedShapes>): Set<number> | undefined {
    const shapes = ShapeList.unpack(fromPacket(packet));
    const isPlain = shapes.segments.size + shapes.polyhedra.size === 0;
    if (!isPlain || !shapes.xy.view().every((value) => Math.abs(value) < GRID_RANGE)) return undefined;
    const faults = new Set<number>();
    for (let s = 0; s < shapes.length; s++) if (findInvalidity(shapes, s)) faults.add(s);
    return faults;
  },

  sort(input: { lot: Packet<PackedLot>; tiling: Tiling; hasCurves: boolean }, book: CurveBook): Sorting {
    const lot = Lot.unpack(fromPacket(input.lot));
    const { tiles, seam, isOnGrid } = sortIntoTiles(lot, input.tiling, book, input.hasCurves);
    return { tiles: [...tiles].map(([tile, own]) => [tile, toPacket(own.pack())]), seam: seam.pack(), isOnGrid };
  },

  buildTile(input: TileInput, book: CurveBook): { told: Float64Array; built?: TileOutput } {
    const { tiling, heard, isOnGrid } = input;
    const { grid } = book;
    const lot = Lot.join(input.lots.map(fromPacket));
    const noded = new NodedTile(lot, { box: tiling.boxes[input.tile], grid, isOnGrid, heard });
    const { told } = noded;
    if (input.isFirst && route(told, tiling, input.tile).size > 0) return { told };
    const curves = curvesFor(findProfile(input.profile), book, [...lot.lines.sections.values()].flat());
    const { tile, rim, questions } = noded.build(curves);
    const state = toPacket({ tile, lot: lot.packLightly() });
    const losses = lossesIn(lot, new Complex(tile.parts, grid));
    return { told, built: { state, questions: toPacket(questions), rim, losses } };
  },

  encodeTile(input: Encoding, book: CurveBook): { rows: Rows[]; holes: Map<number, Path[]> } {
    const { before, answers, sections, settings } = input;
    const state = fromPacket(input.state);
    const part = new TilePart(state.tile, book.grid, before, answers);
    const tracing = new Tracing(Lot.unpack(state.lot), part.complex, settings.tolerance, book, sections);
    return { rows: new PartRows(part, tracing, settings).loads().flatMap(encodeRows), holes: part.holes() };
  },

  /** Features that keep their own geometry, or what that was repaired to, which goes by id. */
  encodeFeatures(
    input: { lot: Packet<PackedLot>; repaired: Map<number, Shape>; target: FeatureTable; srid: number },
    book: CurveBook,
  ): Rows[] {
    const lot = Lot.unpack(fromPacket(input.lot));
    const feature = (f: number): Shape | null => input.repaired.get(lot.ids.data[f]) ?? lot.shapes.get(f);
    const drawer = { lot, feature: (f: number) => ownDrawing(feature(f), book), loans: () => [] };
    return encodeRows(new FeatureLoad(drawer, input.target, input.srid));
  },
};
