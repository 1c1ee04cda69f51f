import { createInterface } from "node:readline";
import type { Readable, Writable } from "node:stream";
import type { Command } from "commander";
import type { Dataset, Draft, Problem, Store } from "../index.js";
import { TopostoreError } from "../problems/problem.js";
import { stringifyJson } from "../values/json/stringify.js";
import { type Outcome, printable, summarise } from "./text.js";

export interface Streams {
  stdin?: Readable & { isTTY?: boolean };
  stdout: Writable & { isTTY?: boolean };
  stderr: Writable & { isTTY?: boolean };
}

/** What commands share: the streams, the global options and the store. */
export class Context {
  status = 0;

  constructor(
    readonly streams: Streams,
    private readonly program: Command,
  ) {}

  get wantsJson(): boolean {
    return this.program.opts().json === true;
  }

  /** Whether a person can answer a question. A pipe, a redirection or --json is the sign of a script. */
  get isInteractive(): boolean {
    const { stdin, stdout, stderr } = this.streams;
    return !this.wantsJson && [stdin, stdout, stderr].every((stream) => stream?.isTTY);
  }

  /** The line that is typed in answer, which is empty if the input ends first. */
  async ask(question: string): Promise<string> {
    this.streams.stderr.write(question);
    const lines = createInterface({ input: this.streams.stdin ?? process.stdin });
    const { value = "", done } = await lines[Symbol.asyncIterator]().next();
    lines.close();
    if (done) this.note("");
    return value;
  }

  /** "-" is standard input. */
  readonly input = (path: string): string | Readable => (path === "-" ? (this.streams.stdin ?? process.stdin) : path);

  /** "-" is standard output, which takes binary data only if it is not a terminal. */
  output(path: string, isBinary: boolean): string | Writable {
    if (path !== "-") return path;
    if (!(isBinary && this.streams.stdout.isTTY)) return this.streams.stdout;
    throw new TopostoreError("invalid-argument", "binary data is not written to a terminal", {
      hint: "Name a file, or redirect the output.",
    });
  }

  /** Opens the store, runs the work and prints its outcome. The library is loaded only now, to keep --help quick. */
  async withStore(work: (store: Store) => Promise<Outcome | undefined>): Promise<void> {
    const { open } = await import("../api/store.js");
    const onCreate = (directory: string): void =>
      this.note(`Creating an embedded database in ${printable(directory)}. This happens once.`);
    const { db, replica: replicas } = this.program.opts();
    const store = await open(db, { replicas, onCreate });
    try {
      const outcome = await work(store);
      if (outcome) this.print(outcome);
    } finally {
      await store.close();
    }
  }

  withDataset(name: string, work: (dataset: Dataset) => Promise<Outcome | undefined>): Promise<void> {
    return this.withStore(async (store) => work(await store.dataset(name)));
  }

  /** As `withDataset`, for a command that has the flag --draft. */
  withDraftOrDataset(
    name: string,
    draft: string | undefined,
    work: (target: Dataset | Draft) => Promise<Outcome | undefined>,
  ): Promise<void> {
    return this.withDataset(name, (dataset) => work(draft === undefined ? dataset : dataset.draft(draft)));
  }

  print({ json, text, status = 0 }: Outcome): void {
    this.status = status;
    this.streams.stdout.write(`${this.wantsJson ? stringifyJson(json) : text}\n`);
  }

  note(text: string): void {
    this.streams.stderr.write(`${text}\n`);
  }

  readonly warnOf = (problem: Problem): void => this.warn([problem]);

  warn(problems: Problem[]): void {
    for (const line of summarise(problems)) this.note(line);
  }
}
