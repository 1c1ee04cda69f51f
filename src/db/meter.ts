import type { Duplex } from "node:stream";
import type pg from "pg";
import { currentAllowance } from "../problems/allowance.js";

/** Up to this size a reply is read to its end even if the work then gives up, which keeps the connection. */
const MOST_BYTES = 2 ** 22;

export const socketOf = (client: pg.PoolClient): Duplex => (client as unknown as pg.Client).connection.stream;

/**
 * Charges what a connection receives to the allowance of the running work, if that has one, until the result is called.
 * pg holds a row whole before anyone sees it, so a reply that could fill the heap must be cut off at the socket.
 */
export function meterReplies(client: pg.PoolClient): (() => void) | undefined {
  const allowance = currentAllowance();
  if (!allowance) return undefined;
  const socket = socketOf(client);
  const { push } = socket;
  let received = 0;
  // COPY requires that pg's is the only listener for data.
  socket.push = (chunk: Buffer | null) => {
    received += chunk?.length ?? 0;
    allowance.note("replyByte", chunk?.length ?? 0);
    if (received <= MOST_BYTES) return push.call(socket, chunk);
    socket.destroy(allowance.revoke());
    return false;
  };
  return () => {
    socket.push = push;
  };
}
