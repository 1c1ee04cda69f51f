import { Worker } from "node:worker_threads";
import { messageOf } from "../../problems/wording.js";
import type { EngineReply, EngineRequest } from "./engine.js";

/** The engine's thread, started again whenever it has died. Committed work survives that, by PostgreSQL's own recovery. */
export class Backend {
  private worker: Worker | undefined;
  private started: Promise<EngineReply> | undefined;
  private awaiting: ((reply: EngineReply) => void) | undefined;
  private ended: Promise<unknown> = Promise.resolve();

  constructor(private readonly directory: string) {}

  /** Resolves once the engine is ready, or with the reason why it is not. */
  start(): Promise<EngineReply> {
    this.started ??= this.ended.then(() => this.spawn());
    return this.started;
  }

  /** Requires: the last call has been answered. */
  async run(request: EngineRequest): Promise<EngineReply> {
    const started = await this.start();
    if ("crash" in started) return started;
    this.worker?.postMessage(request);
    return this.nextReply();
  }

  /** Ends whatever is running, as a crash would. */
  interrupt(reason: string): void {
    if (this.worker) this.answer({ crash: reason });
  }

  async close(): Promise<void> {
    if (this.started) await this.run(null);
  }

  private spawn(): Promise<EngineReply> {
    const worker = new Worker(new URL("./engine.js", import.meta.url), { workerData: this.directory });
    const answer = (reply: EngineReply): void => {
      if (this.worker === worker) this.answer(reply);
    };
    this.worker = worker;
    worker.on("message", answer);
    worker.on("error", (error) => answer({ crash: messageOf(error) }));
    worker.on("exit", () => answer({ crash: "the engine stopped" }));
    return this.nextReply();
  }

  private nextReply(): Promise<EngineReply> {
    return new Promise((resolve) => {
      this.awaiting = resolve;
    });
  }

  private answer(reply: EngineReply): void {
    if ("crash" in reply) {
      this.ended = this.worker?.terminate() ?? this.ended;
      this.worker = undefined;
      this.started = undefined;
    }
    this.awaiting?.(reply);
    this.awaiting = undefined;
  }
}
