/** Divides the connections of one pool. A party is the readers of one dataset, or its writers. */
import { Admission } from "./admission.js";

export class Shares {
  /** A party gets another connection only while it has fewer than are free, so it always leaves some to the next. */
  readonly connections: Admission;
  /** The right to keep a connection while waiting for another writer. Without a seat, a writer waits in a line. */
  readonly seats: Admission;
  /** Of a party's members that a lock has turned away, one at a time tries again. */
  readonly lines = new Admission((held) => held === 0);

  constructor(poolSize: number) {
    // One connection is left for the catalogue, which tokens and the health check need.
    const size = Math.max(1, poolSize - 1);
    this.connections = new Admission((held, total) => held < size - total);
    this.seats = new Admission((_held, total) => total < Math.floor(size / 3));
  }
}
