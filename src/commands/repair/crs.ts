/** Puts a dataset's row of `spatial_ref_sys` back, from the copy in the catalogue. */
import { type CrsFault, findCrsRow, isSameRow } from "../../db/crs-rows.js";
import type { DatasetRow } from "../../db/schema/tables.js";
import type { Session } from "../../db/session.js";
import { type Problem, problem } from "../../problems/problem.js";
import { listSome } from "../../problems/wording.js";

/** Why the fault cannot be mended, if it cannot. */
export async function findCrsObstacle(
  session: Session,
  dataset: DatasetRow,
  fault: CrsFault,
): Promise<Problem | undefined> {
  const { name, srid, crs_row } = dataset;
  const obstacle = (message: string, hint: string): Problem =>
    problem("cannot-repair", message, { subjects: [`crs:${srid}`], hint });
  if (fault === "gone" && !crs_row)
    return obstacle(
      `the definition of SRID ${srid} was gone before the dataset kept a copy`,
      "Copy its row of spatial_ref_sys from a backup or from the old database, and repair again.",
    );
  const rivals = fault === "altered" ? await findRivals(session, dataset) : [];
  if (rivals.length === 0) return undefined;
  return obstacle(
    `SRID ${srid} now means another system, which ${listSome(rivals)} may rely on`,
    `Run "topostore dump ${name}", and restore the dump: that gives the dataset's own system a new SRID.`,
  );
}

/** The datasets that were created with the row as it is now, and tables of others that have its SRID. */
async function findRivals(session: Session, { srid }: DatasetRow): Promise<string[]> {
  const present = await findCrsRow(session, srid);
  const datasets = await session.db
    .selectFrom("topostore.dataset")
    .select(["name", "crs_row"])
    .where("srid", "=", srid)
    .execute();
  const tables = await session.rows<{ name: string }>(
    `SELECT DISTINCT 'table ' || attrelid::regclass AS name FROM pg_attribute JOIN pg_class c ON c.oid = attrelid
     WHERE CASE WHEN atttypid IN ('geometry'::regtype, 'geography'::regtype) AND relkind IN ('r', 'p') THEN postgis_typmod_srid(atttypmod) = $1 END
       AND relnamespace::regnamespace::text NOT IN (SELECT 'topo_' || name FROM topostore.dataset) ORDER BY 1`,
    [srid],
  );
  return [
    ...datasets.flatMap(({ name, crs_row }) =>
      present && crs_row && isSameRow(present, crs_row) ? `dataset "${name}"` : [],
    ),
    ...tables.map(({ name }) => name),
  ];
}

/** Requires: there is no obstacle. A dataset without a copy takes one. */
export async function restoreCrs(session: Session, { name, srid, crs_row }: DatasetRow): Promise<void> {
  await (crs_row
    ? session.db
        .insertInto("spatial_ref_sys")
        .values(crs_row)
        .onConflict((conflict) => conflict.column("srid").doUpdateSet(crs_row))
    : session.db
        .updateTable("topostore.dataset")
        .set({ crs_row: await findCrsRow(session, srid) })
        .where("name", "=", name)
  ).execute();
}
