/**
 * The changesets, for all event streams of an instance. One query a tick serves them all.
 * Changesets are numbered without gaps, so asking for those after the last one sent can neither miss nor repeat one.
 */
import { setTimeout as sleep } from "node:timers/promises";
import { changedBoxes } from "../catalog/changed-boxes.js";
import type { Database } from "../db/database.js";
import type { Box } from "../geometry/box.js";
import { TopostoreError } from "../problems/problem.js";
import { type LogEntry, POLL_MS, readLogAfter } from "../read/history.js";
import { type Known, readKnown } from "../read/maps/known.js";
import { fewBoxes } from "../write/diff/write-set.js";

export interface Listener {
  dataset: Known;
  /** Null if the service had no users when it came. */
  tokenHash: string | null;
  after: number;
  withBoxes: boolean;
  signal: AbortSignal;
}

/** `boxes` hold all that has changed, and are null if that may be anywhere. */
export type Event = LogEntry & { boxes?: Box[] | null };

export interface News {
  events: Event[];
  /** Whether the database has answered, and has nothing after these. */
  isCurrent: boolean;
}

interface Tick {
  /** The last changeset, by the oid of the dataset's schema. */
  heads: Record<number, number> | null;
  hashes: string[];
  hasUsers: boolean;
}

const TICK = `SELECT (SELECT json_object_agg(oid, changeset) FROM topostore.dataset JOIN pg_namespace ON nspname = 'topo_' || name) AS heads,
  ARRAY(SELECT token_hash FROM topostore.account WHERE token_hash = ANY ($1)) AS hashes, EXISTS (SELECT FROM topostore.account) AS "hasUsers"`;

/** The next tick tries again, or finds that the dataset has been dropped. */
const unlessPassing = (error: unknown): undefined => {
  const passing = ["database-unavailable", "lock-timeout", "unknown-dataset"];
  if (error instanceof TopostoreError && passing.includes(error.code)) return undefined;
  throw error;
};

export class Feed {
  listeners = 0;
  private isClosed = false;
  private next: { hashes: Set<string | null>; tick: Promise<Tick | undefined> } | undefined;
  private readonly reading = new Map<string, Promise<Event[] | undefined>>();

  constructor(private readonly database: Database) {}

  /** Yields the news of each tick, if only none. It ends when the dataset is dropped or the listener's token is. */
  async *follow({ dataset, tokenHash, after, withBoxes, signal }: Listener): AsyncGenerator<News, void> {
    for (let last = after; !signal.aborted && !this.isClosed; ) {
      const tick = await this.tick(tokenHash);
      const head = tick ? tick.heads?.[dataset.schema] : last;
      if (head === undefined || (tick && (tokenHash ? !tick.hashes.includes(tokenHash) : tick.hasUsers))) return;
      const events = (head > last && (await this.read(dataset, last, withBoxes))) || [];
      last = events.at(-1)?.changeset ?? last;
      yield { events, isCurrent: tick !== undefined && last >= head };
    }
  }

  close(): void {
    this.isClosed = true;
  }

  private tick(tokenHash: string | null): Promise<Tick | undefined> {
    const hashes = this.next?.hashes ?? new Set();
    const ask = async (): Promise<Tick> => {
      await sleep(POLL_MS);
      this.next = undefined;
      return (await this.database.query<Tick>(TICK, [[...hashes]]))[0];
    };
    this.next ??= { hashes, tick: ask().catch(unlessPassing) };
    hashes.add(tokenHash);
    return this.next.tick;
  }

  private read({ name, schema }: Known, after: number, withBoxes: boolean): Promise<Event[] | undefined> {
    const key = `${schema} ${after} ${withBoxes}`;
    const read = (): Promise<Event[]> =>
      readKnown(this.database, name, async (session, dataset) => {
        const events: Event[] = dataset.schema === schema ? await readLogAfter(session, after) : [];
        for (const event of withBoxes ? events : []) {
          const boxes = await changedBoxes(session, dataset, event.changeset - 1, event.changeset);
          event.boxes = boxes ? fewBoxes(boxes) : null;
        }
        return events;
      });
    const events =
      this.reading.get(key) ??
      read()
        .catch(unlessPassing)
        .finally(() => this.reading.delete(key));
    this.reading.set(key, events);
    return events;
  }
}
