/** Reads the shapes of a dataset, and writes back those that a promotion changes. */

import pg from "pg";
import type { Losses } from "../../bulk/losses.js";
import type { FeatureTable } from "../../bulk/part-rows.js";
import { type RowWriter, SEALED } from "../../db/copy/in.js";
import { copyOut } from "../../db/copy/out.js";
import { insertStates } from "../../db/schema/checksums.js";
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
import { findRepairs, keepOriginals } from "../../write/bulk/repairs.js";
import { moveSemantics } from "./semantics.js";

/** Feature i has shape i. */
export interface StoredShapes {
  features: { id: number; layer: string; key: string }[];
  shapes: ShapeList;
  /** Those that are to be repaired. */
  invalid: Map<number, Invalidity>;
}

const noShapes = (): StoredShapes => ({ features: [], shapes: new ShapeList(), invalid: new Map() });

/** Hands them over in the order of their ids, some megabytes at a time. With `ids`, only those. */
export async function visitStoredShapes(
  session: Session,
  tables: string[],
  visit: (stored: StoredShapes) => void,
  { ids, mostVertices = 2 ** 17 }: { ids?: number[]; mostVertices?: number } = {},
): Promise<void> {
  let stored = noShapes();
  const chosen = ids ? `WHERE id = ANY ('{${ids}}')` : "";
  for (const table of tables) {
    const naming = table === "feature" ? "layer, key" : "'placement'::text, id::text";
    const query = `SELECT id, ${naming}, geom, (curves -> 'sections')::text, seal FROM ${table} ${chosen} ORDER BY 1`;
    await copyOut(session, query, (row) => {
      const feature = { id: row.number(0), layer: row.text(1), key: row.text(2) };
      const read = row.isNull(3) ? undefined : readWkb(row.view, row.start[3])?.shape;
      const shape = read ? { ...read, sections: row.isNull(4) ? undefined : JSON.parse(row.text(4)) } : null;
      requireSealed(referenceTo(feature), shape, row.number(5));
      stored.features.push(feature);
      stored.shapes.add(shape);
      if (stored.shapes.vertexCount + stored.features.length < mostVertices) return;
      visit(stored);
      stored = noShapes();
    });
  }
  visit(stored);
}

/** All features at once, or those with some ids. */
export async function readStoredShapes(session: Session, ids?: number[]): Promise<StoredShapes> {
  const visited: StoredShapes[] = [];
  await visitStoredShapes(session, ["feature"], (stored) => visited.push(stored), { ids, mostVertices: Infinity });
  return visited[0];
}

/** Where new geometry waits. A row's `step` is 1 if the feature gets a new version. */
export const REDRAWN: FeatureTable = { table: "redrawn", values: [] };

export const createRedrawn = (session: Session): Promise<void> =>
  session.run(
    "CREATE TEMP TABLE redrawn (id bigint, step integer DEFAULT 0, geom geometry, curves jsonb, curved geometry, seal bigint, loans double precision[], new_json jsonb, new_text text)",
  );

/** Gives the invalid ones of some features the geometry that they are repaired to. */
export async function rewriteInvalid(
  session: Session,
  dataset: DatasetRow,
  stored: StoredShapes,
  redrawn: (feature: number) => Drawing,
): Promise<Problem[]> {
  const chosen = [...stored.invalid.keys()];
  if (chosen.length === 0) return [];
  await createRedrawn(session);
  const write = (rows: RowWriter, i: number): void =>
    void rows.row().bigint(stored.features[chosen[i]].id).sealed(redrawn(chosen[i]), dataset.srid);
  await runLoads(session, [{ table: "redrawn", columns: ["id", ...SEALED], count: chosen.length, write }]);
  if (is3d(dataset)) {
    const places = new Map(chosen.map((f) => [stored.features[f].id, f]));
    const shapesAt = (f = 0): [Shape | null, Shape | null] => [stored.shapes.get(f), redrawn(f).shape];
    await moveSemantics(session, (id) => shapesAt(places.get(id)), Math.max(dataset.planarity, dataset.tolerance));
  }
  return rewrite(session, dataset, stored);
}

/**
 * Gives features their rows of `redrawn`, with history. Only one that was repaired, or that collapsed, gets a new version.
 * Those are among `troubled`, and `losses` go by id.
 */
export async function rewrite(
  session: Session,
  dataset: DatasetRow,
  troubled: StoredShapes,
  losses: Losses = new Map(),
): Promise<Problem[]> {
  const { changeset } = dataset;
  const repairs = findRepairs(troubled, (f) => losses.get(troubled.features[f].id));
  const ids = [...repairs.problems.keys()].map((f) => troubled.features[f].id);
  await session.rows("UPDATE redrawn SET step = 1 WHERE id = ANY ($1)", [ids]);
  const states = `SELECT id, ${changeset}, CASE step WHEN 1 THEN 'updated' ELSE 'adjusted' END, layer, key, version + step,
    properties, properties_text, f.geom, f.loans, f.curves, f.curved FROM feature f JOIN redrawn USING (id)`;
  await session.run(`
    DELETE FROM redrawn r USING feature f WHERE f.id = r.id AND ST_AsBinary(f.geom) IS NOT DISTINCT FROM ST_AsBinary(r.geom) AND r.loans IS NULL AND r.seal = f.seal;
    SELECT _require_unaltered(${pg.escapeLiteral(dataset.name)}, ARRAY(SELECT id FROM redrawn));
    ${insertStates(states)};
    UPDATE feature f SET (version, geom, curves, curved, seal, loans) = (version + step, r.geom, r.curves, r.curved, r.seal, r.loans),
      properties = coalesce(new_json, properties), properties_text = coalesce(new_text, properties_text)
    FROM redrawn r WHERE f.id = r.id;
    SELECT _record_values(ARRAY(SELECT id FROM redrawn WHERE step = 1), true);
    DROP TABLE redrawn`);
  await keepOriginals(session, repairs, dataset);
  return [...repairs.problems.values()];
}
