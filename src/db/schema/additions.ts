/** The constraints and indexes that users have put on a dataset's tables, and the writes that those refuse. */
import { type Problem, problem, TopostoreError } from "../../problems/problem.js";
import { listSome } from "../../problems/wording.js";
import { isDatabaseError } from "../errors.js";
import type { Session } from "../session.js";
import { expectedNames, expectedObjects, labelOf, type SchemaObject } from "./manifest.js";
import { listTableObjects } from "./table-objects.js";

export interface Addition {
  oid: number;
  kind: "constraint" | "index" | "not-null constraint";
  /** For a not-null constraint, that of its column. */
  name: string;
  table: string;
  /** Whether it is on one of the dataset's tables. Otherwise it is a foreign key that refers to one. */
  isOnDataset: boolean;
  /** Whether it has an expression, which can fail on a value. */
  computes: boolean;
}

/** Names that start with "_" are topostore's, such as those of the indexes of fields. */
const CANDIDATES = `
  WITH own AS (SELECT oid FROM pg_class WHERE relname = ANY ($2) AND relnamespace = to_regnamespace($1) AND relkind = 'r'),
  found (oid, kind, name, owner, computes) AS (
    SELECT oid, 'constraint', conname, conrelid,
      contype = 'c' OR EXISTS (SELECT FROM pg_index WHERE indexrelid = conindid AND (indexprs IS NOT NULL OR indpred IS NOT NULL))
    FROM pg_constraint WHERE contype IN ('p', 'u', 'f', 'c', 'x') AND (conrelid IN (TABLE own) OR confrelid IN (TABLE own))
    UNION ALL
    SELECT oid, 'index', relname, indrelid, indexprs IS NOT NULL OR indpred IS NOT NULL FROM pg_index JOIN pg_class ON oid = indexrelid
    WHERE indrelid IN (TABLE own) AND NOT EXISTS (SELECT FROM pg_constraint WHERE conindid = indexrelid AND contype <> 'f'))
  SELECT f.oid, kind, name, relname AS table, owner IN (TABLE own) AS "isOnDataset", computes
  FROM found f JOIN pg_class c ON c.oid = owner WHERE name <> 'enforce_srid_geom' ORDER BY name`;

const nameOf = ({ statement = "" }: SchemaObject): string | undefined =>
  /(?:ADD CONSTRAINT|CREATE INDEX|CREATE UNIQUE INDEX) (\w+)/.exec(statement)?.[1];

export async function findAdditions(session: Session, schema: string): Promise<Addition[]> {
  const tables = expectedNames(["table"]);
  const candidates = await session.rows<Addition>(CANDIDATES, [schema, tables]);
  const objects = await listTableObjects(session, schema, tables);
  const [names, present] = [new Set(expectedObjects().map(nameOf)), new Set(candidates.map(({ name }) => name))];
  // One of topostore's that has been renamed goes by its columns.
  const unclaimed = new Set(expectedObjects().flatMap((one) => (present.has(nameOf(one) ?? "") ? [] : labelOf(one))));
  const labels = new Map(objects.map((object) => [object.oid, labelOf(object)]));
  const isOurs = ({ oid, name, isOnDataset }: Addition): boolean =>
    isOnDataset && (names.has(name) || name.startsWith("_") || unclaimed.has(labels.get(oid) ?? ""));
  const notNull = objects.flatMap(({ oid, kind, name, detail }) =>
    kind === "not-null constraint" && !unclaimed.has(labelOf({ kind, name, detail }))
      ? { oid, kind, name: detail, table: name, isOnDataset: true, computes: false }
      : [],
  );
  return [...candidates.filter((candidate) => !isOurs(candidate)), ...notNull];
}

const describe = ({ kind, name, table }: Addition): string =>
  kind === "not-null constraint" ? `${kind} on ${table} (${name})` : `${kind} "${name}" on ${table}`;

const subjectOf = ({ kind, name }: Addition): string => `${kind.replace(" ", "-")}:${name}`;

export const describeAdditions = (additions: Addition[]): Problem[] =>
  additions
    .filter(({ isOnDataset }) => isOnDataset)
    .map((addition) =>
      problem("own-constraint", `the ${describe(addition)} is not topostore's, and no dump keeps it`, {
        subjects: [subjectOf(addition)],
        hint: 'Make it again after a restore, or replace it by "topostore rule add" or "topostore field index".',
      }),
    );

/** A bad value, a broken constraint, an entry too large for an index, or an error in a function that one of them calls. */
const REFUSAL = /^(22|23|54000|P0001|XX000)/;

/**
 * The refusal that a failed write amounts to, if something of the user's own caused it. Otherwise the error itself.
 * Requires: the write has been rolled back.
 */
export async function blameAdditions(session: Session, schema: string, error: unknown): Promise<unknown> {
  const cause = error instanceof TopostoreError && error.code === "database-error" ? error.cause : error;
  if (!isDatabaseError(cause) || !REFUSAL.test(cause.code ?? "")) return error;
  const additions = await findAdditions(session, schema).catch((): Addition[] => []);
  // The server does not say whose expression has failed.
  const blamed = additions.filter(({ name, table, computes }) =>
    cause.table ? table === cause.table && name === (cause.constraint ?? cause.column) : computes,
  );
  if (blamed.length === 0) return error;
  const what = blamed.length > 1 ? `one of ${listSome(blamed.map(describe))}` : `the ${describe(blamed[0])}`;
  return new TopostoreError("constraint-violated", `${what} refuses this: ${cause.message}`, {
    hint: `${cause.detail?.slice(0, 200) ?? ""} It was added to the database outside topostore. Change the values, or have it dropped.`.trim(),
    subjects: blamed.map(subjectOf),
    cause,
  });
}
