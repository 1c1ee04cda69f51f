/** Gives a place back. Calling it again does nothing. */
export type Leave = () => void;

/** Whether a party that has `held` places may have another, while all parties together have `total`. */
type Rule = (held: number, total: number) => boolean;

/** A semaphore that is shared fairly: a free place goes to the waiting party that has the fewest. */
export class Admission {
  private total = 0;
  private readonly held = new Map<string, number>();
  /** For each party, those who wait, in the order they came. */
  private readonly waiting = new Map<string, Set<(leave: Leave) => void>>();

  constructor(private readonly rule: Rule) {}

  /** Undefined if the party would have to wait. */
  tryEnter(party: string): Leave | undefined {
    return this.mayEnter(party) ? this.take(party) : undefined;
  }

  /** Rejects with the signal's reason if that ends the wait. */
  async enter(party: string, signal?: AbortSignal): Promise<Leave> {
    signal?.throwIfAborted();
    return this.tryEnter(party) ?? this.queue(party, signal);
  }

  private queue(party: string, signal?: AbortSignal): Promise<Leave> {
    const queue = this.waiting.get(party) ?? new Set();
    this.waiting.set(party, queue);
    return new Promise((resolve, reject) => {
      const withdraw = (): void => {
        signal?.removeEventListener("abort", giveUp);
        queue.delete(admit);
        if (queue.size === 0) this.waiting.delete(party);
      };
      const admit = (leave: Leave): void => {
        withdraw();
        resolve(leave);
      };
      const giveUp = (): void => {
        withdraw();
        reject(signal?.reason);
      };
      queue.add(admit);
      signal?.addEventListener("abort", giveUp);
    });
  }

  private take(party: string): Leave {
    let hasLeft = false;
    this.count(party, 1);
    return () => {
      if (hasLeft) return;
      hasLeft = true;
      this.count(party, -1);
      this.admitWaiting();
    };
  }

  private admitWaiting(): void {
    for (;;) {
      const [next] = [...this.waiting]
        .filter(([party]) => this.mayEnter(party))
        .sort(([a], [b]) => this.heldBy(a) - this.heldBy(b));
      if (!next) return;
      const [party, queue] = next;
      const [admit] = queue;
      // The party goes to the back, so that parties with equal holdings take turns.
      this.waiting.delete(party);
      this.waiting.set(party, queue);
      admit(this.take(party));
    }
  }

  private count(party: string, change: number): void {
    const held = this.heldBy(party) + change;
    this.total += change;
    if (held === 0) this.held.delete(party);
    else this.held.set(party, held);
  }

  private mayEnter(party: string): boolean {
    return this.rule(this.heldBy(party), this.total);
  }

  private heldBy(party: string): number {
    return this.held.get(party) ?? 0;
  }
}
