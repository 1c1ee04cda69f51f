import { scratchFile } from "./database.js";
import { editor } from "./editing.js";

/** Imports geometries as the features things/1, things/2 and so on, and gives the means to edit them and to read them back. */
export async function measured(db, wkts, options = {}) {
  const { dataset, result } = await db.importFiles(scratchFile("things.wkt", wkts.join("\n")), { srid: 0, ...options });
  const ed = editor(db, dataset);
  /** As PostGIS prints them, in the order of their ids. */
  const texts = async (relation = "feature") =>
    (await ed.rows(`SELECT ST_AsText(geom, 6) AS wkt FROM %s.${relation} ORDER BY id`)).map(({ wkt }) => wkt);
  const add = (file, more = {}) => db.store.import(dataset.name, file, more);
  return { ...ed, result, texts, add };
}

export const codesOf = ({ warnings }) => warnings.map(({ code }) => code);
