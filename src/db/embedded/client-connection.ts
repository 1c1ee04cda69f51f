import type { Socket } from "node:net";
import { MessageSplitter, message, typeOf } from "./wire.js";

const PROTOCOL_3 = 3;
const CANCEL_REQUEST = 80877102;

export interface Batch {
  bytes: Buffer;
  /** Whether the client now waits for ReadyForQuery. */
  isSynced: boolean;
  /** Whether this is a COPY whose go-ahead the client has had already. */
  isCopy: boolean;
}

export interface ConnectionEvents {
  onStartup(connection: ClientConnection): void;
  onChange(connection: ClientConnection): void;
}

/** A client of the host. Its messages are gathered into batches, each of which the engine can run to its end. */
export class ClientConnection {
  readonly batches: Batch[] = [];
  isClosed = false;
  private readonly splitter = new MessageSplitter(false);
  private gathered: Buffer[] = [];
  private isCopying = false;

  constructor(
    private readonly socket: Socket,
    private readonly events: ConnectionEvents,
  ) {
    socket.on("data", (chunk) => {
      for (const whole of this.splitter.push(chunk)) this.splitter.typed ? this.gather(whole) : this.negotiate(whole);
    });
    socket.on("error", () => undefined);
    socket.on("close", () => {
      this.isClosed = true;
      this.batches.length = 0;
      events.onChange(this);
    });
  }

  send(bytes: Uint8Array): void {
    if (this.socket.writable) this.socket.write(bytes);
  }

  end(): void {
    this.socket.end();
  }

  private negotiate(packet: Buffer): void {
    const version = packet.length >= 8 ? packet.readInt32BE(4) : CANCEL_REQUEST;
    if (version === CANCEL_REQUEST) this.end();
    // Any other special packet asks for encryption, which a private socket does not need.
    else if (version >> 16 !== PROTOCOL_3) this.send(Buffer.from("N"));
    else {
      this.splitter.typed = true;
      this.events.onStartup(this);
    }
  }

  private gather(whole: Buffer): void {
    const type = typeOf(whole);
    this.gathered.push(whole);
    if (type === "X") this.end();
    else if (type === "Q" && /^\s*COPY\s[^;']*\sFROM\s+STDIN\b/i.test(whole.toString("latin1", 5, 4096))) {
      // The engine cannot wait for more input, so it gets the statement and all of the data at once.
      this.isCopying = true;
      this.send(message("G", Buffer.alloc(3)));
    } else if ((this.isCopying ? "cf" : "QSHF").includes(type)) this.endBatch(type);
  }

  private endBatch(type: string): void {
    this.batches.push({ bytes: Buffer.concat(this.gathered), isSynced: type !== "H", isCopy: this.isCopying });
    this.gathered = [];
    this.isCopying = false;
    this.events.onChange(this);
  }
}
