/** The surface that a dataset's heights are measured from. */

import { checkVerticalDatums } from "../../catalog/crs/transform.js";
import { originalDefinition } from "../../db/crs-rows.js";
import type { DatasetRow } from "../../db/schema/tables.js";
import type { Session } from "../../db/session.js";
import type { Crs } from "../../geometry/crs/system.js";
import { verticalDatumOf, withVerticalDatum } from "../../geometry/crs/vertical.js";

/** The dataset's system once it has heights from another. The first vertical datum that is named holds for all later ones. */
export function adoptVerticalDatum(what: string, from: Crs, target: Crs): Crs {
  const hint =
    "Transform them with your agency's geoid. To take them as they are, name the file's horizontal system alone with --source-srid.";
  checkVerticalDatums(what, from, target, hint);
  return verticalDatumOf(target) ? target : withVerticalDatum(target, verticalDatumOf(from));
}

/** Stores the vertical datum of an import. Requires: `dataset` was read under its lock, since another import may have named one. */
export async function keepVerticalDatum(session: Session, dataset: DatasetRow, crs: Crs): Promise<void> {
  const name = verticalDatumOf(crs);
  if (!name || name === dataset.vertical_datum || verticalDatumOf({ definition: originalDefinition(dataset) })) return;
  const vertical_datum = verticalDatumOf(
    adoptVerticalDatum("the import", crs, withVerticalDatum(crs, dataset.vertical_datum)),
  );
  await session.db.updateTable("topostore.dataset").set({ vertical_datum }).where("name", "=", dataset.name).execute();
}
