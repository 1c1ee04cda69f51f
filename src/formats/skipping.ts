/** Leaves out the features that cannot be read, where the sink allows that. */
import { problem, TopostoreError } from "../problems/problem.js";
import type { Sink } from "./source.js";

export class Skipping {
  private first: TopostoreError | undefined;

  /** `isOwnFault` tells the faults of one feature from those of the file. */
  constructor(
    private readonly sink: Sink,
    private readonly noun: string,
    private readonly isOwnFault: (error: TopostoreError) => boolean,
  ) {}

  attempt(id: string | undefined, read: () => void): void {
    try {
      read();
    } catch (error) {
      if (!(error instanceof TopostoreError) || !this.isOwnFault(error)) throw error;
      const { code, message, hint } = error;
      const advice = `${hint} To leave such features out, import with --on-invalid skip.`;
      if (!this.sink.skip) throw new TopostoreError(code, message, { ...error, hint: advice });
      this.first ??= error;
      const name = id === undefined ? `a ${this.noun}` : `the ${this.noun} "${id.slice(0, 100)}"`;
      this.sink.skip(problem(code, `${name} was skipped: ${message}`, { hint, severity: "warning" }));
    }
  }

  /** For a file of which nothing could be read. Then the fault is in the file or the options, and not in a few features. */
  refuseIfAny(): void {
    if (this.first) throw this.first;
  }
}
