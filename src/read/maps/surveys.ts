/** Where each layer lies, and what kinds of geometry it has. It is scanned once, and then follows the changesets. */
import { LRUCache } from "lru-cache";
import type { Session } from "../../db/session.js";
import { type Box, emptyBox, growBox } from "../../geometry/box.js";
import { TYPE } from "../export/rows.js";
import type { Known } from "./known.js";

export interface LayerSurvey {
  box: Box;
  /** As PostGIS names them. */
  types: string[];
}

export interface Survey {
  changeset: number;
  layers: Map<string, LayerSurvey>;
  box: Box;
}

const SCAN = (source: string): string => `
  SELECT layer, ARRAY[ST_XMin(box), ST_YMin(box), ST_XMax(box), ST_YMax(box)] AS box, types FROM (
    SELECT layer, ST_Extent(box::geometry) AS box, array_agg(type) AS types FROM (
      SELECT layer, ${TYPE} AS type, ST_Extent(geom) AS box FROM ${source} GROUP BY 1, 2) kinds
    WHERE box IS NOT NULL GROUP BY 1) layers`;

export class Surveys {
  private readonly known = new LRUCache<number, Survey>({ max: 1000 });

  /** `dataset` is as the session sees it. */
  async of(session: Session, dataset: Known): Promise<Survey> {
    const old = this.known.get(dataset.schema);
    if (old?.changeset === dataset.changeset) return old;
    const isOlder = old && old.changeset < dataset.changeset;
    const layers = (isOlder && (await follow(session, old))) || (await scan(session, "feature"));
    const box = [...layers.values()].reduce((all, layer) => growBox(all, layer.box), emptyBox());
    const survey = { changeset: dataset.changeset, layers, box };
    if (!old || isOlder) this.known.set(dataset.schema, survey);
    return survey;
  }
}

async function scan(session: Session, source: string): Promise<Map<string, LayerSurvey>> {
  const rows = await session.rows<LayerSurvey & { layer: string }>(SCAN(source));
  return new Map(rows.map(({ layer, ...survey }) => [layer, survey]));
}

/** Undefined if a layer may have shrunk, or history does not tell. */
async function follow(session: Session, old: Survey): Promise<Map<string, LayerSurvey> | undefined> {
  const since = session.db.selectFrom("changeset").select("id").where("id", ">", old.changeset);
  if (await since.where("footprint", "is", null).limit(1).executeTakeFirst()) return undefined;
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
