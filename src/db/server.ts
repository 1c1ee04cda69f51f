import pg from "pg";
import { TopostoreError } from "../problems/problem.js";
import { errorCode, messageOf } from "../problems/wording.js";
import { lacksTls, ServerClient } from "./server-client.js";
import { TlsSettings } from "./tls.js";

/** Where connections come from: a server, a caller's pool or the embedded host. */
export interface Connector {
  /** For messages. */
  readonly name?: string;
  connect(): Promise<pg.PoolClient>;
  close(): Promise<void>;
}

export function newPool(config: pg.PoolConfig): pg.Pool {
  const pool = new pg.Pool({ ...config, allowExitOnIdle: true });
  // The pool drops an idle connection that fails, and opens another when one is needed.
  return pool.on("error", () => undefined);
}

export function serverConnector(url: string): Connector {
  const tls = new TlsSettings(url);
  class Client extends ServerClient {
    constructor() {
      super(tls);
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
      const errors: unknown[] = cause instanceof AggregateError ? cause.errors : [cause];
      const reason = [...new Set(errors.map(messageOf))].join("; ");
      const hint = hintFor(errors[0]);
      throw new TopostoreError("database-unavailable", `cannot connect to ${name}: ${reason}`, { hint, cause });
    }
  };
  return { name, connect, close: async () => undefined };
}

const withoutSecrets = (url: string): string => url.replace(/^(\w+:\/\/[^:@/]*):.*@/s, "$1@").replace(/\?.*/s, "");

const HINTS: Record<string, string> = {
  "3D000": "Create the database first, for example with createdb.",
  "28P01": "Check the user and the password.",
  "28000": "Check that the role exists on that server, and that its pg_hba.conf lets the role in with this sslmode.",
  ERR_TLS_CERT_ALTNAME_INVALID: "Connect by a name that the server's certificate has, or use sslmode=verify-ca.",
  ERR_INVALID_URL: "Write it as postgres://USER:PASSWORD@HOST:PORT/DATABASE, with special characters percent-encoded.",
};

function hintFor(error: unknown): string | undefined {
  const code = errorCode(error) ?? "";
  if (error instanceof TopostoreError) return error.hint;
  if (lacksTls(error)) return "Switch ssl on in the server, or use sslmode=prefer to connect without it.";
  if (Object.hasOwn(HINTS, code)) return HINTS[code];
  if (/^ERR_(OSSL|SSL)_/.test(code)) return "Check sslcert, sslkey and sslpassword, and the server's log.";
  if (/CERT|CRL|SIGNATURE/.test(code))
    return "Check that the server's certificate is valid, and name that of its authority with sslrootcert or PGSSLROOTCERT.";
  return "Check that the server is running, and the URL's host, port, user and password.";
}

export const isServerUrl = (text: string): boolean => /^postgres(ql)?:\/\//i.test(text);
