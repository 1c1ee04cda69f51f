/**
 * The indexes of fields. Each is partial, on one layer's features, and the planner takes no statistics from such an index.
 * So each comes with statistics of its own, on the layer and the value together.
 */
import { createHash } from "node:crypto";
import pg from "pg";
import type { Session } from "../db/session.js";
import type { Field, FieldType } from "../values/fields.js";
import { GEOMETRY_INDEXES } from "./layer-geometry.js";
import { describeMissing, FEATURES, keepUp, type PresentObject, type Upkeep, type WantedObject } from "./upkeep.js";

type IndexedField = Pick<Field, "name" | "type">;

const TYPED: FieldType[] = ["boolean", "integer", "number", "decimal", "date", "datetime"];

/** SQL for a field's value, as its index has it. Only a query that spells it so can use the index. */
export function indexedValue({ name, type }: IndexedField): string {
  const key = pg.escapeLiteral(name);
  if (type === "json") return `nullif(properties -> ${key}, 'null')`;
  return TYPED.includes(type) ? `_typed_${type}(properties -> ${key})` : `(properties ->> ${key})`;
}

/** A B-tree refuses long values. */
const methodFor = (type: FieldType): string => (TYPED.includes(type) ? "btree" : type === "json" ? "hash" : "spgist");

/** The index and its statistics have the same name. */
function indexOf(layer: string, field: IndexedField): WantedObject {
  const digest = createHash("sha256").update(`${layer}/${field.type}/${field.name}`).digest("hex");
  const name = `_field_${layer.slice(0, 30)}_${digest.slice(0, 16)}`;
  const [quoted, value] = [pg.escapeIdentifier(name), indexedValue(field)];
  const create = `
    CREATE INDEX ${quoted} ON feature USING ${methodFor(field.type)} ((${value})) WHERE layer = ${pg.escapeLiteral(layer)};
    CREATE STATISTICS ${quoted} (mcv, dependencies) ON layer, (${value}) FROM feature`;
  return { name, relation: FEATURES, description: `the index of the field ${layer}.${field.name}`, create };
}

/** An index is usable only together with its statistics. */
const PRESENT = `
  SELECT name, '${FEATURES}' AS relation, count(*) FILTER (WHERE is_valid) = 2 AS "isUsable",
    format('DROP INDEX IF EXISTS %1$I; DROP STATISTICS IF EXISTS %1$I', name) AS drop
  FROM (
    SELECT relname, indisvalid FROM pg_index JOIN pg_class ON oid = indexrelid WHERE indrelid = 'feature'::regclass
    UNION ALL SELECT stxname, true FROM pg_statistic_ext WHERE stxrelid = 'feature'::regclass) made (name, is_valid)
  WHERE name ~ '^_field_.+_[0-9a-f]{16}$' GROUP BY name`;

const FIELD_INDEXES: Upkeep = {
  async wanted(session) {
    const query = "SELECT layer, name, type FROM field WHERE is_indexed ORDER BY layer, position";
    const fields = await session.rows<IndexedField & { layer: string }>(query);
    return fields.map((field) => indexOf(field.layer, field));
  },
  present: (session) => session.rows<PresentObject>(PRESENT),
  refusal: () => "the index of a field cannot be dropped while a transaction is reading features",
  afterCreating: "ANALYZE feature",
};

export const describeMissingIndexes = (session: Session): Promise<string[]> =>
  describeMissing(session, [FIELD_INDEXES, GEOMETRY_INDEXES]);

/** Makes the indexes that the tables `field` and `layer` ask for, and drops the others. */
export async function keepIndexes(session: Session): Promise<void> {
  await keepUp(session, FIELD_INDEXES);
  await keepUp(session, GEOMETRY_INDEXES);
}
