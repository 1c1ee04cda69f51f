/**
 * The changesets, for all event streams of an instance. One query a tick serves them all.
 * Changesets are numbered without gaps, so asking for those after the last one sent can neither miss nor repeat one.
 */

import { setTimeout as sleep } from "node:timers/promises";
import { enterDraft } from "../api/enter-draft.js";
import { changedBoxes } from "../catalog/changed-boxes.js";
import { withLiveAreas } from "../catalog/users/areas.js";
import { type Credential, callerSql } from "../catalog/users/callers.js";
import { mayBe } from "../catalog/users/rights.js";
import type { Database } from "../db/database.js";
import type { Box } from "../geometry/box.js";
import { TopostoreError } from "../problems/problem.js";
import { type LogEntry, POLL_MS, readLogAfter } from "../read/history.js";
import { type Known, readKnown } from "../read/maps/known.js";
import type { Caller } from "../requests/options/users.js";
import { fewBoxes } from "../write/diff/write-set.js";

export interface Listener {
  dataset: Known;
  /** Null if the service had no users when it came. */
  credential: Credential | null;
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
  /** For each credential that was asked about. */
  callers: (Caller | null)[];
  hasUsers: boolean;
}

const TICK = `SELECT (SELECT json_object_agg(oid, changeset) FROM topostore.dataset JOIN pg_namespace ON nspname = 'topo_' || name) AS heads,
  ARRAY(SELECT ${callerSql("credential")} FROM unnest($1::jsonb[]) WITH ORDINALITY AS asked (credential, n) ORDER BY n) AS callers,
  EXISTS (SELECT FROM topostore.account) AS "hasUsers"`;

/** The next tick tries again, or finds that the dataset has been dropped. */
const unlessPassing = (error: unknown): undefined => {
  const passing = ["database-unavailable", "lock-timeout", "unknown-dataset"];
  if (error instanceof TopostoreError && passing.includes(error.code)) return undefined;
  throw error;
};

const isGone = (error: unknown): boolean =>
  error instanceof TopostoreError && ["draft-closed", "unknown-draft", "unknown-dataset"].includes(error.code);

export class Feed {
  listeners = 0;
  private isClosed = false;
  private next: { credentials: Map<string, number>; tick: Promise<Tick | undefined> } | undefined;
  private readonly heads = new Map<number, Promise<number | undefined>>();
  private readonly reading = new Map<string, Promise<Event[] | undefined>>();

  constructor(private readonly database: Database) {}

  /** Yields the news of each tick, if only none. It ends when the dataset is dropped or moved, or the listener may no longer read it. */
  async *follow({ dataset, credential, after, withBoxes, signal }: Listener): AsyncGenerator<News, void> {
    for (let last = after; !signal.aborted && !this.isClosed; ) {
      const tick = await this.tick(credential);
      const head = tick ? await this.headOf(dataset, tick) : null;
      if (head === undefined || (tick && (credential ? !(await this.mayRead(tick.caller, dataset)) : tick.hasUsers)))
        return;
      const events = (head !== null && head > last && (await this.read(dataset, last, withBoxes))) || [];
      last = events.at(-1)?.changeset ?? last;
      yield { events, isCurrent: head !== null && last >= head };
    }
  }

  close(): void {
    this.isClosed = true;
  }

  private async tick(credential: Credential | null): Promise<(Tick & { caller: Caller | null }) | undefined> {
    const [credentials, text] = [this.next?.credentials ?? new Map<string, number>(), JSON.stringify(credential)];
    const ask = async (): Promise<Tick> => {
      await sleep(POLL_MS);
      this.next = undefined;
      return (await this.database.query<Tick>(TICK, [[...credentials.keys()]]))[0];
    };
    this.next ??= { credentials, tick: ask().catch(unlessPassing) };
    const position = credentials.get(text) ?? credentials.size;
    credentials.set(text, position);
    const tick = await this.next.tick;
    return tick && { ...tick, caller: tick.callers[position] };
  }

  private async mayRead(caller: Caller | null, { name, server }: Known): Promise<boolean> {
    const checked =
      caller && server ? await withLiveAreas(this.database, caller, name).catch(unlessPassing) : undefined;
    return caller !== null && mayBe(checked ?? caller, "viewer", name);
  }

  /**
   * The last changeset, or null if that cannot be told now. Undefined once the dataset is dropped or moved, or the draft closed.
   * A tick has only those of the hub's own datasets.
   */
  private async headOf({ name, schema, draft, server }: Known, tick: Tick): Promise<number | null | undefined> {
    if (!draft && !server) return tick.heads?.[schema];
    const read = (): Promise<number | undefined> =>
      readKnown(enterDraft(this.database, name, draft?.name), name, async (_, now) =>
        now.schema === schema ? now.changeset : undefined,
      );
    const head = this.heads.get(schema) ?? read().finally(() => this.heads.delete(schema));
    this.heads.set(schema, head);
    return head.catch((error: unknown) => (isGone(error) ? undefined : (unlessPassing(error) ?? null)));
  }

  private read({ name, schema, draft }: Known, after: number, withBoxes: boolean): Promise<Event[] | undefined> {
    const key = `${schema} ${after} ${withBoxes}`;
    const read = (): Promise<Event[]> =>
      readKnown(this.database.inDraft(draft && { ...draft, mayBeClosed: true }), name, async (session, dataset) => {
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
