/** Makes a dataset from a dump. The tables and routines are this version's own: nothing in the file is run. */

import type { Readable } from "node:stream";
import { crsOfLabel, originalCrs } from "../../catalog/crs/systems.js";
import { addDataset } from "../../catalog/datasets.js";
import { refreshDraftSchema } from "../../catalog/drafts/schema.js";
import { keepIndexes } from "../../catalog/field-indexes.js";
import { createView, readLayers } from "../../catalog/layers.js";
import { saveNetwork } from "../../catalog/networks.js";
import { saveProtection } from "../../catalog/protection.js";
import { addKeys, createSchema, tableNames } from "../../catalog/schema.js";
import { lockName } from "../../db/catalogue.js";
import { adoptCrsRow, textOf } from "../../db/crs-rows.js";
import type { Database } from "../../db/database.js";
import { isDatabaseError } from "../../db/errors.js";
import { MIGRATIONS } from "../../db/schema/migrate.js";
import { withRowIdentity } from "../../db/schema/replica-identity.js";
import { type DatasetRow, schemaOf } from "../../db/schema/tables.js";
import type { Session } from "../../db/session.js";
import { isGzip, unpackGzip } from "../../files/gzip.js";
import { type InputFile, readBytes } from "../../files/input-file.js";
import { openFile } from "../../files/scratch.js";
import { type Crs, LOCAL } from "../../geometry/crs/system.js";
import { TopostoreError } from "../../problems/problem.js";
import { messageOf } from "../../problems/wording.js";
import { is3d } from "../../profiles/profiles.js";
import { newSettings, optionsOf } from "../../profiles/settings.js";
import { storageOf } from "../../profiles/storage.js";
import { type DumpHeader, DumpReader, dumpedTables, isDump } from "../../read/dump/format.js";
import { checked } from "../../requests/check.js";
import { required } from "../../requests/kinds.js";
import { DATASET_OPTIONS } from "../../requests/options/datasets.js";
import { PROTECTION } from "../../requests/options/review.js";
import { equipRules } from "../../rules/equipment.js";
import { checkRulesFit } from "../../rules/fit.js";
import { analyze } from "../../write/bulk/load.js";
import { contentsOf } from "./upgrade.js";

export function restoreDataset(
  database: Database,
  name: string,
  source: string | Readable,
  migrations = MIGRATIONS,
): Promise<void> {
  return withDump(source, (file, path) =>
    database.write(name, (session) =>
      loadDump(session, name, file, { migrations }).catch((cause: unknown) => {
        const isDamage = isDatabaseError(cause)
          ? /^(22|23|42[^5]|XX000)/.test(cause.code ?? "")
          : cause instanceof SyntaxError || cause instanceof TypeError;
        if (!isDamage) throw cause;
        throw new TopostoreError("file-malformed", `${path} is damaged: ${messageOf(cause)}`, {
          hint: "Dump the dataset again.",
          cause,
        });
      }),
    ),
  );
}

/** Lends a dump unpacked, with the name by which the user knows it. */
export async function withDump<T>(
  source: string | Readable,
  work: (file: InputFile, path: string) => Promise<T>,
): Promise<T> {
  const given = await openFile(source);
  let file = given;
  try {
    if (isGzip(readBytes(given, 0, 2))) file = await unpackGzip(given);
    if (isDump(file)) return await work(file, given.path);
    throw new TopostoreError("unknown-format", `${given.path} is not a dump of topostore`, {
      hint: 'Load geodata with "topostore import", and a dump of PostgreSQL with pg_restore.',
    });
  } finally {
    for (const open of new Set([given, file])) open.close();
  }
}

interface Loading {
  migrations?: string;
  /** For a dump that topostore has just written itself: its system keeps its number, unless that means another here. */
  keepsSrid?: boolean;
}

async function systemOf(
  session: Session,
  header: Omit<DumpHeader, "tables">,
  path: string,
  keepsSrid = false,
): Promise<Crs> {
  const { crs: label, dataset } = header;
  if (label.kind === "none") return LOCAL;
  if (!keepsSrid || !dataset.crs_row) return crsOfLabel(session, label, path);
  const crs = await originalCrs(session, dataset);
  return (await adoptCrsRow(session, dataset.crs_row))
    ? crs
    : { ...crs, srid: undefined, label: { kind: "wkt", text: textOf(dataset.crs_row) } };
}

export async function loadDump(session: Session, name: string, file: InputFile, loading: Loading): Promise<void> {
  await session.run("SET LOCAL maintenance_work_mem = '128MB'; SET LOCAL work_mem = '64MB'; SET LOCAL DateStyle = ISO");
  const contents = await contentsOf(session, new DumpReader(file), loading.migrations ?? MIGRATIONS);
  const { dataset: old, networks } = contents.header;
  checked({ ...optionsOf(old), srid: old.srid }, DATASET_OPTIONS);
  const crs = await systemOf(session, contents.header, file.path, loading.keepsSrid);
  await lockName(session, name);
  const dataset = await addDataset(session, name, newSettings(crs, optionsOf(old)));
  await createSchema(session, dataset);
  const isStructured = storageOf(dataset).hasPrimitives;
  if (isStructured)
    await withRowIdentity(session, () => session.run(`DELETE FROM ${is3d(dataset) ? "solid" : "face"}`));
  const foreign = contents.tables.find((table) => !dumpedTables(dataset).includes(table));
  if (foreign !== undefined) throw new SyntaxError(`"${foreign}" is not one of a dataset's tables`);
  await contents.load();
  if (dataset.z !== "none") await withRowIdentity(session, () => labelShapes(session, dataset));
  await addKeys(session, dataset);
  const { changeset, last_node, last_edge, last_face, last_solid, last_feature, last_rule, vertical_datum } = old;
  await session.db
    .updateTable("topostore.dataset")
    .set({ changeset, last_node, last_edge, last_face, last_solid, last_feature, last_rule, vertical_datum })
    .where("name", "=", name)
    .execute();
  const protection = old.protection?.map(({ layer, approvals }) => {
    checked(
      { layers: layer === undefined ? undefined : [layer], approvals },
      { ...PROTECTION, approvals: required(PROTECTION.approvals) },
    );
    return { layer, approvals };
  });
  await saveProtection(session, name, protection ?? []);
  await session.run("SELECT setval(pg_get_serial_sequence('_audit_attempt', 'id'), max(id)) FROM _audit_attempt");
  await session.run(`SELECT setval(pg_get_serial_sequence('rule_exception', 'id'), max(id))
      FROM (SELECT id FROM rule_exception UNION ALL SELECT id FROM _withdrawn_exception) used`);
  for (const layer of await readLayers(session)) await createView(session, layer);
  for (const network of networks) await saveNetwork(session, network);
  await refreshDraftSchema(session, dataset);
  await checkRulesFit(session);
  await equipRules(session);
  await analyze(session, dataset);
  await keepIndexes(session);
}

/** A dump's geometry has no SRID. A column with a type modifier supplies it, and the others must be told. */
async function labelShapes(session: Session, dataset: DatasetRow): Promise<void> {
  const tables = await session.rows<{ table: string; changes: string }>(
    `SELECT f_table_name AS "table", string_agg(format('%1$I = ST_SetSRID(%1$I, %2$s)', f_geometry_column, $2::integer), ', ') AS changes
     FROM geometry_columns WHERE f_table_schema = $1 AND srid <> $2 AND f_table_name = ANY ($3) GROUP BY 1`,
    [schemaOf(dataset.name), dataset.srid, tableNames(dataset)],
  );
  for (const { table, changes } of tables) await session.run(`UPDATE ${table} SET ${changes}`);
}
