import { requireFeature, requireLayers } from "../db/catalogue.js";
import type { Session } from "../db/session.js";

export interface Neighbor {
  /** As `layer/key`. */
  feature: string;
  /** Of the shared boundary: in metres in a geographic dataset, else in the units of its coordinates. */
  length: number;
}

/** The area features across the boundary of an area feature, by layer and key. */
export async function findNeighbors(session: Session, reference: string, layers?: string[]): Promise<Neighbor[]> {
  const { layer, key } = await requireFeature(session, reference);
  if (layers) await requireLayers(session, layers);
  const rows = await session.db
    .selectFrom("adjacency")
    .select(["neighbor_layer", "neighbor_key", "length"])
    .where("layer", "=", layer)
    .where("key", "=", key)
    .orderBy("neighbor_layer")
    .orderBy("neighbor_key")
    .execute();
  return rows
    .filter((row) => layers?.includes(row.neighbor_layer) ?? true)
    .map((row) => ({ feature: `${row.neighbor_layer}/${row.neighbor_key}`, length: row.length }));
}
