/** A dataset's tables, constraints and indexes, as the files in sql/tables declare them, and which of those it lacks. */
import { keyStatements, LAYOUTS, type Layout, tableScript } from "./scripts.js";
import type { Session } from "./session.js";

export interface Fixture {
  kind: "table" | "primary key" | "unique key" | "foreign key" | "check" | "not-null constraint" | "index";
  /** The table. */
  name: string;
  /** With commas between them. */
  columns?: string;
  /** What makes it, unless it is a table. */
  statement?: string;
}

const KEYS = { "PRIMARY KEY": "primary key", UNIQUE: "unique key", "FOREIGN KEY": "foreign key" } as const;

function keyFixtures(name: string, text: string, statement: string): Fixture[] {
  const [, words, columns] = /(PRIMARY KEY|UNIQUE|FOREIGN KEY) \(([^)]+)\)/.exec(text) ?? [];
  return words ? [{ kind: KEYS[words as keyof typeof KEYS], name, columns, statement }] : [];
}

/** Requires: a table's script has one column or one key on each line. */
function lineFixtures(name: string, line: string): Fixture[] {
  const alter = `ALTER TABLE ${name}`;
  const [columns] = /^[a-z_]+/.exec(line) ?? [];
  if (!columns) return keyFixtures(name, line, `${alter} ADD ${line}`);
  const made = (kind: Fixture["kind"], pattern: RegExp, clause: (found: string) => string): Fixture[] =>
    [...(pattern.exec(line) ?? [])].map((found) => ({ kind, name, columns, statement: `${alter} ${clause(found)}` }));
  return [
    ...made("not-null constraint", /NOT NULL/, () => `ALTER ${columns} SET NOT NULL`),
    ...made("primary key", /PRIMARY KEY/, (found) => `ADD ${found} (${columns})`),
    ...made("unique key", /UNIQUE/, (found) => `ADD ${found} (${columns})`),
    ...made("foreign key", /REFERENCES.*/, (found) => `ADD FOREIGN KEY (${columns}) ${found}`),
    ...made("check", /CHECK.*/, (found) => `ADD ${found}`),
  ];
}

function declare(layout: Layout): Fixture[] {
  const parts = LAYOUTS[layout].tables;
  const script = parts.map(tableScript).join("\n");
  const tables = [...script.matchAll(/^CREATE TABLE (\w+) \((.*?)^\);/gms)].flatMap(([, name, body]): Fixture[] => [
    { kind: "table", name },
    ...body.split("\n").flatMap((line) => lineFixtures(name, line.replace(/--.*|,$/g, "").trim())),
  ]);
  const keys = [...parts.flatMap(keyStatements), ...(script.match(/^CREATE INDEX.*/gm) ?? [])].flatMap(
    (statement): Fixture[] => {
      const [, name, columns] = /^CREATE INDEX \w+ ON (\w+) [^(]*\(([^)]+?)(?: gist_\w+)?\)/.exec(statement) ?? [];
      return name
        ? [{ kind: "index", name, columns, statement }]
        : keyFixtures(statement.split(" ")[2], statement, statement);
    },
  );
  return [...tables, ...keys];
}

const declared = new Map<string, Fixture[]>();

/** Constraints and indexes go by their columns, whatever they are called. One that is switched off does not count. */
const PRESENT = `
  WITH own AS MATERIALIZED (SELECT oid, relname FROM pg_class WHERE relname = ANY ($2) AND relnamespace = to_regnamespace($1) AND relkind = 'r'),
  keyed (kind, oid, name, numbers) AS (
    SELECT CASE contype WHEN 'p' THEN 'primary key' WHEN 'u' THEN 'unique key' WHEN 'f' THEN 'foreign key' END, own.oid, relname, conkey
    FROM own JOIN pg_constraint c ON conrelid = own.oid
    WHERE convalidated AND NOT EXISTS (SELECT FROM pg_trigger WHERE tgconstraint = c.oid AND tgenabled NOT IN ('O', 'A'))
    UNION ALL SELECT 'check', own.oid, relname, ARRAY[unnest(conkey)] FROM own JOIN pg_constraint ON conrelid = own.oid WHERE contype = 'c' AND convalidated
    UNION ALL SELECT 'index', oid, relname, indkey::smallint[] FROM own JOIN pg_index ON indrelid = oid WHERE indisvalid
    UNION ALL SELECT 'not-null constraint', oid, relname, ARRAY[attnum] FROM own JOIN pg_attribute ON attrelid = oid WHERE attnotnull AND attnum > 0)
  SELECT kind || ' ' || name || ' ' || array_to_string(ARRAY(
    SELECT (SELECT attname FROM pg_attribute WHERE (attrelid, attnum) = (oid, n)) FROM unnest(numbers) n), ', ') AS label FROM keyed
  UNION ALL SELECT 'table ' || relname FROM own`;

/** Of a table that is missing, nothing else is listed. */
export async function findMissingFixtures(session: Session, schema: string, layout: Layout): Promise<Fixture[]> {
  const fixtures = declared.get(layout) ?? declare(layout);
  declared.set(layout, fixtures);
  const names = [...new Set(fixtures.map(({ name }) => name))];
  const present = new Set((await session.rows<{ label: string }>(PRESENT, [schema, names])).map(({ label }) => label));
  return fixtures.filter(({ kind, name, columns }) => {
    const hasOwner = kind === "table" || present.has(`table ${name}`);
    return hasOwner && !present.has(`${kind} ${name} ${columns ?? ""}`.trim());
  });
}

export const describeFixture = ({ kind, name, columns }: Fixture): string =>
  columns ? `the ${kind} on ${name} (${columns})` : `the ${kind} ${name}`;
