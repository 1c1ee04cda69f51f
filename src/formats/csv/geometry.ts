/** Finds the columns that hold a table's geometry, and reads their cells. */

import { memoryFile } from "../../files/input-file.js";
import { type Shape, ShapeError } from "../../geometry/shape.js";
import { parseWkb, viewOf } from "../../geometry/wkb.js";
import { readWkt } from "../../geometry/wkt.js";
import { TopostoreError } from "../../problems/problem.js";
import { readGeoJsonGeometry } from "../geojson/read.js";
import { bare, coordinatePairs } from "./coordinate-names.js";

const WKT =
  /^(SRID=\d+;)?((MULTI)?(POINT|LINESTRING|POLYGON|CURVE|SURFACE)|GEOMETRYCOLLECTION|CIRCULARSTRING|COMPOUNDCURVE|CURVEPOLYGON|TIN|TRIANGLE|POLYHEDRALSURFACE)\s*Z?M?\s*(\(|EMPTY)/i;
const HEX = /^(\\x)?(010[1-9a-c]0000[0-9a-f]0|01[0-9a-f]{2}0[37b]0000|00[0-9a-f]000000[1-9a-c])[0-9a-f]{8}/i;
const GEOJSON = /^\{.{0,80}"(coordinates|geometries)"/s;
const USUAL_NAME = /^(wkt|(the|wkb)?geom(etry)?)$/;

export const isUsualName = (name: string): boolean => USUAL_NAME.test(bare(name));

export const isGeometry = (cell: string): boolean => WKT.test(cell) || HEX.test(cell) || GEOJSON.test(cell);

const isMostlyGeometry = (cells: string[]): boolean =>
  cells.length > 0 && 2 * cells.filter(isGeometry).length >= cells.length;

/** Each way in which a row could be the header over `rows`: one column with geometries, or two with x and y. */
export function geometryColumns(header: string[], rows: string[][], chosen: string | undefined): number[][] {
  const where = (test: (name: string, i: number) => boolean): number[] =>
    header.flatMap((name, i) => (test(name, i) ? i : []));
  if (chosen !== undefined) {
    const find = (wanted: string): number =>
      header.includes(wanted)
        ? header.indexOf(wanted)
        : header.findIndex((name) => name.toLowerCase() === wanted.trim().toLowerCase());
    return [[find(chosen)], chosen.split(",").map(find)]
      .filter((found) => found.length <= 2 && !found.includes(-1))
      .slice(0, 1);
  }
  const firstIn = (i: number): string | undefined => rows.find((row) => row[i])?.[i];
  const named = where(
    (name, i) => isUsualName(name) && (firstIn(i) === undefined || rows.some((row) => isGeometry(row[i] ?? ""))),
  );
  const whole = named.length > 0 ? named : where((_, i) => isMostlyGeometry(rows.map((row) => row[i]).filter(Boolean)));
  if (whole.length > 0) return whole.map((i) => [i]);
  return coordinatePairs(header);
}

/** WKT, WKB in hexadecimal, or GeoJSON. Throws a ShapeError. */
export function parseGeometry(cell: string): { shape: Shape | null; srid?: number; hasMeasures?: boolean } {
  if (HEX.test(cell)) return parseWkb(viewOf(Buffer.from(cell.replace(/^\\x/, ""), "hex")));
  if (!cell.startsWith("{")) return readWkt(cell);
  try {
    return readGeoJsonGeometry(memoryFile("its GeoJSON", Buffer.from(cell)));
  } catch (error) {
    throw error instanceof TopostoreError ? new ShapeError(error.message) : error;
  }
}
