/** Writes a draft as the next changeset, and holds it to the rules. Requires: the dataset's lock is held. */
import type { Session } from "../../db/session.js";
import type { DatasetRow } from "../../db/tables.js";
import { stringifyJson } from "../../formats/json/stringify.js";
import { storableJson } from "../../formats/storable-text.js";
import { refuseErrors } from "../../problems/problem.js";
import { layoutOf } from "../../profiles/profiles.js";
import { findHeightClashes } from "../../rules/heights.js";
import {
  describeViolations,
  type Enforced,
  findViolations,
  impliedRules,
  mayHaveRules,
  type Violation,
} from "../../rules/violations.js";
import { noteColumns } from "../author.js";
import { saveLayer } from "../layers.js";
import { grantExceptions } from "../rules/exceptions.js";
import { checkWithdrawn, undoExceptions } from "../rules/withdrawal.js";
import type { EditOptions, ExceptionSpec, Note } from "./changeset.js";
import { Difference } from "./difference.js";
import { countersOf, type Draft } from "./draft.js";
import type { Footprint } from "./footprint.js";
import { scopeOf } from "./inspection.js";
import { call } from "./loader.js";

/** What `_edit_lock` answers. */
export interface Locked {
  dataset: DatasetRow | null;
  schema: string;
  lastKeys: [string, number][] | null;
  footprints: (Footprint | null)[] | null;
}

/** What is recorded beside the change. */
export interface Entry extends Pick<EditOptions, "role"> {
  note: Note;
  digest?: string;
  undoes?: number;
  derives?: string;
  exceptions?: ExceptionSpec[];
}

/** `changeset` is its row, as JSON. `more` adds to the argument of `_edit_write`. */
export function sendDifference(difference: Difference, changeset: string, more: object): Promise<Violation[] | null> {
  const { draft, rows, counters, sameShapes, wkb } = difference;
  const change = JSON.stringify({ counters, sameShapes, isStructured: !draft.frame.isFree, ...rows, ...more });
  const json = `{"changeset":${changeset},${change.slice(1)}`;
  return call(draft.session, "_edit_write", [draft.start.dataset.name, json, wkb.written()]);
}

export class Writer {
  constructor(
    private readonly session: Session,
    private readonly locked: Locked,
    private readonly entry: Entry,
  ) {}

  async write(draft: Draft): Promise<Difference> {
    const { session, entry } = this;
    const dataset = this.locked.dataset ?? draft.start.dataset;
    const withdrawn = await undoExceptions(session, dataset, entry);
    const { difference, violations } = await this.send(
      draft,
      mayHaveRules(dataset) ? impliedRules(dataset) : undefined,
    );
    refuseErrors(await findHeightClashes(session, dataset, difference.redrawn));
    const { left, warnings } = await grantExceptions(session, dataset, violations, {
      ...entry,
      changeset: dataset.changeset + 1,
      author: entry.note.author,
    });
    const problems = [...(await describeViolations(session, dataset, left, true)), ...warnings];
    refuseErrors(problems);
    await checkWithdrawn(session, dataset, withdrawn);
    const { result } = difference;
    if (withdrawn.some(({ rule }) => rule.exceptionsBy === "admin")) result.undoNeeds = "admin";
    if (problems.length === 0 && !result.primitives.solids && !result.undoNeeds) return difference;
    result.warnings = result.warnings.concat(problems);
    await session.rows("UPDATE changeset SET result = $1 WHERE id = $2", [JSON.stringify(result), result.changeset]);
    return difference;
  }

  /** What the stored rules and these would find. Nothing stays written. */
  async rehearse(draft: Draft, implied: Enforced[]): Promise<Violation[]> {
    await this.session.run("SAVEPOINT rehearsal");
    const { violations } = await this.send(draft, implied);
    await this.session.run("ROLLBACK TO rehearsal");
    return violations;
  }

  private async send(draft: Draft, implied?: Enforced[]): Promise<{ difference: Difference; violations: Violation[] }> {
    const dataset = this.locked.dataset ?? draft.start.dataset;
    const difference = new Difference(draft, {
      counters: countersOf(dataset),
      lastKeys: new Map(this.locked.lastKeys),
    });
    const { result, footprint } = difference;
    const { note, digest, undoes, derives } = this.entry;
    result.changeset = dataset.changeset + 1;
    for (const name of draft.layers.altered) await saveLayer(this.session, { ...draft.layers.get(name), lastKey: 0 });
    const changeset = {
      id: result.changeset,
      ...noteColumns(note),
      undoes,
      derives,
      idempotency_key: note.idempotencyKey,
      digest,
      result,
      footprint: { ...footprint, idempotencyKey: note.idempotencyKey },
    };
    const isSolid = layoutOf(dataset) === "solid";
    const inspection = implied && !isSolid ? { implied, ...scopeOf(difference) } : undefined;
    // Only the metadata can hold a bigint, or text that jsonb refuses.
    const metadata = note.metadata === undefined ? "" : `"metadata":${storableJson(stringifyJson(note.metadata))},`;
    const violations = await sendDifference(difference, `{${metadata}${JSON.stringify(changeset).slice(1)}`, {
      inspection,
    });
    return { difference, violations: isSolid ? await this.follow(difference, implied) : (violations ?? []) };
  }

  /** In 3D the complex follows the features once they are written. */
  private async follow({ draft, redrawn, rows, result }: Difference, implied?: Enforced[]): Promise<Violation[]> {
    const dataset = this.locked.dataset ?? draft.start.dataset;
    const changed = redrawn.concat((rows.goneFeatures ?? []) as number[]);
    const { updateSpace } = await import("../space/update.js");
    const space = { ...dataset, crs: draft.frame.crs };
    const { primitives, scope } = await updateSpace(this.session, dataset, space, changed, dataset.changeset + 1);
    result.primitives = primitives;
    return implied ? findViolations(this.session, { implied, ...scope }) : [];
  }
}
