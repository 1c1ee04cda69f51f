import { networkArguments, withFactors } from "../../catalog/networks.js";
import type { Session } from "../../db/session.js";
import { invalidArgument } from "../../problems/problem.js";
import type { NetworkOptions } from "../../requests/options/reads.js";
import { ask } from "../relations/ask.js";

/** Runs a network once, so that what is wrong with its options shows before a view keeps them. */
export async function checkNetwork(session: Session, layer: string, options: NetworkOptions): Promise<void> {
  const values = networkArguments(layer, options);
  await ask(session, "SELECT _require_factors($1, 1)", [options.factors ?? []]);
  const [{ count }] = await ask<{ count: number }>(
    session,
    `SELECT count(cost) FROM (${withFactors("network($1, $2, $3, $4, $5, $6, $7)", options)}) n`,
    values,
  );
  if (count === 0) throw invalidArgument(`layer "${layer}" has no lines`, "Name a layer that has.");
}
