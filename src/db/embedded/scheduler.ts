import { asBuffer } from "../../geometry/byte-writer.js";
import type { Backend } from "./backend.js";
import type { Batch, ClientConnection } from "./client-connection.js";
import { errorResponse, MessageSplitter, message, query, readyForQuery, typeOf } from "./wire.js";

/** How long the statement of a client that has gone may run on. Stopping it costs a restart. */
const GRACE_MS = 3000;

/** Gives the engine's one session to one client at a time, for one transaction. */
export class Scheduler {
  private readonly waiting = new Set<ClientConnection>();
  private owner: ClientConnection | undefined;
  private lastOwner: ClientConnection | undefined;
  private isRunning = false;
  private grace: NodeJS.Timeout | undefined;
  /** As ReadyForQuery has it: idle, in a transaction, or in a failed one. */
  private status = "I";

  /** `beforeRun` is called each time before the engine may write. */
  constructor(
    private readonly backend: Backend,
    private readonly beforeRun: () => void,
  ) {}

  get isIdle(): boolean {
    return !this.isRunning && !this.owner;
  }

  /** A client has sent a batch, or has gone. */
  notify(client: ClientConnection): void {
    if (client.batches.length > 0) this.waiting.add(client);
    else this.waiting.delete(client);
    if (!this.isRunning) void this.drain();
    else if (client.isClosed && client === this.owner) {
      this.grace = setTimeout(() => this.backend.interrupt("the client has gone"), GRACE_MS);
    }
  }

  private async drain(): Promise<void> {
    this.isRunning = true;
    for (;;) {
      const client: ClientConnection | undefined = this.owner ?? this.waiting.values().next().value;
      const batch = client?.batches.shift();
      if (!client || !(batch || client.isClosed)) break;
      this.beforeRun();
      this.owner = client;
      // Taking it out and putting it back sends it to the end of the queue.
      this.waiting.delete(client);
      if (client.batches.length > 0) this.waiting.add(client);
      if (batch) await this.serve(client, batch);
      else await this.backend.run(Buffer.concat([message("S"), query("ROLLBACK")]));
      clearTimeout(this.grace);
      if (!batch) this.status = "I";
      if (this.status === "I" && (!batch || batch.isSynced)) this.owner = undefined;
    }
    this.isRunning = false;
  }

  private async serve(client: ClientConnection, batch: Batch): Promise<void> {
    // No client may see the settings or the temporary tables of another.
    if (client !== this.lastOwner) await this.backend.run(query("DISCARD ALL"));
    this.lastOwner = client;
    const reply = await this.backend.run(batch.bytes);
    if ("output" in reply) return client.send(this.tidy(asBuffer(reply.output), batch));
    this.status = this.status === "I" || client.isClosed ? "I" : "E";
    const hint = "The embedded database was restarted, and this transaction was rolled back.";
    client.send(Buffer.concat([errorResponse("ERROR", "XX000", reply.crash, hint), readyForQuery(this.status)]));
    // The client's transaction is lost, so what it sends next must fail until it rolls back.
    if (this.status === "E") await this.backend.run(query("BEGIN; SELECT 1 / 0"));
    else void this.backend.start();
  }

  /** Notes the transaction's status, and leaves out what the client must not get twice. */
  private tidy(output: Buffer, batch: Batch): Buffer {
    const kept: Buffer[] = [];
    for (const whole of new MessageSplitter(true).push(output)) {
      if (typeOf(whole) === "Z") this.status = whole.toString("latin1", 5);
      else if (typeOf(whole) !== "G" || !batch.isCopy) kept.push(whole);
    }
    if (batch.isSynced) kept.push(readyForQuery(this.status));
    return Buffer.concat(kept);
  }
}
