import { closeSync, readSync, writeSync } from "node:fs";
import { fromPacket, type Packet } from "./packet.js";
import { namelessFile, noRoom } from "./scratch.js";

const MOST_IN_MEMORY = 2 ** 25;

/** What gives a packet back. */
export type Ticket<Value> = Packet<Value> | { at: number; length: number; readonly of?: Value };

/** Keeps packets: the first ones in memory, and the rest in a file that has no name, and so goes with the process. */
export class Records {
  private held = 0;
  private size = 0;
  private descriptor: number | undefined;

  put<Value>(packet: Packet<Value>): Ticket<Value> {
    if (this.held + packet.length <= MOST_IN_MEMORY) {
      this.held += packet.length;
      return packet;
    }
    const at = this.size;
    try {
      this.descriptor ??= namelessFile();
      while (this.size < at + packet.length)
        this.size += writeSync(this.descriptor, packet, this.size - at, at + packet.length - this.size, this.size);
    } catch (cause) {
      throw noRoom("the features", cause);
    }
    return { at, length: packet.length };
  }

  get<Value>(ticket: Ticket<Value>): Packet<Value> {
    if (ticket instanceof Uint8Array) return ticket;
    const packet = Buffer.allocUnsafeSlow(ticket.length);
    for (let done = 0; done < packet.length; )
      done += readSync(this.descriptor ?? -1, packet, done, packet.length - done, ticket.at + done);
    return packet;
  }

  read<Value>(ticket: Ticket<Value>): Value {
    return fromPacket(this.get(ticket));
  }

  close(): void {
    if (this.descriptor !== undefined) closeSync(this.descriptor);
    this.descriptor = undefined;
  }
}
