/** Pages of a collection, as GeoJSON. */
import pg from "pg";
import { unitChange } from "../../catalog/crs/heights.js";
import { knownCrs } from "../../catalog/crs/systems.js";
import { compileFilter, equalityFilter } from "../../catalog/filter.js";
import type { Database } from "../../db/database.js";
import type { Session } from "../../db/session.js";
import { keyJson } from "../../formats/target.js";
import { type Box, growBox } from "../../geometry/box.js";
import type { Axes } from "../../geometry/crs/system.js";
import { toGeoJson, withRightHandRings } from "../../geometry/geojson.js";
import type { Shape } from "../../geometry/shape.js";
import { swapAxes } from "../../geometry/shape.js";
import { is3d } from "../../profiles/profiles.js";
import { propertiesJson } from "../../values/json/values.js";
import { storableText } from "../../values/storable-text.js";
import { LayerRows, type PagedFeature } from "../export/rows.js";
import { areaCondition } from "./area.js";
import type { Collection } from "./collections.js";
import type { Known } from "./known.js";
import type { ExtentCache } from "./layer-extents.js";

export interface ItemQuery {
  axes: Axes;
  limit: number;
  /** The cursor of the page before. */
  after?: number;
  key?: string;
  /** Tells how to spell the keys of a page as ids. */
  spell: (keys: string[]) => Promise<(key: string) => string>;
  /** With x first. In degrees, one whose west is east of its east crosses the antimeridian. */
  area?: { box: Box; srid: number };
  where?: string;
  /** If the collection is not the present, the oldest changeset that it may be as of. */
  asOf?: number;
  equal?: [field: string, value: string][];
}

export interface Page {
  items: { json: string; version?: number }[];
  /** The cursor of the next page, if there is one. */
  next?: number;
  /** How many there are on all pages. Only the first counts them. */
  matched?: number;
}

export async function readPage(
  {
    database,
    session,
    dataset,
    extentCache,
  }: { database: Database; session: Session; dataset: Known; extentCache: ExtentCache },
  collection: Collection,
  query: ItemQuery,
): Promise<Page> {
  const { axes, limit, after, key, area, where, equal = [], spell, asOf } = query;
  const from = await knownCrs(database, dataset.srid, session);
  const extent = async (): Promise<Box> => {
    const { box } = await extentCache.of(session, dataset);
    return asOf === undefined ? box : withPastExtent(session, box, asOf);
  };
  const searched = { session, dataset, own: from, relation: collection.relation, extent };
  const conditions = [
    ...(area ? [await areaCondition(searched, area.box, await knownCrs(database, area.srid, session))] : []),
    ...(where === undefined ? [] : compileFilter(where, [collection.fields])),
    ...equal.map(([field, value]) => equalityFilter(collection.fields, field, value)),
    ...(key === undefined ? [] : [keyCondition(collection, key)]),
  ];
  const source = `FROM (${collection.relation}) f WHERE ${["true", ...conditions].join(" AND ")}`;
  const to = await knownCrs(database, axes.srid, session);
  // No other system that is offered has a vertical reference, so heights keep the dataset's.
  const heights = { withHeights: dataset.z !== "none", heightChange: unitChange(`"${dataset.name}"`, from, to) };
  const reading = { session, from, to, withArcs: false, withSections: false, ...heights };
  const found = await new LayerRows(reading, source, collection).page(after ?? 0, limit + 1);
  const features = found.slice(0, limit);
  const next = found.length > limit ? features[limit - 1].id : undefined;
  const idOf = await spell(features.map((feature) => feature.key));
  const wound = (shape: Shape | null): Shape | null => (shape && !is3d(dataset) ? withRightHandRings(shape) : shape);
  const count = async (): Promise<number> => (await session.rows<{ n: number }>(`SELECT count(*) AS n ${source}`))[0].n;
  return {
    items: features.map((feature) => ({
      json: itemJson(collection, { ...feature, key: idOf(feature.key), shape: wound(feature.shape) }, axes),
      version: feature.version,
    })),
    next,
    matched: after !== undefined ? undefined : next === undefined ? features.length : await count(),
  };
}

/** Features may have been where there are none now. */
async function withPastExtent(session: Session, present: Box, asOf: number): Promise<Box> {
  const [past] = await session.rows<{ box: Box }>(
    `SELECT ARRAY[ST_XMin(e), ST_YMin(e), ST_XMax(e), ST_YMax(e)] AS box
     FROM (SELECT ST_Extent(coalesce(bounds, geom)) AS e FROM _history WHERE changeset > $1) h WHERE e IS NOT NULL`,
    [asOf],
  );
  return past ? growBox([...present], past.box) : present;
}

function keyCondition({ primitives }: Collection, key: string): string {
  if (primitives) return /^[1-9]\d{0,14}$/.test(key) ? `id = ${key}` : "false";
  return `key = ${pg.escapeLiteral(storableText(key))}`;
}

function itemJson(collection: Collection, { key, version, properties, shape }: PagedFeature, axes: Axes): string {
  if (axes.isSwapped) swapAxes(shape);
  const members = `"id":${keyJson(collection, key)},${version === undefined ? "" : `"version":${version},`}`;
  return `{"type":"Feature",${members}"properties":${propertiesJson(properties)},"geometry":${JSON.stringify(shape && toGeoJson(shape))}}`;
}
