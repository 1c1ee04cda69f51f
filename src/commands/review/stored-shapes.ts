/** A draft's shapes are noded already. To node them against each other again could round otherwise, and leave slivers. */
import type { Box } from "../../geometry/box.js";
import { boxesOver, grow, Zones } from "../../kernel/patch/zones.js";
import type { EditBuffer } from "../../write/buffer/edit-buffer.js";
import type { DraftChange } from "../../write/drafts/changes.js";
import { isVerbatimCopy, sameGeometry, stateOf } from "../../write/states.js";

export interface Noding {
  /** The merged changes with the vertices that the draft has induced, and the features in which it has only done that. */
  transitions: DraftChange[];
  /** Set if the dataset has changed no shape near them, so that they go in vertex for vertex. */
  isVerbatim: boolean;
}

/** `merged` are the changes to make, and `stored` the draft's own. A resolution may have taken some of those back. */
export async function withStoredShapes(
  buffer: EditBuffer,
  base: number,
  { merged, stored, isResolved }: { merged: DraftChange[]; stored: DraftChange[]; isResolved: boolean },
): Promise<Noding> {
  if (buffer.frame.keepsGeometry) return { transitions: merged, isVerbatim: false };
  await buffer.loader.load({ shapes: stored.flatMap((change) => (change.base ? change.id : [])) });
  const drafted = new Map(stored.flatMap((change) => (change.target ? [[nameOf(change), change.target]] : [])));
  const changed = new Set(merged.map(nameOf));
  const transitions = [
    ...merged.map((change) => withShape(change, drafted.get(nameOf(change)))),
    ...stored.flatMap((change) => (changed.has(nameOf(change)) ? [] : asAdjustment(buffer, change))),
  ];
  return { transitions, isVerbatim: !isResolved && (await isUndisturbed(buffer, base, stored)) };
}

const nameOf = ({ feature, id }: DraftChange): string | number => feature ?? id;

function withShape(change: DraftChange, drafted: DraftChange["target"]): DraftChange {
  const { target } = change;
  if (!target || !drafted || !sameGeometry(target, drafted)) return change;
  return { ...change, target: { ...drafted, properties: target.properties } };
}

/** Nothing if either side has given the feature another shape. */
function asAdjustment(buffer: EditBuffer, change: DraftChange): DraftChange[] {
  const { id, base, target, isAdjustment } = change;
  const now = base && stateOf(buffer, id);
  if (!now || !target || !sameGeometry(base, now) || !(isAdjustment || sameGeometry(base, target))) return [];
  return [{ ...change, base: now, target: { ...target, properties: now.properties }, isAdjustment: true }];
}

/** Where each later changeset has written shapes. It is null for one that may have written anywhere. */
const LATER = `
  SELECT footprint ->> 'boxes' AS boxes FROM changeset WHERE id > $1 AND kind NOT IN ('protect', 'update', 'sql')`;

async function isUndisturbed(buffer: EditBuffer, since: number, stored: DraftChange[]): Promise<boolean> {
  if (stored.some(({ id, base }) => base && !isVerbatimCopy(base, stateOf(buffer, id)))) return false;
  const later = await buffer.session.rows<{ boxes: string | null }>(LATER, [since]);
  const shapes = stored.flatMap(({ base, target }) => [base?.shape ?? null, target?.shape ?? null]);
  const area = new Zones(shapes.flatMap(boxesOver).map((box) => grow(box, buffer.frame.reach)));
  return !later.some(({ boxes }) => boxes === null || JSON.parse(boxes).some((box: Box) => area.meets(box)));
}
