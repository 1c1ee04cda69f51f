import type { DatasetRow } from "../../db/schema/tables.js";
import type { Session } from "../../db/session.js";
import { type Geometry, toGeoJson } from "../../geometry/geojson.js";
import { readHexWkb } from "../../geometry/wkb.js";
import { invalidArgument } from "../../problems/problem.js";

/** Runs work on one snapshot of a dataset. `structured` names what a free dataset cannot do. */
export type Read = <T>(work: (session: Session, dataset: DatasetRow) => Promise<T>, structured?: string) => Promise<T>;

/** A query's rows. They travel as JSON, which no type parser of a caller's can alter. */
export async function ask<Row>(session: Session, query: string, values: unknown[]): Promise<Row[]> {
  const odd = values
    .flat()
    .findIndex((value) => value === undefined || (typeof value === "string" && value.includes("\0")));
  if (odd >= 0) {
    throw invalidArgument(
      "a name is missing, or has a NUL in it",
      "Name a feature as LAYER/KEY, and a primitive as node:1, edge:2 or face:3.",
    );
  }
  const rows = await session.rows<{ reply: string }>(`SELECT to_json(q)::text AS reply FROM (${query}) q`, values);
  return rows.map(({ reply }) => JSON.parse(reply));
}

/** The values of a query that has one column. */
export async function askList<Value>(session: Session, query: string, values: unknown[]): Promise<Value[]> {
  return (await ask<Record<string, Value>>(session, query, values)).map((row) => Object.values(row)[0]);
}

/** SQL for a geometry in the form that `fromHex` reads, with every digit. */
export const hex = (geometry: string): string => `encode(ST_AsBinary(${geometry}), 'hex')`;

export function fromHex(text: string | null): Geometry {
  const read = readHexWkb(text);
  return read ? toGeoJson(read.shape) : { type: "GeometryCollection", geometries: [] };
}

export function checkPoint(point: readonly number[], what: string): [number, number] {
  if (
    Array.isArray(point) &&
    point.length >= 2 &&
    point.every((value) => Number.isFinite(value) && Math.abs(value) < 1e15)
  )
    return [point[0], point[1]];
  throw invalidArgument(`${what} is not a position`, "Give [x, y] in the dataset's coordinates.");
}

export function checkPoint3(point: readonly number[], what: string): [number, number, number] {
  const [x, y] = checkPoint(point, what);
  if (point.length > 2) return [x, y, point[2]];
  throw invalidArgument(`${what} has no height, and the dataset is 3D`, "Give x, y and z.");
}
