/** Reads all the shapes of a dataset, and writes back those that a promotion changes. */
import pg from "pg";
import { type RowWriter, SEALED } from "../../db/copy/in.js";
import { copyOut } from "../../db/copy/out.js";
import type { DatasetRow } from "../../db/schema/tables.js";
import type { Session } from "../../db/session.js";
import type { Drawing } from "../../geometry/curves/record.js";
import type { Shape } from "../../geometry/shape.js";
import { ShapeList } from "../../geometry/shape-list.js";
import { readWkb } from "../../geometry/wkb.js";
import type { Invalidity } from "../../kernel/planar/validity.js";
import type { Problem } from "../../problems/problem.js";
import { is3d } from "../../profiles/profiles.js";
import { referenceTo } from "../../values/names.js";
import { requireSealed } from "../../write/buffer/seals.js";
import { runLoads } from "../../write/bulk/load.js";
import { keepOriginals } from "../../write/bulk/repairs.js";
import { moveSemantics } from "./semantics.js";

/** Feature i has shape i. */
export interface StoredShapes {
  features: { id: number; layer: string; key: string }[];
  shapes: ShapeList;
  /** Those that are to be repaired. */
  invalid: Map<number, Invalidity>;
}

export async function readStoredShapes(session: Session, tables: string[]): Promise<StoredShapes> {
  const stored: StoredShapes = { features: [], shapes: new ShapeList(), invalid: new Map() };
  for (const table of tables) {
    const naming = table === "feature" ? "layer, key" : "'placement'::text, id::text";
    const query = `SELECT id, ${naming}, geom, (curves -> 'sections')::text, seal FROM ${table} ORDER BY 1`;
    await copyOut(session, query, (row) => {
      const feature = { id: row.number(0), layer: row.text(1), key: row.text(2) };
      const read = row.isNull(3) ? undefined : readWkb(row.view, row.start[3])?.shape;
      const shape = read ? { ...read, sections: row.isNull(4) ? undefined : JSON.parse(row.text(4)) } : null;
      requireSealed(referenceTo(feature), shape, row.number(5));
      stored.features.push(feature);
      stored.shapes.add(shape);
    });
  }
  return stored;
}

export interface Redrawn extends Drawing {
  loans: number[];
}

/** Gives some features new geometry, with history. Only one that was repaired, or that collapsed, gets a new version. */
export async function rewrite(
  session: Session,
  dataset: DatasetRow,
  stored: StoredShapes,
  chosen: number[],
  redrawn: (feature: number) => Redrawn,
  repairs: Map<number, Problem>,
): Promise<Problem[]> {
  if (chosen.length === 0) return [];
  const { changeset } = dataset;
  await session.run(
    "CREATE TEMP TABLE redrawn (id bigint, step integer, geom geometry, curves jsonb, curved geometry, seal bigint, loans double precision[], new_json jsonb, new_text text)",
  );
  const write = (rows: RowWriter, i: number): void => {
    const { loans, ...drawing } = redrawn(chosen[i]);
    rows
      .row()
      .bigint(stored.features[chosen[i]].id)
      .integer(Number(repairs.has(chosen[i])));
    rows.sealed(drawing, dataset.srid).doubles(loans);
  };
  await runLoads(session, [
    { table: "redrawn", columns: ["id", "step", ...SEALED, "loans"], count: chosen.length, write },
  ]);
  if (is3d(dataset)) {
    const places = new Map(chosen.map((f) => [stored.features[f].id, f]));
    const shapesAt = (f = 0): [Shape | null, Shape | null] => [stored.shapes.get(f), redrawn(f).shape];
    await moveSemantics(session, (id) => shapesAt(places.get(id)), Math.max(dataset.planarity, dataset.tolerance));
  }
  await session.run(`
    DELETE FROM redrawn r USING feature f WHERE f.id = r.id AND ST_AsBinary(f.geom) IS NOT DISTINCT FROM ST_AsBinary(r.geom) AND r.loans IS NULL AND r.seal = f.seal;
    SELECT _require_unaltered(${pg.escapeLiteral(dataset.name)}, ARRAY(SELECT id FROM redrawn));
    INSERT INTO _history
    SELECT id, ${changeset}, CASE step WHEN 1 THEN 'updated' ELSE 'adjusted' END, layer, key, version + step, properties, properties_text, f.geom, f.loans, f.curves, f.curved
    FROM feature f JOIN redrawn USING (id);
    UPDATE feature f SET (version, geom, curves, curved, seal, loans) = (version + step, r.geom, r.curves, r.curved, r.seal, r.loans),
      properties = coalesce(new_json, properties), properties_text = coalesce(new_text, properties_text)
    FROM redrawn r WHERE f.id = r.id;
    SELECT _record_values(ARRAY(SELECT id FROM redrawn WHERE step = 1), true);
    DROP TABLE redrawn`);
  await keepOriginals(session, stored, repairs, dataset);
  return [...repairs.values()];
}
