import type { Reader } from "./reader.js";

const DIFFERENCES = `(
  SELECT l.name || '/' || key AS name, face, member IS NULL AS is_extra, ST_PointOnSurface(f.geom) AS at
  FROM layer l, LATERAL (
    SELECT * FROM (SELECT * FROM _group_faces(l.source, l.source_field) WHERE NOT l.is_dropped) due
    FULL JOIN (SELECT key, face, id FROM feature LEFT JOIN feature_face ON feature = id WHERE layer = l.name) held USING (key, face)
    WHERE member IS NULL OR id IS NULL) odd LEFT JOIN face f ON f.id = face
  WHERE l.source IS NOT NULL) differences`;

/** Checks that each derived feature has exactly the faces of its members. */
export function checkDerived(reader: Reader): Promise<void> {
  return reader.query(`SELECT name, face, is_extra::integer, at FROM ${DIFFERENCES} ORDER BY 1, 2`, (row) => {
    const [name, faces] = [row.text(0), row.isNull(1) ? [] : [`face:${row.number(1)}`]];
    const fault = row.number(2) ? `has ${faces[0] ?? "no face"}, and no member there` : `lacks ${faces[0]} of a member`;
    const [x, y] = (row.isNull(3) ? undefined : reader.shape(row, 3, () => name))?.points[0] ?? [];
    reader.findings.report("derived-layer-differs", [name, ...faces], `${name} ${fault}`, [x, y]);
  });
}
