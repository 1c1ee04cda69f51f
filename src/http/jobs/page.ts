/** The job that reads a page of items. */
import { stateAt } from "../../catalog/moments.js";
import { type Days, requireLegalTime } from "../../read/export/sources.js";
import { requireCollection } from "../../read/maps/collections.js";
import { type ItemQuery, type Page, readPage } from "../../read/maps/items.js";
import { type Known, readKnown } from "../../read/maps/known.js";
import type { Moment } from "../../requests/kinds.js";
import { safeId, stampedId } from "../qgis.js";
import { type LayerAt, type Sight, stampsOf } from "../saves/sight.js";
import type { Workplace } from "./kinds.js";

/** Who gets the ids. Only QGIS has ids that are not keys. */
export interface Reader {
  known: Known;
  isQgis: boolean;
  sight: Sight | undefined;
}

export function spellingFor(reader: Reader, at: LayerAt): ItemQuery["spell"] {
  return async (keys) => {
    if (!reader.sight) return reader.isQgis ? safeId : String;
    const stampOf = await stampsOf(at, keys, reader.sight);
    return (key) => stampedId(reader, key, stampOf(key));
  };
}

export type PageQuery = Omit<ItemQuery, "spell" | "asOf"> & { asOf?: Moment; days?: Days };

export function page(
  { database, extentCache, dataset: { name } }: Workplace,
  { layer, query, reader }: { layer: string; query: PageQuery; reader: Reader },
): Promise<Page & { changeset: number }> {
  return readKnown(database, name, async (session, dataset) => {
    const asOf = query.asOf === undefined ? undefined : await stateAt(session, dataset, query.asOf);
    const collection = await requireCollection(session, dataset, layer, asOf, query.days);
    if (query.days && collection.isRegister) requireLegalTime(dataset);
    // The state on a day may be any that history has.
    const since = query.days && collection.isRegister ? 0 : asOf;
    // A stamp would say that the client has seen the changes since.
    const sight = since === undefined ? reader.sight : undefined;
    const spell = spellingFor({ ...reader, sight }, { session, dataset, layer: collection.name });
    const found = await readPage({ database, session, dataset, extentCache }, collection, {
      ...query,
      asOf: since,
      spell,
    });
    return { ...found, changeset: asOf ?? dataset.changeset };
  });
}
