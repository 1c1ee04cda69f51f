/** A dataset's ellipsoid and projection. Their libraries are loaded only when a curve needs them. */
import { createRequire } from "node:module";
import type { Geodesic } from "geographiclib-geodesic";
import type { CrsDefinition } from "../crs/definition.js";
import type { Position } from "../shape.js";
import { curveFault } from "./segment.js";

const load = createRequire(import.meta.url);

export const RADIAN = 180 / Math.PI;

interface Point {
  x: number;
  y: number;
}

/** What proj4 makes of a definition. It works in radians and metres, and knows nothing of datums. */
interface Projection {
  to_meter?: number;
  axis?: string;
  forward(point: Point): Point | null;
  inverse(point: Point): Point | null;
}

export class Earth {
  readonly flags: typeof Geodesic;
  readonly ellipsoid: InstanceType<typeof Geodesic.Geodesic>;
  /** The first position that was taken off the map, with the latitude found for it. */
  witness: [x: number, y: number, latitude: number] | undefined;
  private readonly projection: Projection | undefined;

  constructor(readonly crs: CrsDefinition) {
    this.flags = load("geographiclib-geodesic").Geodesic;
    this.ellipsoid = new this.flags.Geodesic(crs.semiMajorAxis, crs.inverseFlattening && 1 / crs.inverseFlattening);
    if (crs.kind === "geographic") return;
    try {
      this.projection = new (load("proj4").Proj)(crs.projection.replace(/\+(nadgrids|geoidgrids)=\S+/g, ""));
    } catch {
      throw this.unknown();
    }
    if (!/^(enu|wsu)$/.test(this.projection?.axis ?? "enu")) throw this.unknown();
  }

  /** Coordinates for a longitude and a latitude in degrees. */
  project(longitude: number, latitude: number): Position {
    if (!this.projection) return [longitude, latitude];
    const point = this.projection.forward({ x: longitude / RADIAN, y: latitude / RADIAN });
    return [Number(point?.x ?? Number.NaN) / this.scale, Number(point?.y ?? Number.NaN) / this.scale];
  }

  /** The reverse. Many projections only come close, so their error is fed back. */
  unproject([x, y]: readonly number[]): Position {
    const { projection, scale } = this;
    if (!projection) return [x, y];
    const invert = (east: number, north: number): Position => {
      const point = projection.inverse({ x: east * scale, y: north * scale });
      return [Number(point?.x ?? Number.NaN) * RADIAN, Number(point?.y ?? Number.NaN) * RADIAN];
    };
    const [backX, backY] = this.project(...invert(x, y));
    const found = invert(2 * x - backX, 2 * y - backY);
    this.witness ??= [x, y, found[1]];
    if (found.every(Number.isFinite)) return found;
    throw curveFault(`has the control point (${x}, ${y}), which is no place on Earth in ${this.crs.name}`);
  }

  private get scale(): number {
    return (this.projection?.to_meter ?? 1) * (this.projection?.axis === "wsu" ? -1 : 1);
  }

  unknown(): Error {
    return curveFault(
      `cannot be placed on the ellipsoid in ${this.crs.name}: use a dataset in degrees, or plane curves`,
    );
  }
}
