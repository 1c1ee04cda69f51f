import type { Session } from "../../db/session.js";
import { ask } from "./ask.js";

export type Contents = Record<"points" | "lines" | "areas", boolean>;

const has = (links: string): string => `EXISTS (SELECT FROM feature JOIN ${links} ON feature = id WHERE layer = $1)`;

/** Which kinds of geometry a layer of a structured dataset has. */
export async function contentsOf(session: Session, layer: string): Promise<Contents> {
  const query = `SELECT ${has("feature_node")} AS points, ${has("feature_edge")} AS lines, ${has("feature_face")} AS areas`;
  return (await ask<Contents>(session, query, [layer]))[0];
}
