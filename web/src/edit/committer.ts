/** Sends changesets, one at a time and each exactly once, and keeps the user's own for undo and redo. */
import pLimit from "p-limit";
import type { Changeset, EditResult, Operation, Problem } from "../../../src/index.js";
import type { DeedOptions } from "../../../src/requests/options/writes.js";
import { post, problemOf } from "../api.js";
import { clearToasts, toast } from "../dom.js";
import { askDeed, writesRegister } from "../register/deed.js";
import { sentenceOf } from "../words.js";
import type { Workspace } from "../workspace.js";
import { deliver, newKey } from "./deliver.js";
import type { Order, Purpose, Request, Work } from "./work.js";

export interface Outcome {
  purpose: Purpose;
  result?: EditResult;
  refusal?: Problem;
}

export class Committer {
  readonly done: number[] = [];
  readonly undone: number[] = [];
  /** The record and the date of a change that is not saved yet. */
  private deed: DeedOptions | undefined;
  private readonly queue = pLimit(1);
  private readonly listeners: ((outcome: Outcome) => unknown)[] = [];

  constructor(
    private readonly workspace: Workspace,
    readonly work: Work,
  ) {}

  /** An answer may come after a reload, so what follows from it is done by listeners, which go by its purpose. */
  onOutcome(listener: (outcome: Outcome) => unknown): void {
    this.listeners.push(listener);
  }

  /** Finds out what became of a request from before a reload. */
  resume(): void {
    const { request } = this.work;
    if (request) void this.queue(() => this.settle(request, true));
  }

  /** `make` is called when all earlier requests have their answers, and may find that nothing is left to send. */
  submit(make: () => { purpose: Purpose; changeset: Changeset } | undefined): Promise<EditResult | undefined> {
    return this.queue(async () => {
      const { purpose, changeset } = make() ?? {};
      if (!purpose || !changeset) return undefined;
      if (this.workspace.day) return void toast("Go back to today to save.", "trouble");
      const { message = "Edit", operations } = changeset;
      const deed = writesRegister(this.workspace, operations) ? await this.askDeed(message) : {};
      return deed && this.send(purpose, { path: "changesets", message, body: { ...changeset, ...deed } });
    });
  }

  /** Sends a change that has a route of its own. */
  order(purpose: Purpose, order: Order): Promise<EditResult | undefined> {
    return this.queue(() => this.send(purpose, order));
  }

  /** Adds the record and the date to an order that gives a register new values. Undefined if the user cancels. */
  async withDeed(layer: string, order: Order): Promise<Order | undefined> {
    const deed = this.workspace.layerNamed(layer)?.register ? await this.askDeed(order.message) : {};
    const dated =
      typeof order.body === "object" ? { body: { ...order.body, ...deed } } : { query: { ...order.query, ...deed } };
    return deed && { ...order, ...dated };
  }

  rehearse<Result = EditResult>(order: Order): Promise<Result> {
    return this.call({ ...order, query: { ...order.query, dryRun: true } });
  }

  /** What operations would do, with the geometries that they would leave. */
  preview(operations: Operation[], options: { lenient?: true } = {}): Promise<EditResult> {
    return post(`${this.workspace.home}/changesets`, { operations }, { dryRun: true, geometries: true, ...options });
  }

  /** Makes a changeset the next to be undone. */
  remember(changeset: number): void {
    this.done.push(changeset);
    this.undone.length = 0;
    this.leaveDiscarded();
  }

  /** By default the user's own last changeset. Unsaved work stays as it is. The result is undefined after a refusal. */
  undo(changeset = this.done.at(-1)): Promise<EditResult | undefined> {
    return this.takeBack("undo", changeset);
  }

  redo(): Promise<EditResult | undefined> {
    return this.takeBack("redo", this.undone.at(-1));
  }

  private async takeBack(of: "undo" | "redo", changeset: number | undefined): Promise<EditResult | undefined> {
    if (changeset === undefined) return undefined;
    const message = of === "redo" ? "Redo" : "Undo";
    return this.order({ of, changeset }, { path: `changesets/${changeset}/undo`, message });
  }

  private async askDeed(message: string): Promise<DeedOptions | undefined> {
    const deed = await askDeed(message, this.deed);
    this.deed = deed ?? this.deed;
    return deed;
  }

  private call<Result>({ method = "POST", path, query, body, csv }: Order, init: RequestInit = {}): Promise<Result> {
    const file =
      csv !== undefined && new Blob([Uint8Array.from(csv, (byte) => byte.charCodeAt(0))], { type: "text/csv" });
    return post(`${this.workspace.home}/${path}`, file || body, query, { ...init, method });
  }

  private send(purpose: Purpose, order: Order): Promise<EditResult | undefined> {
    const request = { ...order, purpose, body: JSON.stringify(order.body ?? {}), key: newKey() };
    clearToasts();
    this.work.setRequest(request);
    return this.settle(request, false);
  }

  private async settle(request: Request, wasSent: boolean): Promise<EditResult | undefined> {
    const { work } = this;
    const { purpose, key } = request;
    const headers = { "Idempotency-Key": key };
    const outcome: Outcome = await deliver(
      (signal) => this.workspace.requireDraft().then(() => this.call<EditResult>(request, { headers, signal })),
      (doubt) => work.request && work.setRequest({ ...request, doubt }),
      wasSent,
    ).then(
      (result) => ({ purpose, result }),
      (error) => ({ purpose, refusal: problemOf(error) }),
    );
    if (outcome.result) announce(request, outcome.result, wasSent || work.request?.doubt !== undefined);
    if (outcome.result) this.deed = undefined;
    this.record(outcome);
    for (const listener of this.listeners) listener(outcome);
    work.setRequest(undefined);
    return outcome.result;
  }

  private record({ purpose, result, refusal }: Outcome): void {
    if (purpose.of !== "undo" && purpose.of !== "redo") {
      if (result?.changeset) this.remember(result.changeset);
      return;
    }
    const [from, to] = purpose.of === "undo" ? [this.done, this.undone] : [this.undone, this.done];
    const at = from.indexOf(purpose.changeset);
    if (at >= 0 && (result || refusal?.code === "undo-conflict")) from.splice(at, 1);
    if (result?.changeset && this.workspace.mayUndo(result)) to.push(result.changeset);
    if (result) this.leaveDiscarded();
  }

  /** After a save, undo means that save, and no longer a drawing that was discarded before it. */
  private leaveDiscarded(): void {
    if (!this.work.drawing) this.work.dropDrawing();
  }
}

function announce({ purpose, message }: Request, { warnings }: EditResult, wasInDoubt: boolean): void {
  for (const warning of warnings.slice(0, 2)) toast(sentenceOf(warning), "trouble");
  const said = purpose.of === "undo" ? "Undone." : purpose.of === "redo" ? "Redone." : `Saved: ${message}`;
  toast(wasInDoubt ? `${said} (The answer was late or lost. It is stored once.)` : said);
}
