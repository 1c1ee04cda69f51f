/** Features and primitives, with their exact coordinates. */
import { createEmpty, type Extent, extend } from "ol/extent.js";
import GeoJSON from "ol/format/GeoJSON.js";
import type Geometry from "ol/geom/Geometry.js";
import { get, problemOf } from "./api.js";

/** The service takes this for the coordinates as they are stored. */
const STORED = "http://www.opengis.net/def/crs/OGC/0/Engineering2D";
const format = new GeoJSON();

export interface Item {
  /** As `layer/key`. */
  name: string;
  layer: string;
  key: string;
  version: number;
  properties: Record<string, unknown>;
  geometry: Geometry | undefined;
}

interface Sent {
  id: unknown;
  version: number;
  properties: Item["properties"];
  geometry: object | null;
}

export const textOf = (value: unknown): string =>
  typeof value === "string" ? value : value === null || value === undefined ? "" : JSON.stringify(value);

function toItem(layer: string, { id, version, properties, geometry }: Sent): Item {
  const key = textOf(id);
  return {
    name: `${layer}/${key}`,
    layer,
    key,
    version,
    properties,
    geometry: (geometry && format.readGeometry(geometry)) ?? undefined,
  };
}

export const toGeoJson = (geometry: Geometry): { type: string } => format.writeGeometryObject(geometry);

export const extentOf = (geometries: (Geometry | undefined)[]): Extent =>
  geometries.reduce((all, geometry) => (geometry ? extend(all, geometry.getExtent()) : all), createEmpty());

export const namesOf = (items: Item[]): string[] => items.map(({ name }) => name);

export async function fetchItem(home: string, name: string, datetime?: string): Promise<Item> {
  const [layer, key] = [name.slice(0, name.indexOf("/")), name.slice(name.indexOf("/") + 1)];
  return toItem(
    layer,
    await get<Sent>(`${home}/collections/${layer}/items/${encodeURIComponent(key)}`, { crs: STORED, datetime }),
  );
}

/** Undefined if it, its layer or its draft is not there. */
export const findItem = (home: string, name: string): Promise<Item | undefined> =>
  fetchItem(home, name).catch((error: unknown) =>
    /^(unknown-|draft-closed)/.test(problemOf(error).code) ? undefined : Promise.reject(error),
  );

export async function fetchItems(
  home: string,
  layer: string,
  bbox: Extent,
  limit: number,
  datetime?: string,
): Promise<{ items: Item[]; changeset: number; isWhole: boolean }> {
  const query = { bbox, "bbox-crs": STORED, crs: STORED, limit, datetime };
  const page = await get<{ features: Sent[]; changeset: number; numberMatched: number }>(
    `${home}/collections/${layer}/items`,
    query,
  );
  return {
    items: page.features.map((sent) => toItem(layer, sent)),
    changeset: page.changeset,
    isWhole: page.numberMatched <= limit,
  };
}
