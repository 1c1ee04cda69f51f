/** Checks a stored 2D dataset with GEOS and PostGIS alone. It uses none of the project's code, views or functions. */
import { profile } from "../../src/index.js";

const NAME = "layer || '/' || key";

/** Each check gives the things that fail it. These come first, since GEOS may throw on what fails them. */
const SHAPES = {
  "is not simple": "SELECT 'edge:' || id FROM edge WHERE NOT ST_IsSimple(geom) OR ST_Length(geom) = 0",
  "is not valid": `SELECT 'face:' || id FROM face WHERE NOT ST_IsValid(geom, 0)
    UNION ALL SELECT ${NAME} FROM feature WHERE NOT ST_IsValid(ST_CollectionExtract(geom, 3), 0)`,
};

/** With the boundary node rule 2, the ends of a closed edge are its boundary too. */
const LINEWORK = {
  "is not at its nodes": `
    SELECT 'edge:' || e.id FROM edge e LEFT JOIN node a ON a.id = start_node LEFT JOIN node b ON b.id = end_node
    WHERE (ST_Equals(ST_StartPoint(e.geom), a.geom) AND ST_Equals(ST_EndPoint(e.geom), b.geom)) IS NOT TRUE`,
  "meets another edge away from their ends": `
    SELECT 'edge:' || a.id FROM edge a JOIN edge b ON a.id < b.id AND a.geom && b.geom
    WHERE NOT ST_RelateMatch(ST_Relate(a.geom, b.geom, 2), 'FF*F*****')`,
  "is at another node": "SELECT 'node:' || min(id) FROM node GROUP BY ST_X(geom), ST_Y(geom) HAVING count(*) > 1",
  "lies on an edge that does not end there": `
    SELECT 'node:' || n.id FROM node n JOIN edge e ON n.id NOT IN (start_node, end_node) AND ST_Intersects(n.geom, e.geom)`,
};

/** A face's rings, with the face on their left, say which directed edges bound it. Any other lies within the face that covers it. */
const SIDES = `
  WITH bounding AS MATERIALIZED (SELECT id AS face, ST_AsBinary(s.geom) AS segment FROM face, ST_DumpSegments(ST_ForcePolygonCCW(geom)) s),
  arc AS (
    SELECT sign * id AS id, geom, ST_AsBinary(CASE sign WHEN 1 THEN first ELSE ST_Reverse(first) END) AS segment
    FROM edge, unnest('{1,-1}'::integer[]) sign, ST_MakeLine(ST_PointN(geom, 1), ST_PointN(geom, 2)) first)
  SELECT 'directed edge ' || id FROM arc LEFT JOIN bounding b USING (segment) FULL JOIN directed_edge d USING (id)
  WHERE arc.id IS NULL OR d.face IS DISTINCT FROM coalesce(b.face, (
    SELECT min(id) FROM face WHERE geom && arc.geom AND ST_Relate(arc.geom, geom, 'T********')), 0)`;

const differs = (dimension, primitives) => `
  SELECT ${NAME} FROM feature f, ST_CollectionExtract(geom, ${dimension + 1}) own, LATERAL (${primitives} WHERE feature = f.id) due (whole)
  WHERE CASE WHEN whole IS NULL THEN NOT ST_IsEmpty(own) ELSE ST_Equals(own, whole) IS NOT TRUE END`;

const COMPLEX = {
  "is not what the edges enclose": `
    WITH enclosed AS (SELECT ST_AsBinary(ST_Normalize((ST_Dump(ST_Polygonize(geom))).geom)) AS shape FROM edge),
    stored AS (SELECT id, ST_AsBinary(ST_Normalize(geom)) AS shape, row_number() OVER (PARTITION BY ST_Normalize(geom)) AS n FROM face WHERE id <> 0)
    SELECT coalesce('face:' || id, 'the set of faces') FROM stored s FULL JOIN enclosed e ON s.shape = e.shape
    WHERE id IS NULL OR e.shape IS NULL OR n > 1`,
  "has the wrong face": `(${SIDES}) UNION ALL
    SELECT 'node:' || id FROM node n WHERE face IS DISTINCT FROM CASE WHEN id NOT IN (SELECT start_node FROM edge UNION SELECT end_node FROM edge)
      THEN coalesce((SELECT min(id) FROM face WHERE ST_Contains(geom, n.geom)), 0) END`,
  "does not lead to its next": `
    SELECT 'directed edge ' || d.id FROM directed_edge d JOIN edge e ON e.id = abs(d.id) LEFT JOIN directed_edge n ON n.id = d.next
    WHERE (d.origin, n.origin, n.face) IS DISTINCT FROM
      (CASE WHEN d.id > 0 THEN start_node ELSE end_node END, CASE WHEN d.id > 0 THEN end_node ELSE start_node END, d.face)`,
  "is not its nodes": differs(0, "SELECT ST_Collect(geom) FROM feature_node JOIN node ON id = node"),
  "is not its edges": differs(1, "SELECT ST_Collect(geom) FROM feature_edge JOIN edge ON id = abs(directed_edge)"),
  "is not its faces": differs(2, "SELECT ST_Union(geom) FROM feature_face JOIN face ON id = face"),
};

/** Without a complex, the lines of a feature and the polygons of a collection are each judged alone. */
const FREE = {
  "simple-curves": `SELECT ${NAME} FROM feature f, ST_Dump(ST_CollectionExtract(f.geom, 2)) line WHERE NOT ST_IsSimple(ST_RemoveRepeatedPoints(line.geom))`,
  "valid-surfaces": `SELECT ${NAME} FROM feature f, ST_Dump(ST_CollectionExtract(f.geom, 3)) part
    WHERE NOT ST_IsValid(CASE WHEN GeometryType(f.geom) = 'MULTIPOLYGON' AND part.path = '{1}' THEN f.geom ELSE part.geom END, 0)`,
};

function stagesOf({ space, storage, constraints }) {
  if (space === 3) return [];
  if (storage === "structured") return [SHAPES, LINEWORK, COMPLEX];
  return constraints.flatMap(({ name }) => (FREE[name] ? { [`breaks ${name}`]: FREE[name] } : []));
}

/** In words, and for a sound dataset nothing. Each stage relies on those before it having found nothing. GEOS cannot judge a 3D dataset. */
export async function geosFaults(store, name) {
  const { rows } = await store.sql("SELECT profile FROM topostore.dataset WHERE name = $1", [name]);
  for (const stage of stagesOf(profile(rows[0].profile))) {
    const queries = Object.entries(stage).map(
      ([fault, query]) => `SELECT subject || ' ${fault}' AS fault FROM (${query}) q (subject)`,
    );
    const found = await store.sql(`
      SET LOCAL jit = off; SELECT set_config('search_path', 'topo_${name}, ' || current_setting('search_path'), true);
      ${queries.join(" UNION ")} ORDER BY 1`);
    if (found.rows.length > 0) return found.rows.map(({ fault }) => fault);
  }
  return [];
}
