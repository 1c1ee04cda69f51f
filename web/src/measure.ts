/** Sizes in the dataset's units, as the database's `length_of` and `area_of` give them, and their wording. */
import geodesic from "geographiclib-geodesic";
import type { Coordinate } from "ol/coordinate.js";
import type Geometry from "ol/geom/Geometry.js";
import { GeometryCollection, LineString, MultiLineString, MultiPolygon, Polygon } from "ol/geom.js";
import { ellipsoidGround, type Ground, planeGround } from "../../src/geometry/survey/ground.js";
import { type LengthUnit, unitOfLength } from "../../src/problems/wording.js";
import type { Native } from "./map/view.js";

/** Each is there only if the geometry has such a size. */
export interface Size {
  area?: number;
  perimeter?: number;
  length?: number;
  volume?: number;
}

type Path = Coordinate[];

/** From which area on each unit is used, its size and its name. The largest comes first. */
const LARGE_AREAS = {
  m: [
    [1e7, 1e6, "km²"],
    [10_000, 10_000, "ha"],
  ],
  ft: [[43_560, 43_560, "ac"]],
} as const;

export class Measurer {
  /** Undefined for local coordinates, and for a unit that has no name here. */
  readonly unit: LengthUnit | undefined;
  readonly ground: Ground;
  private readonly earth: InstanceType<typeof geodesic.Geodesic.Geodesic> | undefined;

  constructor({ ellipsoid, metersPerUnit }: Pick<Native, "ellipsoid" | "metersPerUnit">) {
    this.earth = ellipsoid && new geodesic.Geodesic.Geodesic(ellipsoid.semiMajorAxis, ellipsoid.flattening);
    this.ground = this.earth ? ellipsoidGround(this.earth) : planeGround(metersPerUnit);
    this.unit = ellipsoid ? "m" : unitOfLength(metersPerUnit);
  }

  /** It measures straight sides. The service knows the curves of a stored feature. */
  sizeOf(geometry: Geometry): Size {
    const [lines, polygons] = [linesOf(geometry), polygonsOf(geometry)];
    const lengthOf = (paths: Path[]): number => sum(paths.map((path) => this.lengthOf(path)));
    const areas = polygons.flatMap((rings) => rings.map((ring, i) => (i === 0 ? 1 : -1) * this.areaOf(ring)));
    return {
      ...(polygons.length > 0 && { area: sum(areas), perimeter: lengthOf(polygons.flat()) }),
      ...(lines.length > 0 && { length: lengthOf(lines) }),
    };
  }

  /** "Area 600.00 m² · Perimeter 100.000 m", or nothing for a point. */
  describe(geometry: Geometry): string {
    return this.figures(this.sizeOf(geometry))
      .map((figure) => figure.join(" "))
      .join(" · ");
  }

  figures({ area, perimeter, length, volume }: Size): [label: string, text: string][] {
    const figures: [string, string][] = [];
    if (area !== undefined) figures.push(["Area", this.area(area) + this.largeArea(area)]);
    if (perimeter !== undefined) figures.push(["Perimeter", this.length(perimeter)]);
    if (length !== undefined) figures.push(["Length", this.length(length)]);
    if (volume !== undefined)
      figures.push(["Volume", `${decimal(volume, 2)} ${this.unit ? `${this.unit}³` : "cubic units"}`]);
    return figures;
  }

  length(value: number): string {
    return `${decimal(value, 3)} ${this.unit ?? "units"}`;
  }

  area(value: number): string {
    return `${decimal(value, 2)} ${this.unit ? `${this.unit}²` : "square units"}`;
  }

  /** To about a millimetre, with x first. */
  position([x, y]: Coordinate): string {
    return [x, y].map((value) => value.toFixed(this.earth ? 8 : 3)).join(", ");
  }

  private largeArea(value: number): string {
    const large = this.unit && LARGE_AREAS[this.unit].find(([least]) => value >= least);
    return large ? ` (${decimal(value / large[1], 4)} ${large[2]})` : "";
  }

  private lengthOf(path: Path): number {
    const side = ([x, y]: Coordinate, [toX, toY]: Coordinate): number =>
      this.earth ? (this.earth.Inverse(y, x, toY, toX).s12 ?? 0) : Math.hypot(toX - x, toY - y);
    return sum(path.slice(1).map((end, i) => side(path[i], end)));
  }

  private areaOf(ring: Path): number {
    if (!this.earth) return new Polygon([ring]).getArea();
    const polygon = this.earth.Polygon(false);
    for (const [x, y] of byDegrees(ring)) polygon.AddPoint(y, x);
    return Math.abs(polygon.Compute(false, true).area ?? 0);
  }
}

const sum = (values: number[]): number => values.reduce((a, b) => a + b, 0);

/** A size too small for its decimals gets two digits, so that a sliver never reads as nothing. */
const decimal = (value: number, digits: number): string =>
  value.toLocaleString(
    "en-US",
    value !== 0 && Math.abs(value) < 10 ** -digits
      ? { maximumSignificantDigits: 2 }
      : { minimumFractionDigits: digits, maximumFractionDigits: digits },
  );

/** A side is straight in degrees, so a long one is cut into parts of at most a degree. */
const byDegrees = (ring: Path): Path =>
  ring.slice(1).flatMap(([toX, toY], i) => {
    const [x, y] = ring[i];
    const parts = Math.ceil(Math.hypot(toX - x, toY - y));
    return Array.from({ length: parts }, (_, k) => [x + ((toX - x) * k) / parts, y + ((toY - y) * k) / parts]);
  });

function linesOf(geometry: Geometry): Path[] {
  if (geometry instanceof GeometryCollection) return geometry.getGeometries().flatMap(linesOf);
  if (geometry instanceof MultiLineString) return geometry.getCoordinates();
  return geometry instanceof LineString ? [geometry.getCoordinates()] : [];
}

function polygonsOf(geometry: Geometry): Path[][] {
  if (geometry instanceof GeometryCollection) return geometry.getGeometries().flatMap(polygonsOf);
  if (geometry instanceof MultiPolygon) return geometry.getCoordinates();
  return geometry instanceof Polygon ? [geometry.getCoordinates()] : [];
}
