import type { Shape } from "../../geometry/shape.js";
import type { Arrival } from "../../kernel/patch/scene.js";
import type { EditBuffer } from "../buffer/edit-buffer.js";
import type { Neighbourhood } from "../buffer/neighbourhood.js";

export interface Replacing {
  /** Puts the shapes in as they are: nothing snaps, and no loan ends or changes its lender. */
  isVerbatim?: boolean;
  isMutual?: boolean;
  /** Set if the shapes and all round them come from one other complex, and so already have each other's vertices. Only rounding joins them. */
  isNoded?: boolean;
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
  buffer: EditBuffer,
  leaving: readonly number[],
  incoming: readonly Incoming[],
  how: Replacing = {},
): Promise<Neighbourhood | undefined> {
  await buffer.loader.loadShapes(leaving);
  for (const { feature, shape, source } of incoming) {
    buffer.given.set(feature, source ?? shape);
    if (how.isRestored) buffer.restored.add(feature);
  }
  return buffer.writer.replace(buffer, leaving, incoming, how);
}
