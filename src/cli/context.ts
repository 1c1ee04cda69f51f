import type { Readable, Writable } from "node:stream";
import type { Command } from "commander";
import { stringifyJson } from "../formats/json/stringify.js";
import type { Dataset, Problem, Store } from "../index.js";
import { TopostoreError } from "../problems/problem.js";
import { formatProblem, formatTable, printable } from "./text.js";

export interface Streams {
  stdin?: Readable;
  stdout: Writable & { isTTY?: boolean };
  stderr: Writable & { isTTY?: boolean };
}

/** What a command has done: the value for --json, the same in words, and the exit status if it is not 0. */
export interface Outcome {
  json: unknown;
  text: string;
  status?: number;
}

/** The most problems of one code that are printed. --json has them all. */
const MOST_SHOWN = 10;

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
    const { open } = await import("../index.js");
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

  withDataset(name: string, work: (dataset: Dataset) => Promise<Outcome>): Promise<void> {
    return this.withStore(async (store) => work(await store.dataset(name)));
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

/** Rows as a table of some of their fields, with numbers to nine digits. */
export function tabulate<Row extends object>(rows: Row[], columns: (keyof Row & string)[], none: string): Outcome {
  const cell = (value: unknown): unknown =>
    Array.isArray(value)
      ? value.join(", ")
      : typeof value === "number" && !Number.isInteger(value)
        ? Number(value.toPrecision(9))
        : value;
  return {
    json: rows,
    text:
      rows.length > 0
        ? formatTable(
            columns,
            rows.map((row) => columns.map((name) => cell(row[name]))),
          )
        : none,
  };
}

export function summarise(problems: Problem[]): string[] {
  return [...new Set(problems.map(({ code }) => code))].flatMap((code) => {
    const alike = problems.filter((problem) => problem.code === code);
    const more =
      alike.length > MOST_SHOWN ? [`... and ${alike.length - MOST_SHOWN} more [${code}]. --json lists them all.`] : [];
    return [...alike.slice(0, MOST_SHOWN).map(formatProblem), ...more];
  });
}
