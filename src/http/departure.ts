import { setMaxListeners } from "node:events";
import type { FastifyReply } from "fastify";

/** Why work was stopped whose answer nobody would get. */
export class ClientGone extends Error {
  constructor() {
    super("the client has gone");
  }
}

/** A signal that is aborted if the connection closes before the answer is sent. */
export function departureOf({ raw }: FastifyReply): AbortSignal {
  const controller = new AbortController();
  const onClose = (): void => {
    if (!raw.writableFinished) controller.abort(new ClientGone());
  };
  if (raw.destroyed) onClose();
  else raw.once("close", onClose);
  // Each connection that the request has or waits for listens, and an audit may have many.
  setMaxListeners(0, controller.signal);
  return controller.signal;
}
