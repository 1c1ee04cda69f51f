/**
 * Moves a dataset to another server: fence, dump, restore and audit, switch, remove the old copy, and open the new one.
 *
 * 1. At most one copy is ever writable: the source is fenced before it is dumped, and the copy is made behind a fence.
 * 2. No acknowledged edit is lost: the dump begins when the last writer has ended.
 * 3. No reader sees an old state: the new copy is opened only when the old one is gone.
 */
import { join } from "node:path";
import { listServers } from "../../../catalog/servers/servers.js";
import { describePlace, onServer } from "../../../catalog/servers/upkeep.js";
import { lockName, requireDataset } from "../../../db/catalogue.js";
import type { Database } from "../../../db/database.js";
import { PASS_FENCE } from "../../../db/schema/migrate.js";
import { HUB } from "../../../db/servers/address.js";
import type { Session } from "../../../db/session.js";
import type { InputFile } from "../../../files/input-file.js";
import { withScratch } from "../../../files/scratch.js";
import { type Problem, problem, TopostoreError } from "../../../problems/problem.js";
import { dumpDataset } from "../../../read/dump/dump.js";
import type { MoveOptions } from "../../../requests/options/servers.js";
import { withDump } from "../restore.js";
import { isFenced, makeCopy, makeCopyOnHub, pointHubAt, removeCopy } from "./copies.js";
import { outlastWriters, setFence } from "./fence.js";
import { advance, claimMove, endMove, findMove, type Move } from "./journal.js";
import { refuseObstacles } from "./obstacles.js";
import { checkRoles, type Privilege, readPrivileges } from "./privileges.js";

export interface MoveResult {
  dataset: string;
  /** Where it was when the move began, and where it is now. The hub is "hub". */
  from: string;
  to: string;
  warnings: Problem[];
}

/** A server by its name, or null for the hub. */
type Place = string | null;

const isDown = (error: unknown): boolean => error instanceof TopostoreError && error.code === "database-unavailable";

export class Mover {
  private warnings: Problem[] = [];

  constructor(
    private readonly database: Database,
    private readonly name: string,
    private readonly options: MoveOptions,
  ) {}

  /** Finishes a move to the same server that was interrupted. */
  async moveTo(server: string): Promise<MoveResult> {
    const target = (await onServer(this.database, server)).site.server ?? null;
    let move = await this.claim(target, "copying");
    const { source } = move;
    if (move.stage === "copying") move = await this.transfer(move).catch((error: unknown) => this.fail(move, error));
    if (move.stage === "switched") move = await this.settle(move);
    const place = await this.open(move);
    await this.end(move);
    // An interrupted abort has now been finished, and the move itself is still to do.
    return place === target ? this.result(source, place) : this.moveTo(server);
  }

  /** Leaves the dataset writable on whichever of the two servers it can, and removes the copies that moves have left on any other. */
  async abort(): Promise<MoveResult> {
    let move = await this.claim(undefined, "settled");
    if (move.stage === "switched") move = await this.retreat(move);
    if (move.stage !== "settled") move = await this.onHub((hub) => advance(hub, move, "settled"));
    const place = await this.open(move);
    for (const { name, error } of await listServers(this.database)) {
      if (name !== place && !error) await this.step(move, name, (session) => removeCopy(session, this.name));
      if (error && [move.source, move.target].includes(name)) this.warnings.push(this.copyLeftOn(name));
    }
    await this.end(move);
    await this.database.confirm(this.name);
    return this.result(move.source, place);
  }

  /** A dataset that is at the target already has nothing to be copied. */
  private claim(target: Place | undefined, stage: Move["stage"]): Promise<Move> {
    const { name: dataset } = this;
    return this.onHub(async (hub) => {
      await lockName(hub, dataset);
      const earlier = await findMove(hub, dataset);
      if (earlier && target !== undefined && earlier.stage !== "settled" && earlier.target !== target)
        throw new TopostoreError(
          "dataset-moving",
          `dataset "${dataset}" is being moved to ${describePlace(earlier.target)}`,
          {
            hint: `Finish that with --to ${earlier.target ?? HUB}, or give it up with --abort.`,
          },
        );
      const source = await this.locate(hub);
      if (source === null && target !== undefined) await requireDataset(hub, dataset);
      return claimMove(hub, { dataset, source, target: target ?? null, stage: source === target ? "settled" : stage });
    });
  }

  /** All that can refuse it is checked before any writer is turned away, and once more when the copy is there. */
  private async transfer(move: Move): Promise<Move> {
    const { name } = this;
    await this.survey(move);
    // This also has the hub follow the last renames of layers, which the copy will not know of.
    await this.step(move, move.source, async (session) => {
      await setFence(session, name, true);
      session.hasReshaped = true;
    });
    await this.step(move, move.source, (session) => outlastWriters(session, name));
    await this.options.onStep?.("fenced");
    const switched = await withScratch(async (folder) => {
      const path = join(folder, "dataset.dump");
      await dumpDataset(this.database.on(move.source), name, path);
      await this.options.onStep?.("dumped");
      return withDump(path, (dump) => this.copy(move, dump));
    });
    await this.options.onStep?.("switched");
    return switched;
  }

  private async copy(move: Move, dump: InputFile): Promise<Move> {
    const [{ name }, { target }] = [this, move];
    const privileges = await this.survey(move);
    if (target === null) return this.step(move, null, (hub) => makeCopyOnHub(hub, name, dump, privileges), "switched");
    await this.step(move, target, async (session) => {
      await removeCopy(session, name);
      await makeCopy(session, name, dump, privileges);
    });
    await this.options.onStep?.("copied");
    await this.survey(move);
    return this.step(move, target, (session) => pointHubAt(session, name, privileges), "switched");
  }

  private async survey({ source, target }: Move): Promise<Privilege[]> {
    const privileges = await this.database.on(source).read(this.name, async (session) => {
      await requireDataset(session, this.name);
      await refuseObstacles(session, this.name);
      return readPrivileges(session, this.name);
    });
    this.warnings = await this.database.on(target).read(undefined, (session) => checkRoles(session, privileges));
    return privileges;
  }

  /** A move that fails before its switch is taken back. If that fails too, it stays recorded, as after a kill. */
  private async fail(move: Move, error: unknown): Promise<never> {
    try {
      const settled = await this.onHub((hub) => advance(hub, move, "settled"));
      await this.open(settled);
      const removal = (session: Session): Promise<void> => removeCopy(session, this.name);
      if (move.target !== null) await this.step(settled, move.target, removal).catch(() => undefined);
      await this.end(settled);
    } catch {
      // The first error says more.
    }
    throw error;
  }

  /** The hub's own copy has gone with the switch. */
  private async settle(move: Move): Promise<Move> {
    const removal = async (session: Session): Promise<void> =>
      void (session.link && (await removeCopy(session, this.name)));
    const settled = await this.step(move, move.source, removal, "settled");
    await this.options.onStep?.("removed");
    return settled;
  }

  /** After the switch, it goes back only if the target is down and the source still has its copy. Neither has been written since the dump. */
  private async retreat(move: Move): Promise<Move> {
    const { name, database } = this;
    const asking = database.on(move.target).query("SELECT", []);
    if (await asking.then(Boolean, (error: unknown) => (isDown(error) ? false : Promise.reject(error))))
      return this.settle(move).catch((error: unknown) => (isDown(error) ? move : Promise.reject(error)));
    const pointing = async (session: Session): Promise<void> => {
      await lockName(session, name);
      if (await isFenced(session, name)) await pointHubAt(session, name, await readPrivileges(session, name));
    };
    return this.step(move, move.source, pointing, "settled");
  }

  /** Returns where the dataset is. */
  private async open(move: Move): Promise<Place> {
    const place = await this.onHub((hub) => this.locate(hub));
    await this.step(move, place, async (session) => {
      if (await isFenced(session, this.name)) await setFence(session, this.name, false);
    });
    return place;
  }

  private end(move: Move): Promise<void> {
    return this.onHub((hub) => endMove(hub, move));
  }

  private async locate(hub: Session): Promise<Place> {
    const query = "SELECT server FROM topostore._location WHERE dataset = $1";
    const [found] = await hub.rows<{ server: string }>(query, [this.name]);
    this.database.directory.note(this.name, found?.server);
    return found?.server ?? null;
  }

  /** One transaction, which commits only while the move is this run's. */
  private step(
    move: Move,
    place: Place,
    work: (session: Session) => Promise<void>,
    next?: Move["stage"],
  ): Promise<Move> {
    const checked = async (session: Session): Promise<Move> => {
      await session.run(PASS_FENCE);
      await work(session);
      return advance(await session.hub(), move, next);
    };
    return this.database.on(place).write(this.name, checked, this.options.lockTimeout);
  }

  private onHub<T>(work: (hub: Session) => Promise<T>): Promise<T> {
    return this.database.write(undefined, work, this.options.lockTimeout);
  }

  private copyLeftOn(server: string): Problem {
    return problem(
      "copy-left",
      `the server "${server}" does not answer, and may still have a copy that cannot be written`,
      {
        hint: `If it comes back, run this again: topostore move ${this.name} --abort`,
      },
    );
  }

  private result(from: Place, to: Place): MoveResult {
    return { dataset: this.name, from: from ?? HUB, to: to ?? HUB, warnings: this.warnings };
  }
}
