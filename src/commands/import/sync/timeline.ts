/** What has happened here to the features with some keys, from their history. */
import pg from "pg";
import { copyOut } from "../../../db/copy/out.js";
import type { Row } from "../../../db/copy/row.js";
import type { Session } from "../../../db/session.js";
import type { Grid } from "../../../geometry/grid.js";
import type { Shape } from "../../../geometry/shape.js";
import { readWkb } from "../../../geometry/wkb.js";
import { ownShape } from "../../../kernel/patch/own-shape.js";
import { loansFrom } from "../../../kernel/patch/rows.js";
import { differingFields, digestFields, type FieldDigests } from "../digests.js";
import type { Chronicle } from "./chronicle.js";
import { digestInCells, toCells } from "./likeness.js";

/** A feature at one time. Its shapes are in cells. */
export interface Image {
  id: number;
  fields: FieldDigests;
  shape: Shape | null;
  /** Without its induced vertices. */
  own: Shape | null;
}

interface Step {
  changeset: number;
  isAdjustment: boolean;
  /** Missing where the changeset made it. */
  before?: Image;
}

export class Timeline {
  readonly steps: Step[] = [];
  now: Image | undefined;
  /** By changeset, the shapes that were repaired on import, as they came. */
  readonly originals = new Map<number, Shape | null>();

  constructor(private readonly chronicle: Chronicle) {}

  asLeftBy(changeset: number): Image | undefined {
    const next = this.steps.find((step) => step.changeset > changeset);
    return next ? next.before : this.now;
  }

  /** Whether the edits after a changeset have, taken together, changed its own shape. */
  hasEditedShape(since: number): boolean {
    const differ = (a: Image | undefined, b: Image | undefined, part: "own" | "shape"): boolean =>
      !a || !b ? a !== b : digestInCells(a[part]) !== digestInCells(b[part]);
    const edits = this.edits().filter(
      ({ changeset, before, after }) =>
        changeset > since && differ(before, after, "own") && differ(before, after, "shape"),
    );
    return edits.length > 0 && differ(edits[0].before, edits.at(-1)?.after, "own");
  }

  /** The fields that an edit has changed, and that do not have the delivered value now. */
  editedFields(delivered: FieldDigests): string[] {
    const none: FieldDigests = new Map();
    const edited = this.edits().flatMap(({ before, after }) =>
      differingFields(before?.fields ?? none, after?.fields ?? none),
    );
    return differingFields(delivered, this.now?.fields ?? none).filter((name) => edited.includes(name));
  }

  private edits(): (Step & { after?: Image })[] {
    return this.steps.flatMap((step, i) =>
      step.isAdjustment || !this.chronicle.isEdit(step.changeset)
        ? []
        : { ...step, after: i + 1 < this.steps.length ? this.steps[i + 1].before : this.now },
    );
  }
}

const IMAGE = "coalesce(properties_text, properties::text, '{}'), geom, to_json(loans)::text";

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
  await each(`SELECT key, changeset, geom FROM original WHERE ${chosen}`, ({ originals }, row) =>
    originals.set(row.number(1), shapeAt(row, 2, grid)),
  );
  return timelines;
}

/** Of a run of adjustments only the first is read, since they leave its own state alone. */
const pastStates = (chosen: string): string => `
  SELECT key, feature, ${IMAGE}, changeset, change FROM (
    SELECT feature, changeset, change = 'adjusted' AND lag(change) OVER (PARTITION BY feature ORDER BY changeset) = 'adjusted' AS is_repeat
    FROM _history WHERE ${chosen}) steps JOIN history USING (feature, changeset)
  WHERE is_repeat IS NOT TRUE ORDER BY changeset, change = 'created'`;

const shapeAt = (row: Row, column: number, grid: Grid): Shape | null =>
  toCells(row.isNull(column) ? null : (readWkb(row.view, row.start[column])?.shape ?? null), grid);

function imageOf(row: Row, grid: Grid): Image {
  const [shape, loans] = [shapeAt(row, 3, grid), loansFrom(JSON.parse(row.text(4) || "[]"), grid)];
  return { id: row.number(1), fields: digestFields(row.text(2)), shape, own: ownShape({ shape, loans }) };
}
