/** The positions that a typed pair of coordinates can mean. */
import { crsOfSrid } from "../../catalog/crs/systems.js";
import { transformBox } from "../../catalog/crs/transform-box.js";
import type { Session } from "../../db/session.js";
import type { Box } from "../../geometry/box.js";
import { isGeographic } from "../../geometry/crs/system.js";
import type { Position } from "../../geometry/shape.js";
import { boxesMeet } from "../maps/boxes.js";
import type { Known } from "../maps/known.js";

export const READINGS = ["x, y", "y, x", "latitude, longitude", "longitude, latitude"] as const;

export interface Place {
  /** In the dataset's coordinates. */
  position: Position;
  /** How the two numbers were taken. */
  reading: (typeof READINGS)[number];
}

const NUMBER = String.raw`\d{1,15}(?:\.\d{1,20})?`;
const PART = String.raw`(-?)(${NUMBER})(?:\s?(°)(?:\s?(${NUMBER})['′](?:\s?(${NUMBER})["″])?)?)?(?:\s?([NSEW]))?`;
const PAIR = new RegExp(String.raw`^\(?${PART}[\s,;]{1,5}${PART}\)?$`, "i");

/** Those near the data, or else the likeliest one. */
export async function placesOf(
  session: Session,
  dataset: Known,
  text: string,
  extent: () => Promise<Box>,
): Promise<Place[]> {
  const groups = PAIR.exec(text.trim());
  if (!groups) return [];
  const [a, b] = [groups.slice(1, 7), groups.slice(7)].map(readPart);
  const [own, degrees] = [await crsOfSrid(session, dataset.srid), await crsOfSrid(session, 4326)];
  const places: Place[] = [];
  if (!isGeographic(own) && !a.isAngle && !b.isAngle)
    places.push({ position: [a.value, b.value], reading: "x, y" }, { position: [b.value, a.value], reading: "y, x" });
  for (const [east, north] of dataset.srid
    ? [
        [b, a],
        [a, b],
      ]
    : []) {
    if (/[NS]/i.test(east.side) || /[EW]/i.test(north.side) || Math.abs(east.value) > 360 || Math.abs(north.value) > 90)
      continue;
    const point: Box = [east.value, north.value, east.value, north.value];
    const box = isGeographic(own) ? point : await transformBox(session, point, degrees, own);
    if (box) places.push({ position: [box[0], box[1]], reading: READINGS[north === a ? 2 : 3] });
  }
  const around = surroundings(await extent());
  const near = places.filter(({ position }) => boxesMeet([...position, ...position], around));
  return (near.length > 0 ? near : places).slice(0, near.length > 1 && a.value !== b.value ? undefined : 1);
}

function readPart([sign, whole, mark, minutes = "0", seconds = "0", side = ""]: string[]): {
  value: number;
  side: string;
  isAngle: boolean;
} {
  const size = Number(whole) + Number(minutes) / 60 + Number(seconds) / 3600;
  // "500045 E 5000030 N" is an easting and a northing.
  return { value: sign || /[SW]/i.test(side) ? -size : size, side, isAngle: Boolean(mark || (side && size <= 360)) };
}

function surroundings([west, south, east, north]: Box): Box {
  const margin = Math.max(east - west, north - south) / 2;
  return [west - margin, south - margin, east + margin, north + margin];
}
