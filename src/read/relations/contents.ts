import type { Session } from "../../db/session.js";
import { ask, askList } from "./ask.js";

const LINKS = { points: "feature_node", lines: "feature_edge", areas: "feature_face" };

export type Contents = Record<keyof typeof LINKS, boolean>;

const has = (kind: keyof Contents): string =>
  `EXISTS (SELECT FROM feature JOIN ${LINKS[kind]} ON feature = id WHERE layer = $1)`;

/** Which kinds of geometry a layer of a structured dataset has. */
export async function contentsOf(session: Session, layer: string): Promise<Contents> {
  const query = `SELECT ${has("points")} AS points, ${has("lines")} AS lines, ${has("areas")} AS areas`;
  return (await ask<Contents>(session, query, [layer]))[0];
}

/** The same for one kind. The layer's first feature mostly tells, and a join may read other layers before it comes to that. */
export async function hasKind(session: Session, layer: string, kind: keyof Contents): Promise<boolean> {
  const first = "SELECT id FROM feature WHERE layer = $1 ORDER BY key LIMIT 1";
  const query = `SELECT EXISTS (SELECT FROM ${LINKS[kind]} WHERE feature = (${first})) OR ${has(kind)}`;
  return (await askList<boolean>(session, query, [layer]))[0];
}
