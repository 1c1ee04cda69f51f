/** Works off tiles in several lanes. Each has a connection on the audit's snapshot, and reads a tile while its last one is checked. */
import pg from "pg";
import type { Database } from "../db/database.js";
import type { Session } from "../db/session.js";
import { findProfile } from "../profiles/profiles.js";
import { checkSurfaces } from "./check-surfaces.js";
import { type Fetching, fetchTile } from "./fetch.js";
import { Threads } from "./threads.js";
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
    // The server and this thread keep a core busy with reading, and each further thread compiles the checks anew.
    const threads = new Threads(Math.max(0, count));
    const failures: unknown[] = [];
    const fail = (error: unknown): void => {
      failures.push(error);
      this.next = this.plans.length;
    };
    for (let i = 0; i < count; i++) {
      const join = async (other: Session): Promise<void> => {
        const working = this.work(other, threads).catch(fail);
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
      .then(() => this.work(session, threads))
      .catch(fail);
    await Promise.all(started);
    await threads.stop();
    if (failures.length > 0) throw failures[0];
    return this.results;
  }

  private async work(session: Session, threads: Threads): Promise<void> {
    if (this.next >= this.plans.length) return;
    // The planner takes a run of ids for a large share of its table.
    await session.run(`SET LOCAL enable_bitmapscan = off; SET LOCAL enable_seqscan = ${!this.fetching.hasIndexes}`);
    let last: { n: number; checking: Promise<TileResult> } | undefined;
    while (this.next < this.plans.length) {
      const n = this.next++;
      const checking = threads.check(await fetchTile(session, this.plans[n], this.fetching));
      // A failure is heard of when the result is kept, unless another has come first.
      checking.catch(() => undefined);
      if (last) await this.keep(session, last.n, await last.checking);
      last = { n, checking };
    }
    if (last) await this.keep(session, last.n, await last.checking);
    await session.run("SET LOCAL enable_bitmapscan TO DEFAULT; SET LOCAL enable_seqscan TO DEFAULT");
  }

  private async keep(session: Session, n: number, { surfaces, ...result }: TileResult): Promise<void> {
    const invalid = await checkSurfaces(session, findProfile(this.fetching.dataset.profile), surfaces);
    this.results[n] = { ...result, findings: result.findings.concat(invalid) };
  }
}
