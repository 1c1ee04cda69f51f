import type { Shape } from "../../geometry/shape.js";
import type { Arrival } from "../../kernel/patch/scene.js";
import type { Draft } from "../buffer/draft.js";
import type { Site } from "../buffer/site.js";

export interface Replacing {
  /** Puts the shapes in as they are: nothing snaps, and no loan ends or changes its lender. */
  isVerbatim?: boolean;
  isMutual?: boolean;
  /** In cells, in place of the dataset's. */
  reach?: number;
  /** Set if the features are to have just the corners, heights and curves that they come with. */
  isRestored?: boolean;
  /** Set if their overlaps with others of their layer are about to be given to one side. */
  isContested?: boolean;
}

export interface Incoming extends Arrival {
  /** Where its heights are, if not in its shape. */
  source?: Shape | null;
}

/** Takes some features out and puts some in, in one go. A feature may be in both lists. */
export async function replaceShapes(
  draft: Draft,
  leaving: readonly number[],
  incoming: readonly Incoming[],
  how: Replacing = {},
): Promise<Site | undefined> {
  await draft.loader.loadShapes(leaving);
  for (const { feature, shape, source } of incoming) {
    draft.given.set(feature, source ?? shape);
    if (how.isRestored) draft.restored.add(feature);
  }
  return draft.writer.replace(draft, leaving, incoming, how);
}
