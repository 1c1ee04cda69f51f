/** The views of networks. Their options are recorded, so that a dump and a repair can make them again without stored SQL. */

import { sql } from "kysely";
import pg from "pg";
import { recordViews } from "../db/schema/definitions/record.js";
import type { Session } from "../db/session.js";
import { exclusively } from "../db/waiting/exclusive.js";
import type { NetworkOptions } from "../requests/options/reads.js";
import { checkName } from "../values/names.js";
import { saveView } from "./grants.js";

export interface Network {
  name: string;
  layer: string;
  options: NetworkOptions;
}

/** Returns the view's name. */
export async function saveNetwork(session: Session, network: Network): Promise<string> {
  const view = `network_${checkName(network.name, "network")}`;
  const refusal = `network "${network.name}" cannot be replaced while a transaction is reading its view`;
  await exclusively(session, { refusal, relations: [view] }, async () => {
    await saveView(session, view, networkQuery(network.layer, network.options));
    await recordViews(session, [view], network);
  });
  return view;
}

/** `DROP VIEW` removes a network and leaves its record. With `alsoDropped`, those are listed too. */
export async function listNetworks(session: Session, alsoDropped = false): Promise<Network[]> {
  const rows = await session.db
    .selectFrom("_definition")
    .select(sql<string>`network::text`.as("network"))
    .where("kind", "=", "view")
    .where("network", "is not", null)
    .where(sql<boolean>`(${alsoDropped} OR to_regclass(format('%I.%I', current_schema(), name)) IS NOT NULL)`)
    .orderBy("name")
    .execute();
  return rows.map(({ network }) => JSON.parse(network));
}

/** The arguments of `network` in SQL. */
export function networkArguments(layer: string, options: NetworkOptions): (string | string[] | boolean | null)[] {
  const { cost = null, oneway = null, level = null, connect = "nodes", avoid = [], perLength = false } = options;
  return [layer, cost, oneway, level, connect, avoid, perLength];
}

export function networkQuery(layer: string, options: NetworkOptions): string {
  const values = networkArguments(layer, options);
  // A feature that is deleted later need no longer be avoided.
  const standing = (names: string[]): string => `ARRAY(
    SELECT name FROM unnest(ARRAY[${names.map(pg.escapeLiteral).join()}]::text[]) name
    WHERE EXISTS (SELECT FROM feature WHERE layer = split_part(name, '/', 1) AND (strpos(name, '/') = 0 OR key = substring(name FROM '/(.*)'))))`;
  const literal = (value: (typeof values)[number]): string =>
    Array.isArray(value) ? standing(value) : value === null ? "NULL" : pg.escapeLiteral(String(value));
  return withFactors(`network(${values.map(literal).join(", ")})`, options);
}

/** The rows of a call of `network`, with their costs multiplied by the factors of other layers. */
export function withFactors(call: string, { factors = [] }: NetworkOptions): string {
  if (factors.length === 0) return `SELECT * FROM ${call}`;
  const costs = ["cost", "reverse_cost"].map(
    (cost) => `CASE WHEN ${cost} >= 0 AND factor IS NOT NULL THEN ${cost} * factor ELSE -1 END AS ${cost}`,
  );
  return `SELECT id, source, target, ${costs.join(", ")}, key, directed_edge, source_node, target_node, length
    FROM ${call}, _factor(1, abs(directed_edge), ARRAY[${factors.map(pg.escapeLiteral).join()}]::text[]) factor`;
}
