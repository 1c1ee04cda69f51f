/**
 * Writes one changeset as several drafts, one after another, so that only one is in memory at a time.
 * Requires: the session holds the dataset's lock, the changeset has its row, and the dataset is not in 3D.
 */
import type { Session } from "../../db/session.js";
import { refuseErrors } from "../../problems/problem.js";
import { findHeightClashes } from "../../rules/heights.js";
import { type Enforced, findViolations, type Violation } from "../../rules/violations.js";
import type { Crs } from "../crs.js";
import { saveLayer } from "../layers.js";
import { beginning, conclude } from "./commit.js";
import { Difference, numberingOf } from "./difference.js";
import { Draft, type Start } from "./draft.js";
import { scopeOf } from "./inspection.js";
import { sendDifference } from "./write.js";

export class Instalments {
  private readonly scopes: ReturnType<typeof scopeOf>[] = [];

  /** A first load has no history. */
  constructor(
    private readonly session: Session,
    private readonly name: string,
    private readonly crs: Crs,
    private readonly changeset: { id: number; hasHistory: boolean },
  ) {}

  /** Rules are not checked, since a part may break one that the whole keeps. */
  async add<T>(work: (draft: Draft) => Promise<T>): Promise<T> {
    const { session, changeset } = this;
    const start: Start = JSON.parse(await session.ask(beginning(this.name)));
    const draft = new Draft(session, start, this.crs);
    const value = await work(draft);
    await conclude(draft);
    for (const layer of draft.layers.altered) await saveLayer(session, { ...draft.layers.get(layer), lastKey: 0 });
    const difference = new Difference(draft, numberingOf(start));
    const history = changeset.hasHistory ? difference.rows.history : undefined;
    await sendDifference(difference, `{"id":${changeset.id}}`, { isInstalment: true, history });
    refuseErrors(await findHeightClashes(session, start.dataset, difference.redrawn));
    // Else the server would keep a note of every row until the end.
    await session.run("SET CONSTRAINTS ALL IMMEDIATE; SET CONSTRAINTS ALL DEFERRED");
    if (changeset.hasHistory && !draft.frame.isFree) this.scopes.push(scopeOf(difference));
    return value;
  }

  /** What the stored rules and these find where the instalments have written, or after a first load anywhere. */
  violations(implied: Enforced[]): Promise<Violation[]> {
    if (!this.changeset.hasHistory) return findViolations(this.session, { implied });
    const members = (["layers", "nodes", "edges", "faces", "features"] as const).map((member) => [
      member,
      [...new Set(this.scopes.flatMap((scope): unknown[] => scope[member]))],
    ]);
    return findViolations(this.session, { implied, ...Object.fromEntries(members) });
  }
}
