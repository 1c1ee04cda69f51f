import pg from "pg";
import type { Session } from "../../db/session.js";
import { invalidArgument } from "../../problems/problem.js";
import { ask } from "../ask.js";
import { type NetworkOptions, networkArguments } from "./options.js";

/** Runs a network once, so that what is wrong with its options shows before a view keeps them. */
export async function checkNetwork(session: Session, layer: string, options: NetworkOptions): Promise<void> {
  const values = networkArguments(layer, options);
  const [{ count }] = await ask<{ count: number }>(
    session,
    "SELECT count(*) FROM network($1, $2, $3, $4, $5, $6, $7)",
    values,
  );
  if (count === 0) throw invalidArgument(`layer "${layer}" has no lines`, "Name a layer that has.");
}

export function networkQuery(layer: string, options: NetworkOptions): string {
  const values = networkArguments(layer, options);
  // A feature that is deleted later need no longer be avoided.
  const standing = (names: string[]): string => `ARRAY(
    SELECT name FROM unnest(ARRAY[${names.map(pg.escapeLiteral).join()}]::text[]) name
    WHERE EXISTS (SELECT FROM feature WHERE layer = split_part(name, '/', 1) AND (strpos(name, '/') = 0 OR key = substring(name FROM '/(.*)'))))`;
  const literal = (value: (typeof values)[number]): string =>
    Array.isArray(value) ? standing(value) : value === null ? "NULL" : pg.escapeLiteral(String(value));
  return `SELECT * FROM network(${values.map(literal).join(", ")})`;
}
