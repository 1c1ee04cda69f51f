/** What a sync must know of the dataset's changesets: which still stand, which of those are edits, and what they did to fields. */
import { traceUndos } from "../../../catalog/changesets.js";
import { type PastStep, readStepsAfter } from "../../../catalog/past-layers.js";
import { Succession } from "../../../catalog/succession.js";
import type { ChangesetKind } from "../../../db/schema/tables.js";
import type { Session } from "../../../db/session.js";
import { isIncidental } from "../../../values/schema-changes.js";
import type { FieldDigests } from "../../../write/deliveries/digests.js";
import { NO_EDITS } from "../../../write/deliveries/traces.js";

export class Chronicle {
  /** The changesets that have been undone and not redone. What they remember of a delivery does not count. */
  readonly undone: Set<number>;
  /** The imports and syncs that stand. */
  readonly imports: number[];
  /** The undone edits, each with its last undo, unless that came straight after. */
  readonly retracted: Map<number, number>;
  private readonly noEdits: Set<number>;
  private readonly successions = new Map<number, Succession>();

  /** `rows` are the changesets that are no edits, oldest first. */
  private constructor(
    rows: { id: number; kind: ChangesetKind; undoes: number | null }[],
    /** The first changeset that has kept digests. Those before it were made by a release that kept none. */
    readonly firstWithDigests: number,
    private readonly steps: PastStep[],
  ) {
    const { undone, origins } = traceUndos(rows);
    this.undone = undone;
    this.noEdits = new Set(rows.map(({ id }) => id));
    this.imports = rows.flatMap(({ id, kind }) => (kind === "import" && !this.undone.has(id) ? id : []));
    this.retracted = new Map(
      [...origins].flatMap(([undo, { origin }]) =>
        undone.has(origin) && !this.noEdits.has(origin) && undo > origin + 1 ? [[origin, undo] as const] : [],
      ),
    );
  }

  static async read(session: Session): Promise<Chronicle> {
    const rows = await session.db
      .selectFrom("changeset")
      .select(["id", "kind", "undoes"])
      .where("kind", "in", NO_EDITS)
      .orderBy("id")
      .execute();
    const [{ first }] = await session.rows<{ first: number | null }>(
      "SELECT least((SELECT min(changeset) FROM _imported_shapes), (SELECT min(changeset) FROM _delivered WHERE changeset > 0)) AS first",
    );
    const steps = (await readStepsAfter(session, 0)).filter((step) => !isIncidental(step));
    return new Chronicle(rows, first ?? Number.POSITIVE_INFINITY, steps);
  }

  /** The changesets that are no edits, or no longer stand. */
  get passedOver(): number[] {
    return [...this.noEdits, ...this.undone];
  }

  isEdit(changeset: number): boolean {
    return !this.noEdits.has(changeset) && !this.undone.has(changeset);
  }

  /** Gives the digests of a changeset's time the names that their fields have now. Those of dropped fields go. */
  carry(layer: string, changeset: number, fields: FieldDigests): FieldDigests {
    if (this.steps.length === 0) return fields;
    const carried: FieldDigests = new Map();
    for (const [name, digest] of fields) {
      const fate = this.since(changeset).fateOf(layer, name);
      if (fate) carried.set(fate.name, digest);
    }
    return carried;
  }

  /** A layer that has the name of a dropped one has none of its deliveries. */
  isDroppedSince(layer: string, changeset: number): boolean {
    return this.steps.length > 0 && this.since(changeset).dropperOf(layer) !== undefined;
  }

  /** The present names of the layers that have had this one. */
  successorsOf(layer: string): string[] {
    return this.steps.flatMap((step) => (step.change === "rename-layer" && step.layer === layer ? step.stored : []));
  }

  /** The names of the fields that have been dropped on purpose. A layer may have new fields of those names. */
  droppedFields(layer: string): string[] {
    return this.steps.flatMap((step) => {
      if (step.change !== "drop-field" || step.stored !== layer || step.memo?.undoes !== undefined) return [];
      return this.undone.has(step.changeset) || this.isDroppedSince(layer, step.changeset) ? [] : step.field;
    });
  }

  private since(changeset: number): Succession {
    const known = this.successions.get(changeset);
    const succession = known ?? new Succession(this.steps.filter((step) => step.changeset > changeset));
    if (!known) this.successions.set(changeset, succession);
    return succession;
  }
}
