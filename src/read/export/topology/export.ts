import type { Database } from "../../../db/database.js";
import { qualified, withDatabase } from "../../../db/postgis.js";
import { invalidArgument } from "../../../problems/problem.js";
import { checkName } from "../../../values/names.js";
import type { ExportOptions, ExportResult, TopologyTarget } from "../options.js";
import { Selection } from "../selection.js";
import { createTopology, dropKeys, PRIMITIVE_TABLES } from "./empty-topology.js";
import { gatherTable, type LayerTable } from "./layer-table.js";
import { loadLayer, loadPrimitives } from "./load.js";

export async function exportTopology(
  database: Database,
  dataset: string,
  target: TopologyTarget,
  options: ExportOptions,
): Promise<ExportResult> {
  const name = checkName(target.postgisTopology, "topology");
  const misfit = (["format", "gzip", "geometry", "primitives"] as const).find(
    (option) => options[option] !== undefined,
  );
  if (misfit) throw invalidArgument(`--${misfit} is for files`, "Leave it out, or export to a file.");
  if (database.isEmbedded && target.to === undefined)
    throw invalidArgument("a PostGIS topology needs a server", "Name one with --to postgres://...");
  const { selection, outline, tables } = await database.read(dataset, async (session) => {
    const picked = await Selection.of(session, dataset, options, {
      title: "a PostGIS topology",
      lacksHeights: true,
      space: 2,
    });
    const built = await picked.outline();
    const gathered: LayerTable[] = [];
    for (const layer of picked.layers) gathered.push(await gatherTable(picked, layer, gathered));
    return { selection: picked, outline: built, tables: gathered };
  });
  await withDatabase(database, target.to, (to) =>
    to.write(undefined, async (session) => {
      const srid = await createTopology(session, name, selection.crs, options.overwrite ?? false);
      const restoreKeys = await dropKeys(session, name);
      await loadPrimitives(session, name, outline, srid);
      for (const table of tables) await loadLayer(session, name, table, outline);
      await session.run(restoreKeys);
      await session.run(
        `SET LOCAL default_statistics_target = 10; ANALYZE ${PRIMITIVE_TABLES.map((table) => qualified(name, table)).join()}`,
      );
    }),
  );
  return selection.result();
}
