/**
 * Shares out the threads.
 *
 * Guarantees:
 *  1. The last free thread goes only to a claimant who has none, so nobody takes them all.
 *  2. Of those who wait, the one with the fewest threads is next, and among equals the first to come.
 *  3. Bulk jobs have at most their share, and the last of it goes only to a claimant who has none of it.
 */
import type { Admission } from "../standing.js";
import { clientGone, type Limits, tooBusy } from "./limits.js";

export interface Claimant {
  name: string;
  /** Aborted when nobody waits for the answer any more. */
  gone: AbortSignal;
  /** What lets the claimant in, which may be withdrawn while they wait. */
  admission?: Admission | null;
  admitAgain?(): Promise<void>;
}

interface Turn {
  name: string;
  isBulk: boolean;
  begin(): void;
}

export class Turns {
  readonly running = new Set<Turn>();
  readonly waiting = new Set<Turn>();

  constructor(private readonly limits: Pick<Limits, "threads" | "bulkThreads" | "waitSeconds">) {}

  async take<T>({ name, gone }: Claimant, isBulk: boolean, work: () => Promise<T>): Promise<T> {
    if (gone.aborted) throw clientGone();
    const { waitSeconds } = this.limits;
    const turn = { name, isBulk, begin: (): void => undefined };
    let timer: NodeJS.Timeout | undefined;
    try {
      await new Promise<void>((resolve, reject) => {
        turn.begin = resolve;
        gone.addEventListener("abort", () => reject(clientGone()));
        if (!isBulk)
          timer = setTimeout(
            () => reject(tooBusy(`no thread was free for ${waitSeconds} seconds`)),
            1000 * waitSeconds,
          );
        this.waiting.add(turn);
        this.advance();
      }).finally(() => clearTimeout(timer));
      return await work();
    } finally {
      this.waiting.delete(turn);
      this.running.delete(turn);
      this.advance();
    }
  }

  private advance(): void {
    for (let turn = this.next(); turn; turn = this.next()) {
      this.waiting.delete(turn);
      this.running.add(turn);
      turn.begin();
    }
  }

  private next(): Turn | undefined {
    const running = [...this.running];
    const free = this.limits.threads - running.length;
    if (free === 0) return undefined;
    const bulk = running.filter(({ isBulk }) => isBulk);
    const hasBulkRoom = (claimant: string): boolean =>
      this.limits.bulkThreads - bulk.length > Number(bulk.some(({ name }) => name === claimant));
    let [best, fewest]: [Turn | undefined, number] = [undefined, free === 1 ? 1 : Infinity];
    for (const turn of this.waiting) {
      const held = running.filter(({ name }) => name === turn.name).length;
      if (held < fewest && (!turn.isBulk || hasBulkRoom(turn.name))) [best, fewest] = [turn, held];
    }
    return best;
  }
}
