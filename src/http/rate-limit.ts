import { TopostoreError } from "../problems/problem.js";

/** Requests are counted in spans of so many seconds, so a burst may pass the rate. */
export const RATE_SECONDS = 10;

export class RateLimit {
  private readonly counts = new Map<string, number>();
  private ends = 0;

  constructor(private readonly perSecond: number) {}

  count(caller: string): void {
    if (performance.now() >= this.ends) {
      this.counts.clear();
      this.ends = performance.now() + 1000 * RATE_SECONDS;
    }
    const count = (this.counts.get(caller) ?? 0) + 1;
    this.counts.set(caller, count);
    if (count <= this.perSecond * RATE_SECONDS) return;
    const message = `more than ${this.perSecond * RATE_SECONDS} requests in ${RATE_SECONDS} seconds`;
    throw new TopostoreError("rate-exceeded", message, {
      hint: "Wait a moment. The service's --rate-limit sets the rate.",
    });
  }
}
