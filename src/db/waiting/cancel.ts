/** Stops what a connection is running on the server. Closing the socket would not: the server notices that only when it answers. */
import { connect, type Socket } from "node:net";
import type pg from "pg";

const CANCEL_REQUEST = 80877102;
const DELIVERY_MS = 2000;

/** What pg keeps of a connection, and does not declare. */
interface Connected {
  host: string;
  port: number;
  processID: number;
  secretKey: number;
  connection?: { stream: Socket };
}

/**
 * Sends the protocol's CancelRequest to where the connection leads, so that it needs no connection of the pool, and
 * PgBouncer passes it on. Resolves when the server has taken it, or cannot be reached.
 */
export function cancelStatement(client: pg.ClientBase): Promise<void> {
  const { host, port, processID, secretKey, connection } = client as unknown as Connected;
  const { remoteAddress, remotePort } = connection?.stream ?? {};
  const address =
    remoteAddress && remotePort
      ? { host: remoteAddress, port: remotePort }
      : host.startsWith("/") && { path: `${host}/.s.PGSQL.${port}` };
  if (!address) return Promise.resolve();
  const request = Buffer.alloc(16);
  for (const [i, word] of [request.length, CANCEL_REQUEST, processID, secretKey].entries())
    request.writeInt32BE(word, 4 * i);
  return new Promise((resolve) => {
    const socket = connect(address, () => socket.write(request));
    socket.setTimeout(DELIVERY_MS, () => socket.destroy());
    socket.on("error", () => undefined).on("close", () => resolve());
    socket.resume();
  });
}
