/** Compares each feature's layer, key, version and properties with what the last changeset left. */
import { PRESENT_VALUES } from "../db/schema/checksums.js";
import type { Session } from "../db/session.js";
import type { Box } from "../geometry/box.js";
import type { Code } from "../problems/codes.js";
import type { Problem } from "../problems/problem.js";
import { runChecks } from "./check-tables.js";
import { boxesSql } from "./tiling.js";

/** Damage of these kinds leaves geometry and primitives as they were. */
export const VALUE_CODES: Code[] = ["history-differs", "properties-altered"];

/** The features `p` that disagree with their rows `kept` of `_feature_values`, to follow FROM. */
export const DISAGREEING = `${PRESENT_VALUES} p LEFT JOIN _feature_values kept USING (feature)
  WHERE ((p.version, p.layer, p.key, p.name_checksum, p.properties_checksum)
      IS DISTINCT FROM (kept.version, kept.layer, kept.key, kept.name_checksum, kept.properties_checksum)
    OR (kept.properties IS NOT NULL AND (p.properties, p.properties_text) IS DISTINCT FROM (kept.properties, kept.properties_text)))`;

const NAME = "concat(p.layer, '/', p.key)";

/** What is wrong other than that the properties were altered, or null. */
const DISAGREEMENT = `CASE
  WHEN kept.feature IS NULL THEN ' has no checksums'
  WHEN p.name_checksum <> kept.name_checksum THEN CASE
    WHEN (p.layer, p.key) IS DISTINCT FROM (kept.layer, kept.key) THEN ' has another name in history: ' || kept.layer || '/' || kept.key
    WHEN p.version IS DISTINCT FROM kept.version THEN concat(' is at version ', p.version, ', but history ends at ', kept.version)
    ELSE ' has another layer, key or version than the last changeset left it with' END
  WHEN p.properties_checksum = kept.properties_checksum THEN ' is intact, but the copy of its values is not' END`;

export function checkValues(session: Session, boxes: Box[] | undefined): Promise<Problem[]> {
  const inScope = boxes
    ? `p.feature = ANY (ARRAY(SELECT id FROM feature JOIN ${boxesSql(boxes)} ON geom && b))`
    : "true";
  const suspects = `suspect AS MATERIALIZED (
    SELECT ${NAME} AS name, p.geom, ${DISAGREEMENT} AS disagreement,
      kept.feature IS NOT NULL AND p.properties_checksum IS DISTINCT FROM kept.properties_checksum AS is_altered
    FROM ${DISAGREEING} AND ${inScope})`;
  return runChecks(
    session,
    [
      ["history-differs", "SELECT name, name || disagreement, geom FROM suspect WHERE disagreement IS NOT NULL"],
      [
        "properties-altered",
        "SELECT name, 'the properties of ' || name || ' are not as the last changeset left them', geom FROM suspect WHERE is_altered",
      ],
    ],
    `WITH ${suspects}`,
  );
}
