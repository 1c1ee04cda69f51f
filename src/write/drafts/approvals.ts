/** An approval is of one exact difference, which a digest stands for. */
import { addStep, approvedDigest, approversOf } from "../../catalog/drafts/review.js";
import type { DraftRow } from "../../db/schema/tables.js";
import { digestOf } from "../../values/digest.js";
import type { EditBuffer } from "../buffer/edit-buffer.js";
import { AreaFrame } from "../merge/area-frame.js";
import { imprintOf } from "../merge/imprint.js";
import { type DraftChange, readDraftChanges } from "./changes.js";

type Reader = Pick<EditBuffer, "session" | "frame" | "start">;

/** Features go by id and key, since their layer may get another name. */
export function digestChanges({ frame }: Reader, changes: readonly DraftChange[]): string {
  const areas = new AreaFrame(frame);
  const imprints = changes.flatMap(({ id, key, base, target, isAdjustment }) => {
    const imprint = isAdjustment ? undefined : imprintOf(areas, base, target);
    return imprint ? { id, key, imprint } : [];
  });
  return digestOf(imprints.sort((a, b) => a.id - b.id));
}

/** Ends a draft's approvals if its difference is no longer the approved one. Requires: its lock is held, and all is written. */
export async function reviseApprovals(
  reader: Reader,
  draft: Pick<DraftRow, "id" | "layers" | "review" | "status">,
  author?: string,
): Promise<void> {
  if (approversOf(draft.review).length === 0) return;
  if (digestChanges(reader, await readDraftChanges(reader, draft)) !== approvedDigest(draft))
    await addStep(reader.session, draft, { action: "lapse", author }, "submitted");
}
