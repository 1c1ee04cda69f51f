import pg from "pg";
import { TopostoreError } from "../problems/problem.js";
import { errorCode, messageOf } from "../problems/wording.js";

/** Where connections come from: a server, a caller's pool or the embedded host. */
export interface Connector {
  connect(): Promise<pg.PoolClient>;
  close(): Promise<void>;
}

export function newPool(config: pg.PoolConfig): pg.Pool {
  const pool = new pg.Pool({ ...config, allowExitOnIdle: true });
  // The pool drops an idle connection that fails, and opens another when one is needed.
  return pool.on("error", () => undefined);
}

export function serverConnector(url: string): Connector {
  // The time limit is the clients' own: on the pool it would also end a wait for a free connection.
  class Client extends pg.Client {
    constructor() {
      super({ connectionString: url, fallback_application_name: "topostore", connectionTimeoutMillis: 15_000 });
    }
  }
  const pool = newPool({ Client });
  return { ...poolConnector(pool, withoutSecrets(url)), close: () => pool.end() };
}

/** The pool stays open when the store is closed. */
export function poolConnector(pool: pg.Pool, name = "the pool's database"): Connector {
  const connect = async (): Promise<pg.PoolClient> => {
    try {
      return await pool.connect();
    } catch (cause) {
      const reason = messageOf(cause instanceof AggregateError ? cause.errors[0] : cause);
      const hint =
        HINTS[errorCode(cause) ?? ""] ??
        "Check that the server is running, and the URL's host, port, user and password.";
      throw new TopostoreError("database-unavailable", `cannot connect to ${name}: ${reason}`, { hint, cause });
    }
  };
  return { connect, close: async () => undefined };
}

const withoutSecrets = (url: string): string => url.replace(/^(\w+:\/\/[^:@/]*):.*@/s, "$1@").replace(/\?.*/s, "");

const HINTS: Record<string, string> = {
  "3D000": "Create the database first, for example with createdb.",
  "28P01": "Check the user and the password.",
  "28000": "Check the user, and that the server's pg_hba.conf lets it in.",
  ERR_INVALID_URL: "Write it as postgres://USER:PASSWORD@HOST:PORT/DATABASE, with special characters percent-encoded.",
};

export const isServerUrl = (text: string): boolean => /^postgres(ql)?:\/\//i.test(text);
