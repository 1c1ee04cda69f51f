/** Whom the page's requests are from. When that sign-in ends, they wait for the same user to sign in again. */
const TOKEN = "topostore token";

type Happening = "lapse" | "need" | "renewal";

class Session {
  /** The user whose page this is. Tabs share a cookie, and the service refuses one that has become another's. */
  user: string | null = null;
  /** Counts the sign-ins, and so tells a refusal that a later one has overtaken. */
  turn = 0;
  private lapse: PromiseWithResolvers<void> | undefined;
  private readonly listeners = new EventTarget();

  get isLapsed(): boolean {
    return this.lapse !== undefined;
  }

  get token(): string | null {
    return sessionStorage.getItem(TOKEN);
  }

  /** It is kept for as long as the tab is. Without one, the cookie counts. */
  set token(token: string | null) {
    if (token) sessionStorage.setItem(TOKEN, token);
    else sessionStorage.removeItem(TOKEN);
  }

  /** There is a "need" when something that the user has done waits to be sent. */
  on(happening: Happening, listener: () => unknown): void {
    this.listeners.addEventListener(happening, listener);
  }

  /** Waits until there is a later sign-in than the one that was refused, or until the signal is aborted. */
  async outlast(refused: number, isNeeded = false, signal?: AbortSignal | null): Promise<void> {
    if (refused !== this.turn || signal?.aborted) return;
    if (!this.lapse) {
      [this.lapse, this.token] = [Promise.withResolvers(), null];
      this.emit("lapse");
    }
    if (isNeeded) this.emit("need");
    await Promise.race([this.lapse.promise, new Promise((resolve) => signal?.addEventListener("abort", resolve))]);
  }

  renew(): void {
    this.turn++;
    this.lapse?.resolve();
    this.lapse = undefined;
    this.emit("renewal");
  }

  private emit(happening: Happening): void {
    this.listeners.dispatchEvent(new Event(happening));
  }
}

export const session = new Session();
