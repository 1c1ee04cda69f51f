/** Where the dataset has done nothing since a draft's base, the draft's shapes go in vertex for vertex. Noding them again could round them otherwise. */
import type { Box } from "../../geometry/box.js";
import { boxesOver, grow, Zones } from "../../kernel/patch/zones.js";
import type { EditBuffer } from "../../write/buffer/edit-buffer.js";
import type { DraftChange } from "../../write/drafts/changes.js";
import { sameState } from "../../write/states.js";

/** Where each later changeset has written. It is null for one that may have written anywhere, or has changed fields or one of the features. */
const LATER = `
  SELECT CASE WHEN schema_steps IS NULL AND id NOT IN (SELECT changeset FROM _history WHERE feature = ANY ($2) AND changeset > $1)
    THEN footprint ->> 'boxes' END AS boxes
  FROM changeset WHERE id > $1 AND kind <> 'protect'`;

/** All of a draft's changes, with the vertices that it has induced. Undefined if the dataset has been at work there. */
export async function ifUndisturbed(
  { session, frame }: EditBuffer,
  base: number,
  stored: DraftChange[],
): Promise<DraftChange[] | undefined> {
  const later = await session.rows<{ boxes: string | null }>(LATER, [base, stored.map(({ id }) => id)]);
  const shapes = stored.flatMap(({ base, target }) => [base?.shape ?? null, target?.shape ?? null]);
  const area = new Zones(shapes.flatMap(boxesOver).map((box) => grow(box, frame.reach)));
  if (later.some(({ boxes }) => boxes === null || JSON.parse(boxes).some((box: Box) => area.meets(box))))
    return undefined;
  return stored.map((one) => ({ ...one, isAdjustment: one.isAdjustment || sameState(one.base, one.target) }));
}
