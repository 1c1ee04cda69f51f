/** The rows of the features of a first load. */

import { type Load, SEALED } from "../../db/copy/in.js";
import { ownDrawing } from "../../geometry/curves/record.js";
import type { Structure } from "../../write/bulk/structure.js";
import { type Batch, freeShape } from "./screening.js";

/** Feature f has the id f + 1. Without a structure they are a free dataset's. `members` are those that it holds, if not all. */
export function featureLoad(batch: Batch, srid: number, structure?: Structure, members?: readonly number[]): Load {
  return {
    table: "feature",
    columns: ["id", "layer", "key", "properties", "properties_text", ...SEALED, "loans"],
    count: (members ?? batch.features).length,
    write(rows, i) {
      const f = members?.[i] ?? i;
      const { layer, key, properties, propertiesText } = batch.features[f];
      rows
        .row()
        .bigint(f + 1)
        .text(layer)
        .text(key)
        .jsonb(properties)
        .text(propertiesText);
      rows
        .sealed(structure?.feature(i) ?? ownDrawing(freeShape(batch, f), batch.book), srid)
        .doubles(structure?.loans(i) ?? []);
    },
  };
}
