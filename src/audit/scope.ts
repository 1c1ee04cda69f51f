/** What an audit looks at. */
import type { Session } from "../db/session.js";
import type { Box } from "../geometry/box.js";
import type { Inspection } from "../rules/violations.js";
import { boxesSql } from "./tiling.js";

/** What the rules are to be checked on. */
export async function inspectionOf(
  session: Session,
  boxes: Box[],
  hasPrimitives: boolean,
): Promise<Omit<Inspection, "implied">> {
  const sets = [...(hasPrimitives ? ["node", "edge", "face"] : []), "feature"].map(
    (table) =>
      `to_json(ARRAY(SELECT DISTINCT t.id FROM ${boxesSql(boxes)}, LATERAL (SELECT id FROM ${table} WHERE geom && b OFFSET 0) t)) AS ${table}s`,
  );
  return (await session.rows<Omit<Inspection, "implied">>(`SELECT ${sets.join()}`))[0];
}
