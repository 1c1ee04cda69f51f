/** A connection to a server that negotiates TLS as libpq does. node-postgres alone tries only one way, and has no `prefer`. */
import pg from "pg";
import { TopostoreError } from "../problems/problem.js";
import { errorCode, messageOf } from "../problems/wording.js";
import type { TlsSettings, Transport } from "./tls.js";

/** The time limit is the clients' own: on the pool it would also end a wait for a free connection. */
export const CONNECT_MS = 15_000;

/** A wrong password is not sent again in plain text, and a server that is starting refuses either way. */
const FINAL_CODES = ["28P01", "57P03"];

export const lacksTls = (error: unknown): boolean => messageOf(error) === "The server does not support SSL connections";

interface Failure {
  error: unknown;
  /** Whether another transport would fail too. */
  isFinal: boolean;
}

function configOf(tls: TlsSettings, transport: Transport, timeout: number): pg.ClientConfig {
  const isTls = transport === "tls";
  return {
    connectionString: tls.url,
    fallback_application_name: "topostore",
    connectionTimeoutMillis: timeout,
    ssl: isTls && tls.socketOptions(),
    sslnegotiation: isTls ? tls.negotiation : "postgres",
    enableChannelBinding: isTls && tls.channelBinding !== "disable",
  };
}

export class ServerClient extends pg.Client {
  readonly #tls: TlsSettings;
  readonly #timeout: number;

  constructor(tls: TlsSettings, timeout = CONNECT_MS) {
    super(configOf(tls, "plain", timeout));
    this.#timeout = timeout;
    this.#tls = tls;
  }

  /** If both transports fail, the error is an AggregateError. */
  override connect(): Promise<this>;
  override connect(callback: (error: Error) => void): void;
  override connect(callback?: (error: Error) => void): Promise<this> | undefined {
    const connected = this.#negotiate().then(() => this);
    if (!callback) return connected;
    connected.then(() => (callback as () => void)(), callback);
    return undefined;
  }

  async #negotiate(): Promise<void> {
    const errors: unknown[] = [];
    // A Unix socket has no TLS, whatever the mode.
    for (const transport of this.host.startsWith("/") ? (["plain"] as const) : this.#tls.transports) {
      const failure = await this.#attempt(transport).catch((error: unknown) => ({ error, isFinal: false }));
      if (!failure) return;
      errors.push(failure.error);
      if (failure.isFinal) break;
    }
    const telling = errors.length > 1 ? errors.filter((error) => !lacksTls(error)) : errors;
    throw telling.length > 1 ? new AggregateError(telling) : telling[0];
  }

  async #attempt(transport: Transport): Promise<Failure | undefined> {
    // A client connects only once, and its pool holds on to this one. So it takes on the state of a new client.
    Object.assign(this, new pg.Client(configOf(this.#tls, transport, this.#timeout)));
    const { connection } = this;
    const began = performance.now();
    let isNegotiating = false;
    connection.once("connect", () => (isNegotiating = true)).once("authenticationOk", () => (isNegotiating = false));
    const ended = new Promise((resolve) => connection.once("end", resolve));
    try {
      await Promise.race([...(this.#tls.channelBinding === "require" ? [unbound(connection)] : []), super.connect()]);
      return undefined;
    } catch (error) {
      // What the old socket still reports must not reach the next attempt.
      this.on("error", () => undefined);
      connection.stream.destroy();
      await ended;
      const isLate = performance.now() - began >= 0.95 * this.#timeout;
      const isFinal = error instanceof TopostoreError || FINAL_CODES.includes(errorCode(error) ?? "");
      return { error, isFinal: isFinal || isLate || !isNegotiating };
    }
  }
}

/** Hangs up and rejects, before any password is sent, if the server would let the client in without channel binding. */
function unbound(connection: pg.Connection): Promise<never> {
  return new Promise((_, reject) => {
    const refuse = (): void => {
      connection.stream.destroy();
      reject(
        new TopostoreError("database-unavailable", "the server does not authenticate with channel binding", {
          hint: "channel_binding=require needs TLS, and scram-sha-256 in the server's pg_hba.conf.",
        }),
      );
    };
    for (const event of ["authenticationCleartextPassword", "authenticationMD5Password", "authenticationOk"])
      connection.once(event, refuse);
    connection.once("authenticationSASL", ({ mechanisms }: { mechanisms: string[] }) => {
      if (!("encrypted" in connection.stream && mechanisms.includes("SCRAM-SHA-256-PLUS"))) refuse();
    });
    connection.once("authenticationSASLFinal", () => connection.off("authenticationOk", refuse));
  });
}
