/** What a traverse is walked on: a map's grid, or an ellipsoid. Bearings are in degrees, and distances in metres. */
import type { Geodesic } from "geographiclib-geodesic";
import type { Position } from "../shape.js";

export const DEGREE = Math.PI / 180;

export interface Way {
  bearing: number;
  distance: number;
}

export interface Ground {
  /** How many metres the unit of its lengths has. */
  unit: number;
  isCurved: boolean;
  /** Where a way ends, and the bearing that it has there. */
  follow(from: Position, way: Way): { at: Position; bearing: number };
  wayBetween(from: Position, to: Position): Way;
}

export const planeGround = (unit = 1): Ground => ({
  unit,
  isCurved: false,
  follow: ([x, y], { bearing, distance }) => ({
    at: [x + (distance / unit) * Math.sin(bearing * DEGREE), y + (distance / unit) * Math.cos(bearing * DEGREE)],
    bearing,
  }),
  wayBetween: ([x, y], [toX, toY]) => ({
    bearing: Math.atan2(toX - x, toY - y) / DEGREE,
    distance: Math.hypot(toX - x, toY - y) * unit,
  }),
});

/** A longitude goes on past the antimeridian, as those of curves do. */
export const ellipsoidGround = (ellipsoid: InstanceType<typeof Geodesic.Geodesic>): Ground => ({
  unit: 1,
  isCurved: true,
  follow([x, y], { bearing, distance }) {
    const { lon2 = Number.NaN, lat2 = Number.NaN, azi2 = Number.NaN } = ellipsoid.Direct(y, x, bearing, distance);
    return { at: [longitudeNear(x, lon2), lat2], bearing: azi2 };
  },
  wayBetween([x, y], [toX, toY]) {
    const { azi1 = 0, s12 = 0 } = ellipsoid.Inverse(y, x, toY, toX);
    return { bearing: azi1, distance: s12 };
  },
});

export const longitudeNear = (other: number, longitude: number): number =>
  longitude + 360 * Math.round((other - longitude) / 360);
