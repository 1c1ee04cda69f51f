/** The features of a 3D dataset as bodies, and their complex. */

import type { Space } from "../../../check/examine.js";
import { copyOut } from "../../../db/copy/out.js";
import type { Session } from "../../../db/session.js";
import { type Body, bodyOf, verticesOf } from "../../../geometry/space/body.js";
import { readWkb } from "../../../geometry/wkb.js";
import { findProfile } from "../../../profiles/profiles.js";
import { tolerancesOf } from "../../../profiles/settings.js";

export interface Member {
  id: number;
  /** As `layer/key`. */
  name: string;
  body: Body | null;
}

export const idsSql = (ids: Iterable<number>): string => `'{${[...ids].join()}}'::bigint[]`;

/** `source` follows FROM, and has the columns of `feature`. */
export async function readMembers(session: Session, { profile }: Space, source: string): Promise<Member[]> {
  const hasSolids = findProfile(profile).dimension === 3;
  const members: Member[] = [];
  await copyOut(session, `SELECT id, layer || '/' || key, geom FROM ${source} ORDER BY id`, (row) => {
    const shape = row.isNull(2) ? undefined : readWkb(row.view, row.start[2])?.shape;
    members.push({ id: row.number(0), name: row.text(1), body: shape ? bodyOf(shape, hasSolids) : null });
  });
  return members;
}

/** The stored features that may meet some bodies, but for those that are known. */
export async function readNear(
  session: Session,
  space: Space,
  near: readonly Pick<Member, "body">[],
  known: Iterable<number>,
): Promise<Member[]> {
  const { reach, planarity, frame } = tolerancesOf(space);
  const boxes = near
    .map(({ body }) => frame.boxOf(body ? verticesOf(body) : [], 2 * planarity + reach))
    .filter((box) => box.every(Number.isFinite));
  if (boxes.length === 0) return [];
  return readMembers(
    session,
    space,
    `feature JOIN unnest(_edit_near('{${boxes.join()}}', ${idsSql(known)})) id USING (id)`,
  );
}
