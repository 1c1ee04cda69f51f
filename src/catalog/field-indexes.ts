/**
 * The indexes of fields. Each is partial, on one layer's features, and the planner takes no statistics from such an index.
 * So each comes with statistics of its own, on the layer and the value together.
 */
import { createHash } from "node:crypto";
import pg from "pg";
import type { Session } from "../db/session.js";
import { exclusively } from "../db/waiting/exclusive.js";
import type { Field, FieldType } from "../values/fields.js";
import { keepGeometryIndexes } from "./layer-geometry.js";

interface FieldIndex {
  /** Of the index, and of its statistics. */
  name: string;
  layer: string;
  field: Pick<Field, "name" | "type">;
}

const TYPED: FieldType[] = ["boolean", "integer", "number", "decimal", "date", "datetime"];

/** SQL for a field's value, as its index has it. Only a query that spells it so can use the index. */
export function indexedValue({ name, type }: FieldIndex["field"]): string {
  const key = pg.escapeLiteral(name);
  if (type === "json") return `nullif(properties -> ${key}, 'null')`;
  return TYPED.includes(type) ? `_typed_${type}(properties -> ${key})` : `(properties ->> ${key})`;
}

/** A B-tree refuses long values. */
const methodFor = (type: FieldType): string => (TYPED.includes(type) ? "btree" : type === "json" ? "hash" : "spgist");

async function wantedIndexes(session: Session): Promise<FieldIndex[]> {
  const fields = await session.rows<FieldIndex["field"] & { layer: string }>(
    "SELECT layer, name, type FROM field WHERE is_indexed ORDER BY layer, position",
  );
  return fields.map(({ layer, ...field }) => {
    const digest = createHash("sha256").update(`${layer}/${field.type}/${field.name}`).digest("hex");
    return { name: `_field_${layer.slice(0, 30)}_${digest.slice(0, 16)}`, layer, field };
  });
}

/** The names that an index or statistics have, and whether both are there. */
async function presentIndexes(session: Session): Promise<Map<string, boolean>> {
  const rows = await session.rows<{ name: string; isWhole: boolean }>(`
    SELECT name, count(*) FILTER (WHERE is_valid) = 2 AS "isWhole" FROM (
      SELECT relname, indisvalid FROM pg_index JOIN pg_class ON oid = indexrelid WHERE indrelid = 'feature'::regclass
      UNION ALL SELECT stxname, true FROM pg_statistic_ext WHERE stxrelid = 'feature'::regclass) made (name, is_valid)
    WHERE name ~ '^_field_.+_[0-9a-f]{16}$' GROUP BY name`);
  return new Map(rows.map(({ name, isWhole }) => [name, isWhole]));
}

/** In words. */
export async function findMissingIndexes(session: Session): Promise<string[]> {
  const wanted = await wantedIndexes(session);
  const present = wanted.length > 0 ? await presentIndexes(session) : undefined;
  return wanted
    .filter(({ name }) => !present?.get(name))
    .map(({ layer, field }) => `the index of the field ${layer}.${field.name}`);
}

/** Makes the indexes that the tables `field` and `layer` ask for, and drops the others. */
export async function keepIndexes(session: Session): Promise<void> {
  await keepFieldIndexes(session);
  await keepGeometryIndexes(session);
}

/** Only dropping shuts readers out, so it comes last. */
async function keepFieldIndexes(session: Session): Promise<void> {
  const [wanted, present] = [await wantedIndexes(session), await presentIndexes(session)];
  const missing = wanted.filter(({ name }) => !present.get(name));
  const stale = [...present.keys()].filter((name) => !wanted.some((index) => index.name === name));
  if (missing.length + stale.length === 0) return;
  await session.checkKeys();
  for (const index of missing) {
    if (present.has(index.name)) await dropIndex(session, index.name);
    await createIndex(session, index);
  }
  if (missing.length > 0) await session.run("ANALYZE feature");
  for (const name of stale) await dropIndex(session, name);
}

function createIndex(session: Session, { name, layer, field }: FieldIndex): Promise<void> {
  const [quoted, value] = [pg.escapeIdentifier(name), indexedValue(field)];
  return session.run(`
    CREATE INDEX ${quoted} ON feature USING ${methodFor(field.type)} ((${value})) WHERE layer = ${pg.escapeLiteral(layer)};
    CREATE STATISTICS ${quoted} (mcv, dependencies) ON layer, (${value}) FROM feature`);
}

function dropIndex(session: Session, name: string): Promise<void> {
  const refusal = "the index of a field cannot be dropped while a transaction is reading features";
  const quoted = pg.escapeIdentifier(name);
  return exclusively(session, { refusal, relations: ["feature"] }, () =>
    session.run(`DROP INDEX IF EXISTS ${quoted}; DROP STATISTICS IF EXISTS ${quoted}`),
  );
}
