/** The rows of one layer that an export has picked, in the order of their ids. */

import { setImmediate } from "node:timers/promises";
import { copyOutBytes } from "../../db/copy-out.js";
import { isConnectionLoss, isDatabaseError } from "../../db/errors.js";
import { indexRows, type Row } from "../../db/row.js";
import type { Session } from "../../db/session.js";
import { cursorOn, readProperties } from "../../formats/json/values.js";
import type { Property } from "../../formats/source.js";
import type { OutputFeature, OutputLayer } from "../../formats/target.js";
import { withoutPolyhedra } from "../../geometry/polyhedra.js";
import { type Shape, withOnly, withValuesOf } from "../../geometry/shape.js";
import { readWkb } from "../../geometry/wkb.js";
import { pathsOf } from "../../kernel/patch/rows.js";
import type { Crs } from "../crs.js";
import { transformFailed } from "../transform.js";

/** So many rows are fetched at once, and so many of them are decoded at once: few enough to be garbage before V8 moves them. */
const [PAGE, BATCH] = [5000, 200];

export interface Reading {
  session: Session;
  from: Crs;
  to: Crs;
  /** Whether arcs are wanted, and whether there may be heights that are. */
  withArcs: boolean;
  withHeights: boolean;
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
    readonly layer: Pick<OutputLayer, "name" | "hasNumericKeys" | "fields">,
  ) {
    this.positions = new Map(layer.fields.map(({ name }, i) => [name, i]));
  }

  /** The server works on the next batch while the caller has this one. None is empty. */
  async *batches(wanted: { shapes: boolean; properties: boolean }): AsyncGenerator<OutputFeature[]> {
    let next: Promise<Uint8Array> | undefined = this.fetch(0, wanted);
    let count = 0;
    try {
      while (next) {
        const { row, offsets } = indexRows(await next);
        next = offsets.length === PAGE ? this.fetch(row.number(0), wanted) : undefined;
        next?.catch(() => undefined);
        for (let from = 0; from < offsets.length; from += BATCH) {
          yield decode(
            row,
            offsets.slice(from, from + BATCH),
            wanted.properties ? this.positions : undefined,
            this.reading,
          );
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
    return decode(row, offsets, this.positions).map((feature, i) => {
      row.parse(offsets[i]);
      return { ...feature, id: row.number(0), version: row.number(7) || undefined };
    });
  }

  async some(condition: string): Promise<boolean> {
    return (await this.reading.session.rows(`SELECT ${this.source} AND ${condition} LIMIT 1`)).length > 0;
  }

  private fetch(
    after: number,
    wanted: { shapes: boolean; properties: boolean; versions?: true },
    limit = PAGE,
  ): Promise<Uint8Array> {
    const { session, from, to, withArcs, withHeights, withSections } = this.reading;
    const isMoved = from.srid !== to.srid;
    const own = withArcs ? "coalesce(curved, geom)" : "geom";
    const geometry = !wanted.shapes ? "NULL" : isMoved ? `ST_Transform(ST_Force2D(geom), ${to.srid})` : own;
    // A change of datum would move a position by its height, and so part features that share it.
    const heights = wanted.shapes && isMoved && withHeights ? "geom" : "NULL";
    const properties = wanted.properties
      ? ", coalesce(properties_text, properties::text), properties_text IS NULL"
      : "";
    const sections = wanted.shapes && withSections ? "curves ->> 'sections'" : "NULL";
    const query = `SELECT id, key, ${geometry}, ${heights}, ${sections}${properties}${wanted.versions ? ", version" : ""} ${this.source} AND id > ${after} ORDER BY id LIMIT ${limit}`;
    return copyOutBytes(session, query).catch((error: unknown) => {
      const isProj = isMoved && isDatabaseError(error) && !isConnectionLoss(error) && error.code === "XX000";
      throw isProj ? transformFailed(from, to, error.message) : error;
    });
  }
}

const shapeIn = (row: Row, column: number): Shape | null =>
  row.isNull(column) ? null : (readWkb(row.view, row.start[column])?.shape ?? null);

/** `positions` give the order of the fields, and are undefined if the rows have no properties. */
function decode(
  row: Row,
  offsets: number[],
  positions: Map<string, number> | undefined,
  { withSolids, withMeasures }: Partial<Reading> = {},
): OutputFeature[] {
  const [texts, areSorted]: [string[], boolean[]] = [[], []];
  const features = offsets.map((offset): OutputFeature => {
    row.parse(offset);
    if (positions) {
      texts.push(row.text(5));
      areSorted.push(row.boolean(6));
    }
    const read = shapeIn(row, 2);
    if (!row.isNull(3)) {
      const raised = pathsOf(shapeIn(row, 3));
      for (const [i, path] of pathsOf(read).entries()) withValuesOf(path, raised[i]);
    }
    const shape = read && !withMeasures ? withOnly(read, ["z"]) : read;
    if (shape && !row.isNull(4)) shape.sections = JSON.parse(row.text(4));
    return {
      key: row.text(1),
      properties: [],
      shape: shape?.polyhedra && !withSolids ? withoutPolyhedra(shape) : shape,
    };
  });
  const cursor = cursorOn(texts.join(""));
  // jsonb has sorted the keys its own way.
  const inOrder = (a: Property, b: Property): number => (positions?.get(a.name) ?? 0) - (positions?.get(b.name) ?? 0);
  for (const [i, isSorted] of areSorted.entries())
    features[i].properties = isSorted ? readProperties(cursor).sort(inOrder) : readProperties(cursor);
  return features;
}
