/** All that a plain import keeps for later deliveries: eight bytes for each shape. Its values are found again in history. */
import { copyOut } from "../../db/copy/out.js";
import type { Session } from "../../db/session.js";
import type { OpenChangeset } from "../../write/changeset.js";

const BLOCK = 2 ** 16;

/** `digests` are those of the first features that the changeset has made, in the order of their ids. */
export async function keepShapeDigests({ session, dataset, id }: OpenChangeset, digests: Float64Array): Promise<void> {
  for (let from = 0; from < digests.length; from += BLOCK) {
    const block = digests.subarray(from, from + BLOCK);
    const bytes = Buffer.alloc(8 * block.length);
    for (const [i, digest] of block.entries()) bytes.writeDoubleBE(digest, 8 * i);
    await session.db
      .insertInto("_imported_shapes")
      .values({ first_feature: dataset.last_feature + 1 + from, changeset: id, digests: bytes })
      .execute();
  }
}

/** By feature id. NaN for a feature that no import has given a digest. */
export async function readShapeDigests(session: Session, lastFeature: number): Promise<Float64Array> {
  const all = new Float64Array(lastFeature + 1).fill(Number.NaN);
  await copyOut(session, "SELECT first_feature, digests FROM _imported_shapes", (row) => {
    for (let i = 0; i < row.length[1] / 8; i++) all[row.number(0) + i] = row.view.getFloat64(row.start[1] + 8 * i);
  });
  return all;
}
