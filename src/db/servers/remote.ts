/** Connections to one of a hub's servers. Its address is read from the hub, and the server is checked, when the first is needed. */
import type pg from "pg";
import { TopostoreError } from "../../problems/problem.js";
import { listSome } from "../../problems/wording.js";
import { Cluster } from "../cluster.js";
import { ask } from "../member.js";
import type { Connector } from "../server.js";
import type { Query } from "../waiting/exclusive.js";
import { type Address, foreignServerOf, HUB, type Options, secretsOf, timeoutOf, urlsOf } from "./address.js";
import { WatchedServer } from "./watched.js";

export interface Hub {
  query: Query;
  /** Undefined for a caller's pool. */
  url: string | undefined;
}

interface Registered extends Address {
  /** The hub's id. */
  hub: string;
}

export const optionsSql = (list: string): string =>
  `(SELECT json_object_agg(option_name, option_value) FROM pg_options_to_table(${list}))`;

/** PostgreSQL shows a user mapping's options only to the roles that may know them. */
const REGISTERED = `
  SELECT (SELECT hub FROM topostore._membership), ${optionsSql("srvoptions")} AS server, current_user AS role, (
    SELECT ${optionsSql("umoptions")} FROM pg_user_mappings WHERE srvid = s.oid AND umuser = 0) AS login
  FROM pg_foreign_server s WHERE srvname = $1`;

export function connectorTo(server: string, address: Address): Connector {
  const members = urlsOf(address).map((url) => new WatchedServer(`the server "${server}"`, url, timeoutOf(address)));
  return members.length > 1 ? new Cluster(members) : members[0];
}

export interface Membership {
  hub: string;
  server: string;
}

export async function readMembership(connector: Connector): Promise<Membership | undefined> {
  const { isKept } = await ask<{ isKept: boolean }>(
    connector,
    `SELECT to_regclass('topostore._membership') IS NOT NULL AS "isKept"`,
  );
  return isKept ? ask<Membership | undefined>(connector, "SELECT hub, server FROM topostore._membership") : undefined;
}

export async function unknownServer(query: Query, name: string): Promise<TopostoreError> {
  const known = (await query("SELECT name FROM topostore._server ORDER BY name", [])) as { name: string }[];
  return new TopostoreError("unknown-server", `there is no server "${name}"`, {
    hint: `The servers are: ${listSome([HUB, ...known.map((server) => server.name)])}. "topostore server add" adds one.`,
  });
}

export class RemoteServer implements Connector {
  private reached:
    | { registered: Registered; connector: Connector; checking?: Promise<void>; isChecked?: true }
    | undefined;

  /** `prepare` gets the server before any other work does. */
  constructor(
    private readonly server: string,
    private readonly hub: Hub,
    private readonly prepare: (connector: Connector) => Promise<void>,
  ) {}

  /** Undefined until it has been checked. */
  get connector(): Connector | undefined {
    return this.reached?.isChecked && this.reached.connector;
  }

  async connect(): Promise<pg.PoolClient> {
    const reached = this.reached ?? this.adopt(await this.lookUp());
    reached.checking ??= this.check(reached.connector, reached.registered).catch((error: unknown) => {
      reached.checking = undefined;
      throw error;
    });
    await reached.checking;
    reached.isChecked = true;
    return reached.connector.connect();
  }

  /** Reads its address again. Returns whether that has changed. */
  async refresh(): Promise<boolean> {
    const before = this.reached;
    return this.adopt(await this.lookUp()) !== before;
  }

  async close(): Promise<void> {
    await this.reached?.connector.close();
  }

  private adopt(registered: Registered): NonNullable<RemoteServer["reached"]> {
    if (this.reached && JSON.stringify(this.reached.registered) === JSON.stringify(registered)) return this.reached;
    this.reached?.connector.close().catch(() => undefined);
    this.reached = { registered, connector: connectorTo(this.server, registered) };
    return this.reached;
  }

  /** A role that may not know the stored login signs in as it did to the hub, and so has its own rights on the server. */
  private async lookUp(): Promise<Registered> {
    type Row = Omit<Registered, "login"> & { role: string; login: Options | null };
    const [row] = (await this.hub.query(REGISTERED, [foreignServerOf(this.server)])) as Row[];
    if (!row) throw await unknownServer(this.hub.query, this.server);
    const { hub, server, role, login } = row;
    return { hub, server, login: login ?? { ...secretsOf(this.hub.url ?? ""), user: role } };
  }

  private async check(connector: Connector, { hub }: Registered): Promise<void> {
    const member = await readMembership(connector);
    if (member?.hub === hub && member.server === this.server) return this.prepare(connector);
    throw new TopostoreError(
      "database-unavailable",
      `the address of the server "${this.server}" leads to another database`,
      {
        hint: 'Restore its backup there, or give its new address with "topostore server add".',
      },
    );
  }
}
