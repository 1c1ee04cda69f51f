/** What a draft has done to its base, as states. */
import pg from "pg";
import { type DraftRow, draftSchemaOf } from "../../db/schema/tables.js";
import { FieldList } from "../../values/fields.js";
import type { EditBuffer } from "../buffer/edit-buffer.js";
import { type ImageRecord, imageSql, stateFrom } from "../images.js";
import type { State, Transition } from "../states.js";

/** Its id is reserved, and so is the same in the dataset. A state is missing where the feature does not exist. */
export interface DraftChange extends Transition {
  /** As `layer/key`. Null for a placed node or edge. */
  feature: string | null;
  id: number;
  key: string;
  base?: State;
  target?: State;
  isAdjustment: boolean;
}

type ChangeRecord = [
  id: number,
  layer: string | null,
  key: string | null,
  change: string,
  base: ImageRecord | null,
  target: ImageRecord | null,
];

const changesSql = (dataset: string): string => `
  SELECT json_build_array(id, layer, key, change,
    (SELECT ${imageSql("base")} FROM ${pg.escapeIdentifier(draftSchemaOf(dataset))}._draft_state($1, 1) base WHERE base.id = own.id),
    CASE WHEN change <> 'deleted' THEN ${imageSql("own")} END)::text AS record
  FROM _draft_feature own WHERE draft = $1 AND until = 0 ORDER BY id`;

/**
 * For `applyStates`, in the order of their ids. Layers have today's names, and properties the fields of `draft.layers`.
 * The buffer may be the dataset's or the draft's.
 */
export async function readDraftChanges(
  { session, frame, start }: Pick<EditBuffer, "session" | "frame" | "start">,
  draft: Pick<DraftRow, "id" | "layers">,
): Promise<DraftChange[]> {
  const lists = new Map(draft.layers.map(({ name, fields }) => [name, new FieldList(fields)]));
  const rows = await session.rows<{ record: string }>(changesSql(start.dataset.name), [draft.id]);
  return rows.flatMap(({ record }) => {
    const [id, layer, key, change, ...images]: ChangeRecord = JSON.parse(record);
    const list = lists.get(layer ?? "") ?? new FieldList();
    const [base, target] = images.map((image) => (image ? stateFrom(frame, image, list) : undefined));
    const feature = layer && `${layer}/${key}`;
    return base || target
      ? { feature, id, layer, key: key ?? "", base, target, isAdjustment: change === "adjusted" }
      : [];
  });
}

/** Which feature came from which, in the draft's changesets that have not been undone, oldest first. */
export async function readDraftLineage(
  session: EditBuffer["session"],
  { id }: Pick<DraftRow, "id">,
): Promise<{ changeset: number; parent: string; child: string }[]> {
  const rows = await session.rows<{ id: number; undoes: number | null; lineage: string | null }>(
    "SELECT id, undoes, lineage::text FROM _draft_changeset WHERE draft = $1 ORDER BY id DESC",
    [id],
  );
  const undone = new Set<number | null>();
  for (const { id, undoes } of rows) if (!undone.has(id)) undone.add(undoes);
  return rows.toReversed().flatMap(({ id, lineage }) => {
    const descents: { parent: string; child: string }[] = undone.has(id) ? [] : JSON.parse(lineage ?? "[]");
    return descents.map((descent) => ({ changeset: id, ...descent }));
  });
}
