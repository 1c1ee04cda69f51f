/** The views of networks. Each has its options as its comment, so that a dump can carry it without carrying SQL. */
import pg from "pg";
import type { Session } from "../db/session.js";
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
  await saveView(session, view, networkQuery(network.layer, network.options));
  await session.run(`COMMENT ON VIEW ${view} IS ${pg.escapeLiteral(JSON.stringify(network))}`);
  return view;
}

export async function listNetworks(session: Session): Promise<Network[]> {
  const rows = await session.rows<{ comment: string }>(`
    SELECT obj_description(oid, 'pg_class') AS comment FROM pg_class
    WHERE relnamespace = current_schema()::regnamespace AND relname LIKE 'network\\_%' AND obj_description(oid, 'pg_class') LIKE '{"name":%'
    ORDER BY relname`);
  return rows.map(({ comment }) => JSON.parse(comment));
}
