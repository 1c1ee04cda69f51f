/** The features of a solid dataset are edited as those of a free one are. Its complex follows once they are written. */
import { FREE_WRITER } from "../free.js";
import type { StorageWriter } from "../writer.js";

export const SOLID_WRITER: StorageWriter = {
  ...FREE_WRITER,
  async follow({ buffer, redrawn, rows }, dataset) {
    const { updateSpace } = await import("./update.js");
    const changed = redrawn.concat(rows.goneFeatures ?? []);
    return updateSpace(buffer.session, dataset, { ...dataset, crs: buffer.frame.crs }, changed, dataset.changeset + 1);
  },
};
