/** What has happened here to the features with some keys, from their history. */
import pg from "pg";
import { hasCleanings } from "../../../catalog/drafts/held.js";
import { copyOut } from "../../../db/copy/out.js";
import type { Row } from "../../../db/copy/row.js";
import type { Session } from "../../../db/session.js";
import type { Grid } from "../../../geometry/grid.js";
import type { Shape } from "../../../geometry/shape.js";
import { differingFields, type FieldDigests } from "../../../write/deliveries/digests.js";
import { IMAGE, type Image, imageOf, shapeAt, type Trace, traceOf } from "../../../write/deliveries/traces.js";
import type { Chronicle } from "./chronicle.js";

interface Step {
  changeset: number;
  isAdjustment: boolean;
  /** Missing where the changeset made it. */
  before?: Image;
}

type Traced = Trace & { changeset: number };

export class Timeline {
  /** These come before the steps. */
  readonly pruned: Traced[] = [];
  readonly steps: Step[] = [];
  now: Image | undefined;
  /** By changeset, the shapes that were repaired on import, as they came. */
  readonly originals = new Map<number, Shape | null>();

  /** The merges in which only a cleaning or a sync of their draft has reshaped it. */
  readonly unedited = new Set<number>();

  constructor(private readonly chronicle: Chronicle) {}

  /** For its shapes. Undefined if there was no such feature, or they have been pruned. */
  asLeftBy(changeset: number): Image | undefined {
    if (this.prunedShape(changeset) !== undefined) return undefined;
    const next = this.steps.find((step) => step.changeset > changeset);
    return next ? next.before : this.now;
  }

  /** The digest of the own shape that a changeset left, if only that remains. */
  prunedShape(changeset: number): number | null | undefined {
    return this.pruned.find((step) => step.changeset > changeset && step.shapes)?.shapes?.[0];
  }

  /** Whether the edits after a changeset have, taken together, changed its own shape. */
  hasEditedShape(since: number): boolean {
    const edits = this.edits().flatMap(({ changeset, shapes }) =>
      changeset > since && shapes && !this.unedited.has(changeset) ? [shapes] : [],
    );
    return edits.length > 0 && edits[0][0] !== edits[edits.length - 1][1];
  }

  /** The fields that an edit has changed, and that do not have the delivered value now. */
  editedFields(delivered: FieldDigests): string[] {
    const edited = this.edits().flatMap(({ fields = [] }) => fields);
    return differingFields(delivered, this.now?.fields ?? new Map()).filter((name) => edited.includes(name));
  }

  private edits(): Traced[] {
    const { chronicle, steps } = this;
    const kept = steps.flatMap(({ changeset, isAdjustment, before }, i) =>
      isAdjustment || !chronicle.isEdit(changeset)
        ? []
        : { changeset, ...traceOf(before, i + 1 < steps.length ? steps[i + 1].before : this.now) },
    );
    return [...this.pruned.filter(({ changeset }) => chronicle.isEdit(changeset)), ...kept];
  }
}

export async function readTimelines(
  { session, layer, chronicle, grid }: { session: Session; layer: string; chronicle: Chronicle; grid: Grid },
  keys: readonly string[],
): Promise<Map<string, Timeline>> {
  const timelines = new Map(keys.map((key) => [key, new Timeline(chronicle)]));
  const chosen = `layer = ${pg.escapeLiteral(layer)} AND key = ANY (ARRAY[${keys.map(pg.escapeLiteral).join()}]::text[])`;
  const each = (query: string, take: (timeline: Timeline, row: Row) => unknown): Promise<void> =>
    copyOut(session, query, (row) => take(timelines.get(row.text(0)) as Timeline, row));
  await each(`SELECT key, id, ${IMAGE} FROM feature WHERE ${chosen}`, (timeline, row) => {
    timeline.now = imageOf(row, grid);
  });
  await each(pastStates(chosen), ({ steps }, row) => {
    const before = row.text(6) === "created" ? undefined : imageOf(row, grid);
    if (before) before.fields = chronicle.carry(layer, row.number(5) - 1, before.fields);
    steps.push({ changeset: row.number(5), isAdjustment: row.text(6) === "adjusted", before });
  });
  await each(prunedSteps(chosen), ({ pruned }, row) => {
    const [changeset, { fields = [], shapes }]: [number, Trace] = [row.number(1), JSON.parse(row.text(2))];
    const carried = chronicle.carry(layer, changeset, new Map(fields.map((name) => [name, 0])));
    pruned.push({ changeset, shapes, fields: [...carried.keys()] });
  });
  await each(`SELECT key, changeset, geom FROM original WHERE ${chosen}`, ({ originals }, row) =>
    originals.set(row.number(1), shapeAt(row, 2, grid)),
  );
  if (await hasCleanings(session))
    await each(uneditedSteps(chosen), ({ unedited }, row) => unedited.add(row.number(1)));
  return timelines;
}

/** A merge marks those with a row under the negative of the feature's id. */
const uneditedSteps = (chosen: string): string =>
  `SELECT key, changeset FROM _history h WHERE ${chosen} AND EXISTS (SELECT FROM _cleaned WHERE (feature, changeset) = (-h.feature, h.changeset))`;

const prunedSteps = (chosen: string): string =>
  `SELECT key, changeset, trace::text FROM _history WHERE ${chosen} AND trace <> '{}' ORDER BY changeset, change = 'created'`;

/** Of a run of adjustments only the first is read, since they leave its own state alone. */
const pastStates = (chosen: string): string => `
  SELECT key, feature, ${IMAGE}, changeset, change FROM (
    SELECT feature, changeset, change = 'adjusted' AND lag(change) OVER (PARTITION BY feature ORDER BY changeset) = 'adjusted' AS is_repeat
    FROM _history WHERE ${chosen}) steps JOIN history USING (feature, changeset)
  WHERE is_repeat IS NOT TRUE ORDER BY changeset, change = 'created'`;
