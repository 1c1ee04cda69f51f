/** Where each layer lies, and what kinds of geometry it has. It is scanned once, and then follows the changesets. */
import { sql } from "kysely";
import { LRUCache } from "lru-cache";
import { ALTERS_SCHEMA } from "../../catalog/past-layers.js";
import type { Session } from "../../db/session.js";
import { type Box, emptyBox, growBox } from "../../geometry/box.js";
import { TYPE } from "../export/rows.js";
import type { Known } from "./known.js";

export interface LayerExtent {
  box: Box;
  /** As PostGIS names them. */
  types: string[];
}

export interface Extents {
  changeset: number;
  layers: Map<string, LayerExtent>;
  box: Box;
}

const SCAN = (source: string): string => `
  SELECT layer, ARRAY[ST_XMin(box), ST_YMin(box), ST_XMax(box), ST_YMax(box)] AS box, types FROM (
    SELECT layer, ST_Extent(box::geometry) AS box, array_agg(type) AS types FROM (
      SELECT layer, ${TYPE} AS type, ST_Extent(geom) AS box FROM ${source} GROUP BY 1, 2) kinds
    WHERE box IS NOT NULL GROUP BY 1) layers`;

export class ExtentCache {
  private readonly known = new LRUCache<number, Extents>({ max: 1000 });

  /** `dataset` is as the session sees it. */
  async of(session: Session, dataset: Known): Promise<Extents> {
    const old = this.known.get(dataset.schema);
    if (old?.changeset === dataset.changeset) return old;
    const isOlder = old && old.changeset < dataset.changeset;
    const layers = (isOlder && (await follow(session, old))) || (await scan(session, "feature"));
    const box = [...layers.values()].reduce((all, layer) => growBox(all, layer.box), emptyBox());
    const extents = { changeset: dataset.changeset, layers, box };
    if (!old || isOlder) this.known.set(dataset.schema, extents);
    return extents;
  }
}

async function scan(session: Session, source: string): Promise<Map<string, LayerExtent>> {
  const rows = await session.rows<LayerExtent & { layer: string }>(SCAN(source));
  return new Map(rows.map(({ layer, ...extents }) => [layer, extents]));
}

/** Undefined if a layer may have shrunk, or history does not tell. */
async function follow(session: Session, old: Extents): Promise<Map<string, LayerExtent> | undefined> {
  const since = session.db.selectFrom("changeset").select("id").where("id", ">", old.changeset);
  const isAnywhere = sql.raw<boolean>(`(footprint IS NULL OR ${ALTERS_SCHEMA})`);
  if (await since.where(isAnywhere).limit(1).executeTakeFirst()) return undefined;
  const changed = `history WHERE changeset > ${old.changeset} AND layer IS NOT NULL`;
  const before = await scan(session, changed);
  const after = await scan(session, `feature WHERE id = ANY (ARRAY(SELECT feature FROM ${changed}))`);
  const layers = new Map(old.layers);
  for (const [name, { box }] of before) {
    const hasLeftEdge = (side: number): boolean =>
      box[side] === layers.get(name)?.box[side] && after.get(name)?.box[side] !== box[side];
    if ([0, 1, 2, 3].some(hasLeftEdge)) return undefined;
  }
  for (const [name, { box, types }] of after) {
    const was = layers.get(name) ?? { box, types };
    layers.set(name, { box: growBox([...was.box], box), types: [...new Set([...was.types, ...types])] });
  }
  return layers;
}
