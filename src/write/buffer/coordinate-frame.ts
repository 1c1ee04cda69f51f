import type { DatasetRow } from "../../db/schema/tables.js";
import { memoryFile } from "../../files/input-file.js";
import { readGeoJsonGeometry } from "../../formats/geojson/read.js";
import { CoordinateCheck, needsSpace } from "../../geometry/coordinates.js";
import { type Crs, isGeographic } from "../../geometry/crs/system.js";
import { namesOtherHeights, withVerticalDatum } from "../../geometry/crs/vertical.js";
import { CurveBook } from "../../geometry/curves/curve-book.js";
import { explainCurve } from "../../geometry/curves/explain.js";
import { drawInSpace, hasUprightArc } from "../../geometry/curves/spatial.js";
import { Grid } from "../../geometry/grid.js";
import { reachOf } from "../../geometry/reach.js";
import {
  blankPath,
  hasHeights,
  hasSegments,
  mapPaths,
  type Ordinate,
  ordinatesOf,
  type Path,
  type Position,
  pathsOf,
  type Shape,
  ShapeError,
  withValuesOf,
} from "../../geometry/shape.js";
import { ShapeList } from "../../geometry/shape-list.js";
import { tidied } from "../../geometry/space/body.js";
import { readHexWkb } from "../../geometry/wkb.js";
import { readWkt } from "../../geometry/wkt.js";
import { prepareCurves } from "../../kernel/curves/prepare.js";
import { withoutBends } from "../../kernel/patch/bends.js";
import { type Reaches, reachesOf } from "../../kernel/patch/reaches.js";
import { type Loan, loansFrom } from "../../kernel/patch/rows.js";
import { cellOf, toFine } from "../../kernel/planar/predicates.js";
import { findInvalidity, type Invalidity } from "../../kernel/planar/validity.js";
import { TopostoreError } from "../../problems/problem.js";
import { measure, unitOfLength } from "../../problems/wording.js";
import { is3d } from "../../profiles/profiles.js";
import { SpaceJudge } from "../../profiles/space-judge.js";
import { storageOf } from "../../profiles/storage.js";
import type { GeometryInput, Point } from "../../requests/changeset.js";
import { malformed } from "../../requests/validate.js";
import { readCrsMember } from "../../values/json/crs-member.js";
import { stringifyJson } from "../../values/json/stringify.js";
import { cursorOn } from "../../values/json/values.js";

const UNSCALED = { toCells: (value: number) => value, fromCells: (value: number) => value };

/** A geometry from a changeset, in cells. */
export interface Given {
  shape: Shape | null;
  invalidity?: Invalidity;
}

export const readGeometry = (input: GeometryInput): ReturnType<typeof readWkt | typeof readGeoJsonGeometry> =>
  typeof input === "string"
    ? readWkt(input)
    : readGeoJsonGeometry(memoryFile("its JSON", Buffer.from(stringifyJson(input))));

/** Converts between a dataset's coordinates and the cells that an edit works in. A free dataset's stay as they are. */
export class CoordinateFrame implements Reaches {
  readonly grid: Pick<Grid, "toCells" | "fromCells">;
  /** Whether features keep the geometry that they are given, so that cells are the dataset's own units. */
  readonly keepsGeometry: boolean;
  readonly is3d: boolean;
  readonly reach: number;
  readonly minReach: number;
  readonly drift: number;
  /** Whether what comes in is snapped from further than the least reach. */
  readonly hasTolerance: boolean;
  /** In cells: how far a vertex may end up from the place that it stands for, also on a curve. */
  readonly slack: number;
  /** The same for a vertex that has not been snapped. */
  readonly minSlack: number;
  /** How far a vertex in space may be from a polygon that it lies on. */
  readonly planarity: number;
  /** Whether the dataset keeps heights, and with them measures. */
  readonly hasHeights: boolean;
  readonly book: CurveBook;
  /** What the edit has had to leave out so far. */
  readonly dropped = new Set<Ordinate>();
  private readonly check: CoordinateCheck;

  constructor(
    readonly crs: Crs,
    private readonly dataset: DatasetRow,
  ) {
    this.keepsGeometry = storageOf(dataset).keepsGeometry;
    this.is3d = is3d(dataset);
    this.grid = this.keepsGeometry ? UNSCALED : new Grid(dataset.resolution);
    this.check = new CoordinateCheck(crs, dataset.resolution);
    this.planarity = isGeographic(crs) ? dataset.resolution : dataset.planarity;
    this.hasHeights = dataset.z !== "none";
    this.book = new CurveBook(crs.definition, dataset);
    ({ reach: this.reach, minReach: this.minReach, drift: this.drift } = reachesOf(this.book, dataset.tolerance));
    this.hasTolerance = !this.keepsGeometry && this.reach > this.minReach;
    const slack = (tolerance: number): number =>
      this.grid.toCells(2 * (reachOf(crs, { ...dataset, tolerance }) + this.book.reach));
    [this.slack, this.minSlack] = [slack(dataset.tolerance), slack(0)];
  }

  toWorld(path: Readonly<Path>): Path {
    const world = blankPath(path.length);
    for (let i = 0; i < path.length; i++) world[i] = this.grid.fromCells(path[i]);
    return withValuesOf(world, path);
  }

  shapeToWorld(shape: Shape): Shape {
    return mapPaths(shape, (path) => this.toWorld(path));
  }

  position(x: number, y: number): Position {
    return [this.grid.fromCells(x), this.grid.fromCells(y)];
  }

  /** The distance between two positions in cells, in words. */
  distance(a: Position, b: Position): string {
    const [[x1, y1], [x2, y2]] = [this.position(...a), this.position(...b)];
    const earth = this.book.isGeographic ? this.book.earth : undefined;
    return earth
      ? measure(earth.ellipsoid.Inverse(y1, x1, y2, x2).s12 ?? 0, 1, "m")
      : measure(Math.hypot(x2 - x1, y2 - y1), 1, unitOfLength(this.crs.definition?.unit));
  }

  /** Converts the shape in place. */
  shapeToCells(shape: Shape): Shape {
    for (const path of this.keepsGeometry ? [] : pathsOf(shape))
      for (let i = 0; i < path.length; i++) path[i] = toFine(this.grid.toCells(path[i]));
    return shape;
  }

  /** A geometry as the database sends it: WKB in hex, or nothing for null. */
  stored(hex: string): Shape | null {
    return this.storedShape(readHexWkb(hex)?.shape ?? null);
  }

  /** The same once it has been read. It is converted in place. */
  storedShape(shape: Shape | null): Shape | null {
    if (shape && this.is3d) shape.polyhedra ??= [];
    return shape ? this.shapeToCells(shape) : null;
  }

  /** A feature's loans as the database sends them. With its `shape`, those that are corners are left out. */
  storedLoans(values: number[] | null, shape: Shape | null = null): readonly Loan[] {
    return this.vetLoans(shape, loansFrom(values ?? [], this.grid));
  }

  /** The kernel notes the corners that a feature was snapped to as loans, and so does format 1. */
  vetLoans(shape: Shape | null, loans: readonly Loan[]): readonly Loan[] {
    return this.hasTolerance && shape ? withoutBends(shape, loans, this.book, this.drift) : loans;
  }

  /** The cell of a point from a changeset. */
  point(point: Point, field: string): Position {
    this.checkRange([point[0], point[1]], field);
    return [cellOf(this.grid.toCells(point[0])), cellOf(this.grid.toCells(point[1]))];
  }

  geometry(input: GeometryInput | null, field: string): Given {
    const given = input === null ? null : this.parse(input, field);
    if (given && this.is3d) return { shape: this.inSpace(given, field) };
    if (given?.polyhedra) throw needsSpace(`"${field}"`);
    if (this.hasHeights && pathsOf(given).some(({ segments }) => segments?.some(hasUprightArc)))
      throw needsSpace(`"${field}"`, [], "has an upright arc");
    const shapes = new ShapeList([given && hasSegments(given) ? this.draw(given, field) : given]);
    this.checkRange(shapes.coordinates(0), field);
    if (!this.hasHeights) {
      for (const ordinate of ordinatesOf(given)) this.dropped.add(ordinate);
      shapes.dropOrdinates();
    }
    const shape = shapes.get(0);
    return { shape: shape && this.shapeToCells(shape), invalidity: findInvalidity(shapes, 0) };
  }

  /** A geometry that must be one line, with its vertices on the grid and without repeats. */
  line(input: GeometryInput, field: string): { shape: Shape; xy: Path } {
    const { shape } = this.geometry(input, field);
    if (shape?.lines.length !== 1 || shape.points.length + shape.polygons.length > 0)
      throw malformed(`"${field}" is not one line`, "Give a LineString.");
    const cells = shape.lines[0].map(cellOf);
    const xy = cells.filter(
      (_, i) => i < 2 || cells[i & ~1] !== cells[(i & ~1) - 2] || cells[i | 1] !== cells[(i | 1) - 2],
    );
    return { shape, xy };
  }

  /** Whether it is valid is judged when the changeset is complete. */
  private inSpace(given: Shape, field: string): Shape {
    for (const path of pathsOf(given)) this.checkRange(path, field);
    const judge = new SpaceJudge({ ...this.dataset, crs: this.crs });
    const misfit = judge.findMisfit(given, judge.bodyOf(given), `"${field}"`);
    if (misfit) throw new TopostoreError(misfit.code, misfit.message, { ...misfit, subjects: [] });
    return tidied(hasSegments(given) ? this.draw(given, field) : given);
  }

  private draw(defined: Shape, field: string): Shape {
    for (const path of pathsOf(defined)) this.checkRange(path, field);
    try {
      return (this.is3d ? drawInSpace : prepareCurves)(defined, this.book);
    } catch (error) {
      throw explainCurve(error, `"${field}"`);
    }
  }

  /** As it is given: not checked, and not in cells. */
  parse(input: GeometryInput, field: string): Shape | null {
    try {
      const read = readGeometry(input);
      const label =
        typeof input !== "string" && "crs" in input ? readCrsMember(cursorOn(stringifyJson(input.crs))) : undefined;
      const srid = "srid" in read ? read.srid : label?.kind === "code" ? label.code : undefined;
      if (srid !== undefined && srid !== this.crs.srid)
        throw new ShapeError(`it is in SRID ${srid}, not ${this.crs.srid}`);
      const own = withVerticalDatum(this.crs, label && this.dataset.vertical_datum);
      if (label && this.hasHeights && hasHeights(read.shape) && namesOtherHeights(label, own))
        throw new ShapeError(
          `its "crs" has other heights than the dataset; if they are the same, leave that member out`,
        );
      if ("hasMeasures" in read && read.hasMeasures) this.dropped.add("m");
      return read.shape;
    } catch (error) {
      if (!(error instanceof ShapeError || error instanceof TopostoreError || error instanceof RangeError)) throw error;
      const reason = error.message.replace(/^its JSON.*?: /, "");
      throw malformed(
        `"${field}" cannot be read: ${reason}`,
        "Give a GeoJSON geometry or WKT, in the dataset's coordinate system.",
      );
    }
  }

  private checkRange(xy: ArrayLike<number>, field: string): void {
    const fault = this.check.findFault(xy);
    const hint = "Give coordinates in the dataset's own system, x or longitude first.";
    if (fault) throw new TopostoreError(fault.code, `"${field}" ${fault.message}`, { ...fault, hint });
  }
}
