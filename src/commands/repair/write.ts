/** Carries a plan out. Requires: the dataset's lock is held, and its changeset is there. */

import pg from "pg";
import { type Redrawn, redrawCurves } from "../../audit/check-curves.js";
import { LOST_FEATURES } from "../../audit/check-tables.js";
import { boxesSql } from "../../audit/tiling.js";
import { copyIn } from "../../db/copy/in.js";
import { isDatabaseError } from "../../db/errors.js";
import { insertStates } from "../../db/schema/checksums.js";
import { describeObject, type SchemaObject } from "../../db/schema/manifest.js";
import type { DatasetRow } from "../../db/schema/tables.js";
import type { Session } from "../../db/session.js";
import { exclusively } from "../../db/waiting/exclusive.js";
import { sealOf } from "../../geometry/seal.js";
import { toWkb } from "../../geometry/wkb.js";
import { type Problem, problem } from "../../problems/problem.js";
import type { Lost, Mend, Plan } from "./plan.js";
import { COLUMNS, hasGeometry, TABLES } from "./stored-rows.js";

export async function writeRows(session: Session, { srid }: DatasetRow, mends: Mend[]): Promise<void> {
  for (const table of TABLES) {
    const deleted = mends.flatMap((mend) =>
      mend.deleted.flatMap((item) => (item.table === table ? item.row.ctid : [])),
    );
    if (deleted.length > 0) await session.rows(`DELETE FROM ${table} WHERE ctid = ANY ($1::tid[])`, [deleted]);
    const inserted = mends.flatMap((mend) => mend.inserted.flatMap((item) => (item.table === table ? item.row : [])));
    const columns = [
      ...COLUMNS[table],
      ...(hasGeometry(table) ? ["geom"] : []),
      ...(table === "node" ? ["computed"] : []),
    ];
    await copyIn(session, {
      table,
      columns,
      count: inserted.length,
      write(rows, i) {
        const { values, shape, computed = false } = inserted[i];
        rows.row();
        for (const [k, value] of values.entries())
          ["part", "position"].includes(columns[k])
            ? rows.integer(value)
            : rows.bigint(Number.isNaN(value) ? null : value);
        if (hasGeometry(table)) rows.geometry(shape ?? null, srid);
        if (table === "node") rows.boolean(computed);
      },
    });
  }
}

export async function writeShapes(session: Session, dataset: DatasetRow, mends: Mend[]): Promise<void> {
  for (const { holder, drawing, node, edges } of mends.flatMap(({ redrawn }) => redrawn ?? [])) {
    const { shape } = drawing;
    const values = [holder.id, shape && toWkb(shape, dataset.srid), sealOf(shape)];
    const redraw = `UPDATE ${holder.table} SET geom = ST_GeomFromEWKB($2), seal = $3`;
    if (holder.table === "placement")
      await session.rows(`${redraw}, node = $4, edges = $5 WHERE id = $1`, [...values, node, edges]);
    else await session.rows(`${redraw} WHERE id = $1`, values);
    await writeCurves(session, dataset, { ...holder, drawing });
  }
}

export interface Mended {
  id: number;
  /** A guess is "updated", or "created" if history did not have the feature. What is only restored is "adjusted". */
  change: "created" | "updated" | "adjusted";
}

/** History gets each feature as it is mended, since that is what every earlier state had. Only a guess is a new version. */
export async function writeHistory(session: Session, { changeset }: DatasetRow, mended: Mended[]): Promise<void> {
  const rows = JSON.stringify(mended);
  // Of two changes to one feature, "created" counts before "updated", and that before "adjusted".
  const changes = `(SELECT DISTINCT ON (id) * FROM jsonb_to_recordset($1) r (id bigint, change text) ORDER BY id, change = 'adjusted', change) m`;
  await session.rows(
    `UPDATE feature f SET version = 1 + greatest(CASE change WHEN 'updated' THEN version ELSE 0 END,
       (SELECT max(version) FROM _history h WHERE (h.layer, h.key) = (f.layer, f.key)))
     FROM ${changes} WHERE f.id = m.id AND change <> 'adjusted'`,
    [rows],
  );
  await session.rows(`SELECT _record_values(ARRAY(SELECT id FROM ${changes} WHERE change <> 'adjusted'), true)`, [
    rows,
  ]);
  const states = `SELECT DISTINCT ON (id) id, $2::bigint, change, layer, key, version, properties, properties_text, geom, loans, curves, curved
    FROM feature JOIN ${changes} USING (id)`;
  await session.rows(
    `WITH recorded AS (${insertStates(states)} RETURNING feature, change, layer, key)
     UPDATE changeset SET result = jsonb_build_object('created', ARRAY(
       SELECT layer || '/' || key FROM recorded WHERE change = 'created' ORDER BY feature)) WHERE id = $2`,
    [rows, changeset],
  );
}

/** Records features whose rows are gone as deleted. */
export async function writeLosses(session: Session, { changeset }: DatasetRow, lost: Lost[]): Promise<void> {
  if (lost.length === 0) return;
  const ids = lost.map(({ id }) => id);
  await session.rows(
    `INSERT INTO _history (feature, changeset, change, layer, key, version)
     SELECT id, $2, 'deleted', layer, key, version FROM (${LOST_FEATURES}) lost WHERE id = ANY ($1)`,
    [ids, changeset],
  );
  await session.rows("SELECT _record_values($1, false)", [ids]);
}

async function writeCurves(
  session: Session,
  { srid }: DatasetRow,
  { table, id, drawing: { curves, curved } }: Omit<Redrawn, "isRight">,
): Promise<void> {
  const values = [id, curves && JSON.stringify(curves), curved && toWkb(curved, srid)];
  await session.rows(`UPDATE ${table} SET curves = $2, curved = ST_GeomFromEWKB($3) WHERE id = $1`, values);
}

/** Requires: no feature is in doubt. */
export async function restoreCurves(session: Session, dataset: DatasetRow): Promise<void> {
  for await (const row of redrawCurves(session, dataset)) if (!row.isRight) await writeCurves(session, dataset, row);
}

export async function writeBorders(session: Session, { frozen }: Plan): Promise<void> {
  const isHeld = (table: string): string => `(${table}.feature IN (TABLE held) OR ${table}.neighbor IN (TABLE held))`;
  const held = `held AS MATERIALIZED (SELECT id FROM feature JOIN ${boxesSql(frozen)} ON geom && b)`;
  await session.run(
    "CREATE TEMP TABLE due ON COMMIT DROP AS SELECT * FROM _borders_of(ARRAY(SELECT id FROM feature)); ANALYZE due",
  );
  const same = "(due.feature, due.neighbor) = (b.feature, b.neighbor)";
  await session.run(`
    WITH ${held} DELETE FROM _border b WHERE NOT ${isHeld("b")} AND NOT EXISTS (
      SELECT FROM due WHERE ${same} AND abs(due.length - b.length) <= 1e-9 * due.length AND due.edges @> b.edges AND cardinality(due.edges) = cardinality(b.edges))`);
  await session.run(
    `WITH ${held} INSERT INTO _border SELECT * FROM due WHERE NOT ${isHeld("due")} AND NOT EXISTS (SELECT FROM _border b WHERE ${same})`,
  );
}

const isForbiddenByRows = (error: unknown): boolean =>
  isDatabaseError(error) && /^(23|42830|2BP01)/.test(error.code ?? "");

/** Returns why any cannot be made. One that is there but switched off is made anew. */
export async function restoreKeys(session: Session, missing: SchemaObject[]): Promise<Problem[]> {
  const problems: Problem[] = [];
  await session.run("SET CONSTRAINTS ALL IMMEDIATE");
  // A foreign key needs the key that it refers to.
  for (const object of missing.toSorted(
    (a, b) => Number(a.kind === "foreign key") - Number(b.kind === "foreign key"),
  )) {
    const { statement } = object;
    if (!statement) continue;
    const refusal = `${describeObject(object)} cannot be made while a transaction is using its table`;
    const make = (): Promise<void> =>
      exclusively(session, { refusal, relations: [object.name] }, () => session.run(statement));
    const error = await session.attempt(make, isForbiddenByRows);
    if (!error) continue;
    const details = { subjects: [`table:${object.name}`], hint: "Mend those rows first." };
    problems.push(problem("cannot-repair", `${describeObject(object)} cannot be made: ${error.message}`, details));
  }
  return problems;
}

export const raiseCounters = (session: Session, { name }: DatasetRow, tables: string[]): Promise<void> =>
  session.run(
    `UPDATE topostore.dataset SET ${tables.map((table) => `last_${table} = greatest(last_${table}, (SELECT max(id) FROM ${table}))`)} WHERE name = ${pg.escapeLiteral(name)}`,
  );
