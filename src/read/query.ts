/** Runs a user's SQL. */
import pg from "pg";
import type { Database } from "../db/database.js";
import { isConnectionLoss, isDatabaseError } from "../db/errors.js";
import { toGeoJson } from "../geometry/geojson.js";
import { hasMeasures } from "../geometry/shape.js";
import { readHexWkb } from "../geometry/wkb.js";
import { TopostoreError } from "../problems/problem.js";
import { freeName } from "../values/free-name.js";
import { parseJson } from "../values/json/values.js";

export interface QueryResult {
  /** A name that repeats gets _2, _3 and so on. */
  columns: string[];
  rows: Record<string, unknown>[];
}

type Parser = (text: string) => unknown;

const { BOOL, INT2, INT4, INT8, OID, FLOAT4, FLOAT8, NUMERIC, JSON: PLAIN_JSON, JSONB } = pg.types.builtins;
const TEXT_ARRAY = 1009;

const asInteger: Parser = (text) => (Number.isSafeInteger(Number(text)) ? Number(text) : BigInt(text));
const asFloat: Parser = (text) => (Number.isFinite(Number(text)) ? Number(text) : text);
/** A decimal that a double cannot hold stays text. An average, with its sixteen or more places, is not meant as exact. */
const asDecimal: Parser = (text) => {
  if (/^-?\d+$/.test(text)) return asInteger(text);
  return /^-?\d{1,15}\./.test(text) ? Number(text) : text;
};
const asGeometry: Parser = (hex) => {
  const read = readHexWkb(hex);
  return read && !hasMeasures(read.shape) ? toGeoJson(read.shape) : hex;
};

/** By type, with the type of an array of it. Other types, dates among them, stay as PostgreSQL prints them. */
const SCALARS: [oid: number, arrayOid: number, parse: Parser][] = [
  [BOOL, 1000, (text) => text === "t"],
  [INT2, 1005, Number],
  [INT4, 1007, Number],
  [OID, 1028, Number],
  [INT8, 1016, asInteger],
  [FLOAT4, 1021, asFloat],
  [FLOAT8, 1022, asFloat],
  [NUMERIC, 1231, asDecimal],
  [PLAIN_JSON, 199, parseJson],
  [JSONB, 3807, parseJson],
  [pg.types.builtins.TEXT, TEXT_ARRAY, String],
  [pg.types.builtins.VARCHAR, 1015, String],
  [pg.types.builtins.DATE, 1182, String],
];

function parserFor(oid: number, geometryTypes: number[]): Parser {
  if (geometryTypes.includes(oid)) return asGeometry;
  const [scalarOid, , parse] = SCALARS.find((entry) => entry[0] === oid || entry[1] === oid) ?? [oid, 0, String];
  if (scalarOid === oid) return parse;
  const deep = (item: unknown): unknown =>
    Array.isArray(item) ? item.map(deep) : item === null ? null : parse(String(item));
  return (text) => deep(pg.types.getTypeParser(TEXT_ARRAY as number)(text));
}

/** Of several statements, the last one's rows are returned. */
export function runQuery(database: Database, text: string, values: unknown[] = []): Promise<QueryResult> {
  if (/(^|;)\s*COPY\b[^;]*\b(TO\s+STDOUT|FROM\s+STDIN)\b/i.test(text.replace(/'[^']*'|--.*/g, ""))) {
    return Promise.reject(
      new TopostoreError("query-failed", "COPY cannot use standard input or output here", {
        hint: "Use a plain SELECT, with --json for programs, or use psql.",
      }),
    );
  }
  const types = { getTypeParser: (oid: number) => parserFor(oid, database.postgis.types) };
  return database.withClient(async (client) => {
    const results: pg.QueryArrayResult | pg.QueryArrayResult[] = await client
      .query({ text, values, types, rowMode: "array" })
      .catch((error: unknown) => Promise.reject(explainRejection(error, text)));
    if (client.getTransactionStatus?.() === "T") {
      throw new TopostoreError(
        "query-failed",
        "the SQL begins a transaction and does not end it, so it was rolled back",
        {
          hint: "End it with COMMIT.",
        },
      );
    }
    const all = [results].flat();
    const { fields, rows } = all.findLast((result) => result.fields.length > 0) ?? all[0];
    const columns: string[] = [];
    for (const { name } of fields) columns.push(freeName(name, (taken) => columns.includes(taken), 255));
    return { columns, rows: rows.map((row) => Object.fromEntries(columns.map((name, i) => [name, row[i]]))) };
  });
}

const HINTS: Record<string, string> = {
  "42P01": "A dataset's tables are in the schema topo_NAME, as in topo_us.layer_counties.",
  "42703": 'A name with capitals needs double quotes, as in "NAME". "topostore info DATASET" lists the fields.',
};

/** A hub has only the foreign tables of a dataset on a server. */
const NEEDS_SERVER = /^foreign table .* does not allow|^function topo_\w+\./;
const ON_SERVER =
  "Check the names and the types. If the dataset is on a further server, only that server has its functions and takes writes: pass --server NAME.";

/** To plan a write of a foreign table, the hub asks the server's view for a ctid, and so fails before it can refuse the write. */
const isForeignWrite = ({ message, where = "" }: { message: string; where?: string }): boolean =>
  message === 'column "ctid" does not exist' && where.includes("FOR UPDATE");

function explainRejection(error: unknown, text: string): unknown {
  const down = isDatabaseError(error) && /^could not connect to server "topostore_(.*)"$/.exec(error.message);
  if (down)
    return new TopostoreError("database-unavailable", `the hub cannot connect to the server "${down[1]}"`, {
      hint: '"topostore server list" shows which servers answer.',
      cause: error,
    });
  // Classes 53 and 58 are the server's own troubles, and class TS is topostore's.
  if (!isDatabaseError(error) || isConnectionLoss(error) || /^(53|58|TS)/.test(error.code ?? "")) return error;
  if (isForeignWrite(error))
    return new TopostoreError("query-failed", "the dataset is on a further server, and the hub can only read it", {
      hint: 'Pass --server NAME. "topostore info" shows the server of each dataset.',
      cause: error,
    });
  const near = error.position
    ? `, at: ${
        Array.from(text)
          .slice(Number(error.position) - 1)
          .slice(0, 40)
          .join("")
          .split("\n")[0]
      }`
    : "";
  const hint = (NEEDS_SERVER.test(error.message) ? ON_SERVER : error.hint) ?? HINTS[error.code ?? ""] ?? error.detail;
  return new TopostoreError("query-failed", error.message + near.replace(/, at: $/, ""), { hint, cause: error });
}
