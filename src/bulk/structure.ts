/** Makes the complex of a whole dataset tile by tile, and then its rows. Only the seam and the tiles at work are in memory. */
import { encodeRows, type Rows } from "../db/copy/in.js";
import { Records, type Ticket } from "../files/records.js";
import type { Box } from "../geometry/box.js";
import type { CurveBook } from "../geometry/curves/curve-book.js";
import { ShapeList } from "../geometry/shape-list.js";
import type { Complex } from "../kernel/planar/complex.js";
import { Assembly } from "../kernel/tiles/assembly.js";
import { Ledger } from "../kernel/tiles/facts.js";
import { INVALID, Lot, type PackedLot } from "../kernel/tiles/lot.js";
import type { Counts } from "../kernel/tiles/part.js";
import { Seam } from "../kernel/tiles/seam.js";
import { SnappedShapes } from "../kernel/tiles/snap-all.js";
import { TilePart } from "../kernel/tiles/tile-part.js";
import { cutPlane, ONE_TILE, type Tiling } from "../kernel/tiles/tiling.js";
import { type Problem, problem } from "../problems/problem.js";
import type { Settings } from "../profiles/settings.js";
import type { Crew } from "./crew.js";
import { type Losses, lossesIn } from "./losses.js";
import { Lots } from "./lots.js";
import { type FeatureTable, PartRows } from "./part-rows.js";
import { SIZES, tileCount } from "./sizes.js";
import type { Encoding, TileOutput } from "./tasks.js";
import { Tracing } from "./tracing.js";

export interface Building {
  settings: Pick<Settings, "profile" | "tolerance">;
  book: CurveBook;
  crew: Crew;
  /** If the dataset has had primitives, the ids that the new ones follow on. */
  lastIds?: Counts;
  /** What is done to curves beforehand. Those of a complex are to be kept as they are. By default they are shared, and bent. */
  curves?: "keep" | "bend";
}

/** What a run of the kernel takes for each given vertex, roughly. */
const RUN_BYTES = 80;

type Progress = (fraction: number) => void;

/** The features of each tile, and of the seam. */
interface Division {
  tiling: Tiling;
  lotsOf(tile: number): Uint8Array[];
  seam: Lot;
  isOnGrid?: boolean;
}

interface KeptTile extends Pick<TileOutput, "rim" | "losses"> {
  state: Ticket<NonNullable<TileOutput["state"]["of"]>>;
  questions: Ticket<Float64Array>;
}

export class Structure {
  /** By id. */
  readonly losses: Losses;

  private constructor(
    private readonly building: Building,
    private readonly records: Records,
    private readonly tiling: Tiling,
    private readonly tiles: Omit<KeptTile, "rim">[],
    private readonly seam: Seam,
    readonly isEuclidean: boolean,
    /** The most vertices that have been in memory at once, if that was more than a tile may have. */
    private readonly longestRun: number,
  ) {
    this.losses = new Map([...tiles.flatMap(({ losses }) => [...losses]), ...lossesIn(seam.lot, seam.complex)]);
  }

  get lastIds(): Counts {
    return this.seam.counts;
  }

  /** The caller closes it. */
  static async build(given: Lots, building: Building, onProgress?: Progress): Promise<Structure> {
    const [sorted, records] = [new Records(), new Records()];
    const lots =
      (given.hasCurves && building.curves !== "keep") || building.settings.tolerance > 0
        ? snapAll(given, building)
        : given;
    try {
      const division = await divide(lots, building, sorted);
      const { tiles, seam } = await buildTiles(division, building, records, onProgress);
      const kept = tiles.map(({ rim, ...rest }) => rest);
      const isEuclidean = !lots.hasCurves && !building.book.isGeographic;
      const longest = lots !== given || tiles.length === 1 ? lots.sample.total : division.seam.shapes.vertexCount;
      return new Structure(
        building,
        records,
        division.tiling,
        kept,
        seam,
        isEuclidean,
        longest > SIZES.tile.least ? longest : 0,
      );
    } catch (error) {
      records.close();
      throw error;
    } finally {
      sorted.close();
      if (lots !== given) lots.close();
    }
  }

  /** The rows of the features, the primitives and the links. */
  async *rows(target: FeatureTable, srid: number, onProgress?: Progress): AsyncGenerator<Rows> {
    const { seam, records, tiles, isEuclidean } = this;
    const { book, crew } = this.building;
    const settings = { target, srid, tolerance: this.building.settings.tolerance, isEuclidean };
    const tracing = new Tracing(seam.lot, seam.complex, settings.tolerance, book);
    const sections = [...tracing.sections.values()].flat();
    const inputOf = (t: number): Encoding => ({
      state: records.get(tiles[t].state),
      before: seam.before[t],
      answers: seam.answer(records.read(tiles[t].questions)),
      sections: book.within(sections, this.tiling.boxes[t].map((cell) => book.grid.fromCells(cell)) as Box),
      settings,
    });
    seam.holes.clear();
    for await (const [t, encoded] of crew.each(tiles.keys(), (t) => crew.run("encodeTile", inputOf(t), book))) {
      seam.addHoles(encoded.holes);
      yield* encoded.rows;
      onProgress?.((t + 1) / tiles.length);
    }
    for (const load of new PartRows(seam, tracing, settings).loads()) yield* encodeRows(load);
  }

  /** A warning, if large features have made one run of the kernel need more than so many megabytes. */
  overBudget(megabytes = Infinity): Problem[] {
    const needed = Math.ceil((this.longestRun * RUN_BYTES) / 1e6);
    if (needed <= megabytes) return [];
    const message = `one part of the work needed about ${needed} MB, not ${megabytes}, because large features, a tolerance or curves kept it from being divided`;
    const hint = "The result is whole. To need less, cut features that span many others into parts.";
    return [problem("over-budget", message, { hint })];
  }

  /** Requires: the features' ids run from 1 to `featureCount`, and those of the primitives from 1 too. */
  assemble(featureCount: number, vertices: number): Complex {
    const { seam, records } = this;
    const { grid } = this.building.book;
    const assembly = new Assembly(seam.counts, vertices);
    for (const [t, { state, questions }] of this.tiles.entries()) {
      const { tile, lot } = records.read(state);
      assembly.add(new TilePart(tile, grid, seam.before[t], seam.answer(records.read(questions))), Lot.unpack(lot));
    }
    assembly.add(seam, seam.lot);
    return assembly.finish(featureCount, grid);
  }

  close(): void {
    this.records.close();
  }
}

/** The same features, with their curves shared and their lines snapped. That has all their coordinates in memory. */
function snapAll(given: Lots, { settings, book, curves }: Building): Lots {
  const [shapes, invalid] = [new ShapeList(), new Set<number>()];
  for (const lot of given) {
    for (const f of lot.invalid()) invalid.add(shapes.length + f);
    for (let f = 0; f < lot.length; f++) shapes.copy(lot.shapes, f);
  }
  const all = new SnappedShapes(shapes, invalid, settings.tolerance, book, curves !== "bend");
  const lots = new Lots();
  let first = 0;
  for (const lot of given) {
    lot.snapped = all.slice(first, first + lot.length);
    lot.states.adopt(lot.states.view().map((state, f) => (all.invalid.has(first + f) ? INVALID : state)));
    lots.add(lot);
    first += lot.length;
  }
  return lots;
}

/** If most vertices would be the seam's, tiles would only add to the work. */
async function divide(lots: Lots, { book, crew }: Building, records: Records): Promise<Division> {
  const numbers = lots.places();
  const whole = { tiling: ONE_TILE, lotsOf: () => numbers.map((i) => lots.packet(i)), seam: new Lot() };
  const tiling = cutPlane(lots.sample, book.grid, tileCount(lots.sample.total));
  if (tiling.boxes.length === 1) return whole;
  crew.expect(lots.sample.total);
  const tickets = tiling.boxes.map((): Ticket<PackedLot>[] => []);
  const seams: PackedLot[] = [];
  let [isOnGrid, onSeam] = [true, 0];
  const { hasCurves } = lots;
  for await (const [, sorting] of crew.each(numbers, (i) =>
    crew.run("sort", { lot: lots.packet(i), tiling, hasCurves }, book),
  )) {
    for (const [tile, packet] of sorting.tiles) tickets[tile].push(records.put(packet));
    seams.push(sorting.seam);
    isOnGrid &&= sorting.isOnGrid;
    onSeam += sorting.seam.shapes.xy.length / 2;
    if (onSeam > SIZES.mostOnSeam * lots.sample.total) return whole;
  }
  return {
    tiling,
    lotsOf: (tile) => tickets[tile].map((ticket) => records.get(ticket)),
    seam: Lot.join(seams),
    isOnGrid,
  };
}

/** Runs the tiles until each has heard all that concerns it, also from the seam. */
async function buildTiles(
  division: Division,
  { settings: { profile }, book, crew, lastIds = { nodes: 0, edges: 0, faces: 0 } }: Building,
  records: Records,
  onProgress?: Progress,
): Promise<{ tiles: KeptTile[]; seam: Seam }> {
  const { tiling, isOnGrid } = division;
  const ledger = new Ledger(tiling);
  const tiles: KeptTile[] = [];
  const done = new Set<number>();
  for (let isFirst = true; ; isFirst = false) {
    const start = (tile: number): ReturnType<typeof crew.run<"buildTile">> =>
      crew.run(
        "buildTile",
        { lots: division.lotsOf(tile), tile, tiling, heard: ledger.take(tile), isOnGrid, profile, isFirst },
        book,
      );
    for await (const [t, { told, built }] of crew.each([...ledger.stale], start)) {
      ledger.record(told, t);
      if (built) tiles[t] = { ...built, state: records.put(built.state), questions: records.put(built.questions) };
      else ledger.stale.add(t);
      onProgress?.((built ? done.add(t) : done).size / tiling.boxes.length);
    }
    if (ledger.stale.size > 0) continue;
    const rims = tiles.map(({ rim }) => rim);
    const seam = new Seam(division.seam, rims, book.grid, { heard: ledger.all(), isOnGrid, lastIds });
    ledger.record(seam.told);
    if (ledger.stale.size === 0) return { tiles, seam };
  }
}
