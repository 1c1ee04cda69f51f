/**
 * Lends the connections of a caller's pool to another thread, which can have neither the pool nor its sockets.
 *
 * The lender takes a connection that is signed in, and passes its bytes both ways. The borrower puts a client of its own
 * on those bytes, so everything works that does on a socket, COPY too.
 */

import { once } from "node:events";
import { Duplex } from "node:stream";
import { MessageChannel, type MessagePort } from "node:worker_threads";
import pg from "pg";
import { asBuffer } from "../geometry/byte-writer.js";
import { asProblem, type Problem, TopostoreError } from "../problems/problem.js";
import type { Database } from "./database.js";
import { message, readyForQuery } from "./embedded/wire.js";
import { socketOf } from "./meter.js";

/** "more" asks for the next bytes, and "idle" gives back a connection that is fit for use. */
type Post = Uint8Array | "more" | "idle";

/** What a server answers to a client that needs no password. */
const WELCOME = Buffer.concat([message("R", Buffer.alloc(4)), readyForQuery("I")]);

/** Each message on `requests` is a port on which a connection is wanted. */
export function lendConnections(database: Database, requests: MessagePort): void {
  requests.on("message", (port: MessagePort) => {
    const stream = new PortStream(port);
    database
      .withClient(async (client) => {
        port.postMessage(null);
        await relay(client, stream);
      })
      .catch((error: unknown) => port.postMessage(asProblem(error)))
      .finally(() => stream.destroy());
  });
}

async function relay(client: pg.PoolClient, stream: PortStream): Promise<void> {
  if (stream.destroyed) return;
  const socket = socketOf(client);
  const listeners = socket.listeners("data") as ((chunk: Buffer) => void)[];
  const hangUp = (): unknown => stream.destroy();
  socket.removeAllListeners("data").once("close", hangUp).pipe(stream, { end: false }).pipe(socket, { end: false });
  await once(stream, "close");
  stream.unpipe(socket);
  socket.off("close", hangUp).unpipe(stream);
  if (stream.isIdle) {
    for (const listener of listeners) socket.on("data", listener);
    socket.resume();
    return;
  }
  // The connection may be in the middle of anything. To close it rolls that back.
  client.emit("error", new Error("the borrower has gone"));
  socket.destroy();
}

/** As much of a pool as a `Database` uses. */
export function borrowingPool(requests: () => MessagePort): pg.Pool {
  async function connect(): Promise<pg.PoolClient> {
    const { port1: port, port2 } = new MessageChannel();
    requests().postMessage(port2, [port2]);
    const [refusal] = (await once(port, "message")) as [Problem | null];
    if (refusal) throw new TopostoreError(refusal.code, refusal.message, refusal);
    const stream = new SignedInStream(port);
    const client = new pg.Client({ stream: () => stream, ssl: false, user: "borrower" });
    await client.on("error", () => undefined).connect();
    const release = (isBroken?: boolean | Error): void => {
      if (!isBroken) port.postMessage("idle" satisfies Post);
      stream.destroy();
    };
    return Object.assign(client, { release });
  }
  return { connect } as pg.Pool;
}

/** Bytes over a port. A write ends when the other side has room for more. */
class PortStream extends Duplex {
  isIdle = false;
  private onRoom: (() => void) | undefined;
  private owesRoom = false;

  constructor(private readonly port: MessagePort) {
    super();
    port.on("message", (post: Post) => this.receive(post)).on("close", () => this.destroy());
  }

  private receive(post: Post): void {
    if (post === "idle") this.isIdle = true;
    else if (post === "more") this.onRoom?.();
    else {
      this.owesRoom = true;
      if (this.push(asBuffer(post))) this._read();
    }
  }

  override _read(): void {
    if (this.owesRoom) this.port.postMessage("more" satisfies Post);
    this.owesRoom = false;
  }

  override _writev(chunks: { chunk: Buffer }[], done: () => void): void {
    const bytes = new Uint8Array(Buffer.concat(chunks.map(({ chunk }) => chunk)));
    this.onRoom = done;
    this.port.postMessage(bytes, [bytes.buffer]);
  }

  override _destroy(error: Error | null, done: (error: Error | null) => void): void {
    this.port.close();
    done(error);
  }
}

/** Stands for a socket, and itself answers the message with which a client signs in. */
class SignedInStream extends PortStream {
  private hasWelcomed = false;

  setNoDelay(): void {}

  connect(): void {
    process.nextTick(() => this.emit("connect"));
  }

  override _writev(chunks: { chunk: Buffer }[], done: () => void): void {
    if (this.hasWelcomed) super._writev(chunks, done);
    else {
      this.hasWelcomed = true;
      this.push(WELCOME);
      done();
    }
  }
}
