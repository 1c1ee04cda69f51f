const [OPEN, STOPPED, COMMITTING] = [0, 1, 2];

/** A job is either stopped or commits, and never both. Two threads race for that in shared memory. */
export class Fate {
  constructor(readonly cell: Int32Array = new Int32Array(new SharedArrayBuffer(4))) {}

  /** Returns false if the job has begun to commit. */
  stop(): boolean {
    return Atomics.compareExchange(this.cell, 0, OPEN, STOPPED) !== COMMITTING;
  }

  /** Returns false if the job has been stopped. */
  commit(): boolean {
    return Atomics.compareExchange(this.cell, 0, OPEN, COMMITTING) !== STOPPED;
  }
}
