/** The views of networks. Their options are recorded, so that a dump and a repair can make them again without stored SQL. */
import { sql } from "kysely";
import { recordView } from "../db/definitions/record.js";
import type { Session } from "../db/session.js";
import { exclusively } from "../db/waiting/exclusive.js";
import type { NetworkOptions } from "../relations/routes/options.js";
import { networkQuery } from "../relations/routes/view.js";
import { saveView } from "../store/grants.js";
import { checkName } from "../store/names.js";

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
    await recordView(session, view, network);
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
