/** Works off tiles in several lanes. Each has a connection on the audit's snapshot, and a thread. */
import { once } from "node:events";
import { Worker } from "node:worker_threads";
import pg from "pg";
import type { Database } from "../db/database.js";
import { packagePath } from "../db/package-files.js";
import type { Session } from "../db/session.js";
import { findProfile } from "../profiles/profiles.js";
import { checkSurfaces } from "./check-surfaces.js";
import { type Fetching, fetchTile } from "./fetch.js";
import { checkTile } from "./tile/check-tile.js";
import type { TileResult } from "./tile/tile.js";
import type { Plan } from "./tiling.js";

/** The lanes are all the parallel work that there should be. */
export const SETTINGS =
  "SET LOCAL max_parallel_workers_per_gather = 0; SET LOCAL work_mem = '32MB'; SET LOCAL extra_float_digits = 1";

export class Lanes {
  private readonly results: TileResult[] = [];
  private next = 0;

  constructor(
    private readonly plans: Plan[],
    private readonly fetching: Fetching,
  ) {}

  /** `first` is done on the audit's own connection while the others start. A lane that gets no connection in time is not missed. */
  async run(
    session: Session,
    first: () => Promise<void>,
    helpers?: { database: Database; count: number },
  ): Promise<TileResult[]> {
    const count = Math.min(helpers?.count ?? 0, this.plans.length - 1);
    const started: Promise<unknown>[] = [];
    const snapshot = count > 0 ? await session.ask("SELECT pg_export_snapshot() AS reply") : "";
    const failures: unknown[] = [];
    const fail = (error: unknown): void => {
      failures.push(error);
      this.next = this.plans.length;
    };
    for (let i = 0; i < count; i++) {
      const join = async (other: Session): Promise<void> => {
        const working = this.work(other, true).catch(fail);
        started.push(working);
        await working;
      };
      helpers?.database
        .read(
          this.fetching.dataset.name,
          join,
          `SET TRANSACTION SNAPSHOT ${pg.escapeLiteral(snapshot)}; ${SETTINGS}`,
          i,
        )
        .catch(() => undefined);
    }
    await first()
      .then(() => this.work(session, count > 0))
      .catch(fail);
    await Promise.all(started);
    if (failures.length > 0) throw failures[0];
    return this.results;
  }

  private async work(session: Session, isThreaded: boolean): Promise<void> {
    if (this.next >= this.plans.length) return;
    // The planner takes a run of ids for a large share of its table.
    await session.run(`SET LOCAL enable_bitmapscan = off; SET LOCAL enable_seqscan = ${!this.fetching.hasIndexes}`);
    const worker = isThreaded ? new Worker(packagePath("dist/audit/tile/worker.js"), { execArgv: [] }) : undefined;
    const crash = worker ? once(worker, "error").then(([error]) => Promise.reject(error)) : undefined;
    crash?.catch(() => undefined);
    try {
      while (this.next < this.plans.length) {
        const n = this.next++;
        const tile = await fetchTile(session, this.plans[n], this.fetching);
        worker?.postMessage(
          tile,
          Object.values(tile.rows).map(({ buffer }) => buffer),
        );
        const checking = worker && crash ? Promise.race([crash, once(worker, "message")]) : undefined;
        const { surfaces, ...result }: TileResult = checking ? (await checking)[0] : await checkTile(tile);
        const invalid = await checkSurfaces(session, findProfile(tile.dataset.profile), surfaces);
        this.results[n] = { ...result, findings: result.findings.concat(invalid) };
      }
      await session.run("SET LOCAL enable_bitmapscan TO DEFAULT; SET LOCAL enable_seqscan TO DEFAULT");
    } finally {
      await worker?.terminate();
    }
  }
}
