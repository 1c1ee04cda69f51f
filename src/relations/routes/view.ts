import pg from "pg";
import type { Session } from "../../db/session.js";
import { ask } from "../ask.js";
import { type NetworkOptions, networkArguments } from "./options.js";

/** The query of a view that keeps these options. It is run once, so that what is wrong with them shows now. */
export async function networkQuery(session: Session, layer: string, options: NetworkOptions): Promise<string> {
  const values = networkArguments(layer, options);
  await ask(session, "SELECT count(*) FROM network($1, $2, $3, $4, $5, $6, $7)", values);
  const literal = (value: (typeof values)[number]): string =>
    Array.isArray(value)
      ? `ARRAY[${value.map(literal).join()}]::text[]`
      : value === null
        ? "NULL"
        : pg.escapeLiteral(String(value));
  return `SELECT * FROM network(${values.map(literal).join(", ")})`;
}
