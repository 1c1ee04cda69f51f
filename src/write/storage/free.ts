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
  async withComplex(buffer, work, involved) {
    const found = await involved();
    if (found) await throughComplex(buffer, found.features, work, found.exact);
  },
  rejoin: async (buffer, before, after) => (buffer.frame.is3d ? undefined : shareVertices(buffer, before, after)),
  follow: async () => ({}),
};
