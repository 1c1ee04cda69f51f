import { networkArguments } from "../../catalog/networks.js";
import type { Session } from "../../db/session.js";
import { invalidArgument } from "../../problems/problem.js";
import type { NetworkOptions } from "../../requests/options/reads.js";
import { ask } from "../relations/ask.js";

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
