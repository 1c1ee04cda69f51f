/**
 * Lets the service try a request on its main thread, and give up as soon as the request turns out to be large.
 *
 * Code whose work can outgrow its input calls `spend` before it does that work. Outside of such a try, `spend` does nothing.
 */

/** About the microseconds that each causes in all, in the stages after it too. */
const PRICES = { requestByte: 1, replyByte: 0.2, segment: 2, pair: 0.1, crossing: 100, curveVertex: 10 };
const MICROSECONDS = 50_000;

export class Allowance {
  /** Set once the work has been told to give up. Whatever it fails with after that, it has committed nothing. */
  isRevoked = false;
  private left = MICROSECONDS;

  /** Counts work that cannot be given up at this point. The next `spend` answers for it. */
  note(what: keyof typeof PRICES, count: number): void {
    this.left -= PRICES[what] * count;
  }

  spend(what: keyof typeof PRICES, count: number): void {
    this.note(what, count);
    this.check();
  }

  check(): void {
    if (this.left < 0) throw this.revoke();
  }

  /** Returns the error that ends the work. */
  revoke(): Error {
    this.isRevoked = true;
    return new Error("the work is too large for the main thread");
  }
}

let find = (): Allowance | undefined => undefined;

/** The service says how the allowance of the running work is found, since the kernel may import nothing of Node. */
export function findAllowanceWith(finder: typeof find): void {
  find = finder;
}

export const currentAllowance = (): Allowance | undefined => find();

export function spend(what: keyof typeof PRICES, count: number): void {
  find()?.spend(what, count);
}
