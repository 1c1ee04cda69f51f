import type { Chunks } from "../../files/output-file.js";
import { toWkt } from "../../geometry/wkt.js";
import { problem } from "../../problems/problem.js";
import type { Output } from "../target.js";

/** One geometry a line, with its system before it as PostGIS has that. */
export async function* writeWktFile({ layers: [layer], crs, warn }: Output): Chunks {
  if (layer.fields.length > 0 || (await layer.summary()).keys !== "rows")
    warn(problem("value-dropped", "a file of WKT has no keys and no properties", { hint: "CSV has both, with WKT." }));
  const label = crs.srid > 0 && crs.label.kind === "code" ? `SRID=${crs.srid};` : "";
  for await (const batch of layer.features())
    yield batch.map(({ shape }) => `${label}${shape ? toWkt(shape) : "GEOMETRYCOLLECTION EMPTY"}\n`).join("");
}
