/** The jobs behind the editor's table, legend and inspector. */
import { requireLayers } from "../../db/catalogue.js";
import type { Session } from "../../db/session.js";
import { readAbout } from "../../read/browse/about.js";
import { readTable, type TableQuery } from "../../read/browse/table.js";
import { readSpread } from "../../read/browse/values.js";
import type { Source } from "../../read/export/sources.js";
import { requireCollection } from "../../read/maps/collections.js";
import { type Known, readKnown } from "../../read/maps/known.js";
import type { Workplace } from "./kinds.js";

function onLayer<T>(
  { database, dataset: { name } }: Workplace,
  layer: string,
  work: (session: Session, dataset: Known, source: Source) => Promise<T>,
): Promise<T> {
  return readKnown(database, name, async (session, dataset) => {
    await requireLayers(session, [layer]);
    return work(session, dataset, await requireCollection(session, dataset, layer));
  });
}

export const table = (place: Workplace, { layer, ...query }: TableQuery & { layer: string }) =>
  onLayer(place, layer, (session, dataset, source) => readTable(session, dataset, source, query));

export const spread = (place: Workplace, { layer, field, limit }: { layer: string; field: string; limit: number }) =>
  onLayer(place, layer, (session, _, source) => readSpread(session, source, field, limit));

export const about = ({ database, dataset }: Workplace, { feature, limit }: { feature: string; limit: number }) =>
  readKnown(database, dataset.name, (session, known) => readAbout(session, known, feature, limit));
