/** The rows of one layer that an export has picked, in the order of their ids. */

import { setImmediate } from "node:timers/promises";
import { isWideSql, type Moved, rejoin, turnShapeTowards } from "../../catalog/crs/antimeridian.js";
import { changeHeights, type HeightChange, type Raised } from "../../catalog/crs/heights.js";
import { transformFailed, turnOf } from "../../catalog/crs/transform.js";
import { transformBox } from "../../catalog/crs/transform-box.js";
import { copyOutBytes } from "../../db/copy/out.js";
import { indexRows, type Row } from "../../db/copy/row.js";
import { isProjFailure } from "../../db/crs-rows.js";
import type { Session } from "../../db/session.js";
import type { OutputFeature, OutputLayer } from "../../formats/target.js";
import type { Box } from "../../geometry/box.js";
import type { Crs } from "../../geometry/crs/system.js";
import { withoutPolyhedra } from "../../geometry/polyhedra.js";
import { type Path, pathsOf, type Shape, withOnly, withValuesOf } from "../../geometry/shape.js";
import { readWkb } from "../../geometry/wkb.js";
import { cursorOn, readProperties } from "../../values/json/values.js";
import type { Property } from "../../values/values.js";

/** So many rows are fetched at once, and so many of them are decoded at once: few enough to be garbage before V8 moves them. */
const [PAGE, BATCH] = [5000, 200];

export interface Reading {
  session: Session;
  from: Crs;
  to: Crs;
  /** Whether arcs are wanted, and whether there may be heights that are. */
  withArcs: boolean;
  withHeights: boolean;
  /** Set if heights are wanted in another system. */
  heightChange?: HeightChange;
  withMeasures?: boolean;
  /** Whether shapes are to have their sections. */
  withSections: boolean;
  /** Whether solids and polyhedral surfaces are to be more than their polygons. */
  withSolids?: boolean;
}

export type PagedFeature = OutputFeature & { id: number; version?: number };

/** A condition on a row. */
export const HAS_HEIGHTS = "ST_Zmflag(geom) >= 2";
export const HAS_MEASURES = "ST_Zmflag(geom) % 2 = 1";

export const HAS_POLYHEDRA = `CASE GeometryType(geom) WHEN 'GEOMETRYCOLLECTION' THEN ST_Summary(geom) LIKE '%Polyhedral%' ELSE GeometryType(geom) = 'POLYHEDRALSURFACE' END`;

/** The type that a format without solids gets. PostGIS adds an M for measures without heights. */
export const TYPE = `CASE WHEN NOT ${HAS_POLYHEDRA} OR ST_Summary(geom) ~ 'Point|LineString' THEN rtrim(GeometryType(geom), 'M') WHEN geom IS NOT NULL THEN 'MULTIPOLYGON' END`;

export class LayerRows {
  /** How many there are, once they have been read. */
  count = 0;
  /** Where each field stands in the layer. */
  private readonly positions: Map<string, number>;

  /** `source` is a FROM and a WHERE clause that give `id`, `key`, `properties`, `properties_text`, `geom`, `curves` and `curved`. */
  constructor(
    readonly reading: Reading,
    readonly source: string,
    readonly layer: Pick<OutputLayer, "name" | "hasNumericKeys" | "geometryType" | "fields" | "changes">,
    /** Gives a `source` that is cheaper for one page. */
    private readonly pageSource?: (after: number, limit: number) => string,
  ) {
    this.positions = new Map(layer.fields.map(({ name }, i) => [name, i]));
  }

  /** The server works on the next batch while the caller has this one. None is empty. */
  async *batches(wanted: { shapes: boolean; properties: boolean }): AsyncGenerator<OutputFeature[]> {
    const turn = wanted.shapes ? await pacificTurn(this.reading) : undefined;
    let next: Promise<Uint8Array> | undefined = this.fetch(0, wanted);
    let count = 0;
    try {
      while (next) {
        const { row, offsets } = indexRows(await next);
        next = offsets.length === PAGE ? this.fetch(row.number(0), wanted) : undefined;
        next?.catch(() => undefined);
        for (let from = 0; from < offsets.length; from += BATCH) {
          const features = await this.decode(row, offsets.slice(from, from + BATCH), wanted.properties);
          if (turn) for (const { shape } of features) turnShapeTowards(shape, turn / 2, turn);
          yield features;
          // This empties the socket, so that the server can go on.
          await setImmediate();
        }
        count += offsets.length;
      }
      this.count = count;
    } finally {
      await next?.catch(() => undefined);
    }
  }

  /** Those after an id. Requires: the source gives `version` too. */
  async page(after: number, limit: number): Promise<PagedFeature[]> {
    const { row, offsets } = indexRows(
      await this.fetch(after, { shapes: true, properties: true, versions: true }, limit),
    );
    return (await this.decode(row, offsets, true)).map((feature, i) => {
      row.parse(offsets[i]);
      return { ...feature, id: row.number(0), version: row.number(7) || undefined };
    });
  }

  async some(condition: string): Promise<boolean> {
    return (await this.reading.session.rows(`SELECT ${this.source} AND ${condition} LIMIT 1`)).length > 0;
  }

  private async decode(row: Row, offsets: number[], withProperties: boolean): Promise<OutputFeature[]> {
    const { session, from, to, withHeights, heightChange, withMeasures, withSolids } = this.reading;
    const features = decode(row, offsets, withProperties ? this.positions : undefined);
    const turn = turnOf(to);
    const pairs: [stored: Path, moved: Path][] = [];
    const moved: Moved[] = [];
    for (const [i, { shape }] of from.srid === to.srid ? [] : features.entries()) {
      row.parse(offsets[i]);
      if (!shape || row.isNull(3)) continue;
      const [before, paths] = [pathsOf(shapeIn(row, 3)), pathsOf(shape)];
      for (const [p, path] of withHeights ? paths.entries() : []) pairs.push([before[p], path]);
      if (turn) moved.push({ shape, before });
    }
    const raised = pairs.flatMap(([xy]): Raised[] => (xy.z ? [{ xy, z: xy.z }] : []));
    if (heightChange) await changeHeights(session, heightChange, raised);
    for (const [stored, path] of pairs) withValuesOf(path, stored);
    await rejoin(session, moved, from, to);
    for (const feature of features) {
      if (feature.shape && !withMeasures) feature.shape = withOnly(feature.shape, ["z"]);
      if (feature.shape?.polyhedra && !withSolids) feature.shape = withoutPolyhedra(feature.shape);
    }
    return features;
  }

  private fetch(
    after: number,
    wanted: { shapes: boolean; properties: boolean; versions?: true },
    limit = PAGE,
  ): Promise<Uint8Array> {
    const { session, from, to, withArcs, withHeights, withSections } = this.reading;
    const isMoved = wanted.shapes && from.srid !== to.srid;
    const own = withArcs ? "coalesce(curved, geom)" : "geom";
    const geometry = !wanted.shapes ? "NULL" : isMoved ? "moved" : own;
    const stored = !isMoved ? "NULL" : withHeights ? "geom" : `CASE WHEN ${isWideSql("moved", to)} THEN geom END`;
    const properties = wanted.properties
      ? ", coalesce(properties_text, properties::text), properties_text IS NULL"
      : "";
    const sections = wanted.shapes && withSections ? "curves ->> 'sections'" : "NULL";
    const rows = `${this.pageSource?.(after, limit) ?? this.source} AND id > ${after} ORDER BY id LIMIT ${limit}`;
    // A change of datum would move a position by its height, and so part features that share it.
    const source = isMoved
      ? `FROM (SELECT *, ST_Transform(ST_Force2D(geom), ${to.srid}) AS moved ${rows}) f ORDER BY id`
      : rows;
    const query = `SELECT id, key, ${geometry}, ${stored}, ${sections}${properties}${wanted.versions ? ", version" : ""} ${source}`;
    return copyOutBytes(session, query).catch((error: Error) => {
      throw isMoved && isProjFailure(error) ? transformFailed(from, to, error.message) : error;
    });
  }
}

const pacificTurns = new WeakMap<Reading, Promise<number | undefined>>();

/** Where features cross the antimeridian, those east of it go a turn further, to keep their borders. This is that turn. */
function pacificTurn(reading: Reading): Promise<number | undefined> {
  const { session, from, to } = reading;
  const turn = turnOf(to);
  const find = async (): Promise<number | undefined> => {
    if (!turn || from.srid === to.srid) return undefined;
    const [own] = await session.rows<{ box: Box }>(
      "SELECT ARRAY[ST_XMin(e), ST_YMin(e), ST_XMax(e), ST_YMax(e)] AS box FROM (SELECT ST_Extent(geom) AS e FROM feature) f WHERE e IS NOT NULL",
    );
    const box = own && (await transformBox(session, own.box, from, to));
    if (!box || box[0] < 0 || box[2] <= turn / 2 || box[2] > turn) return undefined;
    const wide = `SELECT FROM feature, ST_Transform(ST_Force2D(geom), ${to.srid}) moved WHERE ${isWideSql("moved", to)} LIMIT 1`;
    return (await session.rows(wide)).length > 0 ? turn : undefined;
  };
  const found = pacificTurns.get(reading) ?? find();
  pacificTurns.set(reading, found);
  return found;
}

const shapeIn = (row: Row, column: number): Shape | null =>
  row.isNull(column) ? null : (readWkb(row.view, row.start[column])?.shape ?? null);

/** `positions` give the order of the fields, and are undefined if the rows have no properties. */
function decode(row: Row, offsets: number[], positions: Map<string, number> | undefined): OutputFeature[] {
  const [texts, areSorted]: [string[], boolean[]] = [[], []];
  const features = offsets.map((offset): OutputFeature => {
    row.parse(offset);
    if (positions) {
      texts.push(row.text(5));
      areSorted.push(row.boolean(6));
    }
    const shape = shapeIn(row, 2);
    if (shape && !row.isNull(4)) shape.sections = JSON.parse(row.text(4));
    return { key: row.text(1), properties: [], shape };
  });
  const cursor = cursorOn(texts.join(""));
  // jsonb has sorted the keys its own way.
  const inOrder = (a: Property, b: Property): number => (positions?.get(a.name) ?? 0) - (positions?.get(b.name) ?? 0);
  for (const [i, isSorted] of areSorted.entries())
    features[i].properties = isSorted ? readProperties(cursor).sort(inOrder) : readProperties(cursor);
  return features;
}
