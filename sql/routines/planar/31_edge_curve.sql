-- As feature_curve, for edges.
CREATE OR REPLACE VIEW edge_curve AS
SELECT id, start_node, end_node, CAST(shown AS :curvetype) AS geom, curves -> 'definition' AS definition, _length(geom, curves) AS length
FROM (SELECT *, geom AS shown FROM edge WHERE curves IS NULL UNION ALL SELECT *, curved FROM edge WHERE curves IS NOT NULL) e;

-- Internal: what curves add to a face's area. As a subquery, its cost would have the server compile every large query, also without curves.
CREATE OR REPLACE FUNCTION _extra_area(face_id bigint) RETURNS double precision
LANGUAGE sql STABLE PARALLEL SAFE
RETURN (
  SELECT coalesce(sum(sign(d.id) * (e.curves ->> 'extraArea')::double precision), 0)
  FROM directed_edge d JOIN edge e ON e.id = abs(d.id) WHERE d.face = face_id);

-- Internal: each face with its true area. Without any curve, no edge is looked up.
CREATE OR REPLACE VIEW _face_area AS
SELECT id, geom, area_of(geom) + CASE WHEN EXISTS (SELECT FROM edge WHERE curves IS NOT NULL) THEN _extra_area(id) ELSE 0 END AS area
FROM face;
