/** A free dataset has only its features' own shapes. */
import { throughComplex } from "../operations/scratch.js";
import { shareVertices } from "../operations/share.js";
import type { StorageWriter } from "./writer.js";

export const FREE_WRITER: StorageWriter = {
  async replace({ curves, patch }, leaving, incoming) {
    for (const { feature: id, shape } of curves.admit(leaving, incoming, true)) patch.shapes.put({ id, shape });
    return undefined;
  },
  redraw: async () => undefined,
  async withComplex(draft, work, involved) {
    const found = await involved();
    if (found) await throughComplex(draft, found.features, work, found.exact);
  },
  rejoin: async (draft, before, after) => (draft.frame.isSpatial ? undefined : shareVertices(draft, before, after)),
  follow: async () => ({}),
};
