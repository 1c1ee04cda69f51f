/** Merges each approved draft on its day. Any number of instances may, since a merge closes its draft under that one's lock. */

import { setTimeout as sleep } from "node:timers/promises";
import type { FastifyBaseLogger } from "fastify";
import { LRUCache } from "lru-cache";
import { catchUp } from "../catalog/servers/upkeep.js";
import { listDue } from "../commands/review/due.js";
import { draftSchemaOf } from "../db/schema/tables.js";
import { messageOf } from "../problems/wording.js";
import type { Shared } from "./route.js";

const WATCH_MS = 60_000;
/** A refused merge has held the dataset's lock for nothing, so it is tried more rarely. */
const RETRY_MS = 15 * WATCH_MS;

export class DueDrafts {
  private readonly ending = new AbortController();
  private readonly refused = new LRUCache<string, true>({ max: 10_000, ttl: RETRY_MS });
  private running: Promise<void> | undefined;

  constructor(
    private readonly shared: Pick<Shared, "database" | "threads">,
    private readonly log: FastifyBaseLogger,
  ) {}

  start(): void {
    this.running = this.watch();
  }

  async close(): Promise<void> {
    this.ending.abort();
    await this.running;
  }

  private async watch(): Promise<void> {
    const { signal } = this.ending;
    const report = (error: unknown): void =>
      void (signal.aborted || this.log.error({ reason: messageOf(error) }, "due drafts were not merged"));
    while (!signal.aborted && !this.shared.database.isClosed) {
      for (const dataset of (await this.datasetsWithDrafts().catch(report)) ?? [])
        await this.mergeIn(dataset)
          .then(() => catchUp(this.database, dataset))
          .catch(report);
      await sleep(WATCH_MS, undefined, { signal, ref: false }).catch(() => undefined);
    }
  }

  /** Only its server knows whether a dataset there has drafts. Those of the hub come first, since a server may be down. */
  private async datasetsWithDrafts(): Promise<string[]> {
    const query = `SELECT name, NULL AS server FROM topostore.dataset JOIN pg_namespace ON nspname = $1::text || name
      UNION ALL SELECT dataset, server FROM topostore._location ORDER BY server NULLS FIRST, name`;
    const rows = await this.database.query<{ name: string; server: string | null }>(query, [draftSchemaOf("")]);
    for (const { name, server } of rows) this.database.directory.note(name, server);
    return rows.map(({ name }) => name);
  }

  private async mergeIn(dataset: string): Promise<void> {
    for (const due of await this.database.read(dataset, listDue)) {
      const key = `${dataset} ${due.name}`;
      if (this.refused.has(key)) continue;
      const result = await this.shared.threads.run(
        { kind: "due", dataset, input: due },
        { name: "due drafts", gone: this.ending.signal },
      );
      if (!result) continue;
      if ("error" in result) this.refused.set(key, true);
      if ("error" in result) this.log.error({ dataset, ...result }, "a due draft was refused");
      else this.log.info({ dataset, ...result }, "a due draft was merged");
    }
  }

  private get database(): Shared["database"] {
    return this.shared.database.until(this.ending.signal);
  }
}
