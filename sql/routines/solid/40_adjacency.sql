-- Internal: each face between two solid features, and each edge between two surfaces, in both directions.
CREATE OR REPLACE VIEW _both_ways AS
SELECT a.feature, b.feature AS neighbor, 0::double precision AS length, f.area
FROM feature_solid a JOIN directed_face near USING (solid) JOIN directed_face far ON far.id = -near.id
JOIN feature_solid b ON b.solid = far.solid JOIN face f ON f.id = abs(near.id)
WHERE NOT EXISTS (SELECT FROM feature_solid WHERE (feature, solid) = (a.feature, far.solid))
  AND NOT EXISTS (SELECT FROM feature_solid WHERE (feature, solid) = (b.feature, near.solid))
UNION ALL
SELECT feature, neighbor, length_of(geom), 0 FROM (
  SELECT DISTINCT a.feature, b.feature AS neighbor, near.edge
  FROM feature_face a JOIN face_edge near USING (face) JOIN face_edge far USING (edge) JOIN feature_face b ON b.face = far.face
  WHERE NOT EXISTS (SELECT FROM feature_face WHERE (feature, face) = (a.feature, far.face))
    AND NOT EXISTS (SELECT FROM feature_face WHERE (feature, face) = (b.feature, near.face))) pairs
JOIN edge ON id = edge;

-- Solids on opposite sides of a face, with its area, and surfaces that meet along an edge, with its length.
CREATE OR REPLACE VIEW adjacency AS
SELECT mine.layer, mine.key, theirs.layer AS neighbor_layer, theirs.key AS neighbor_key, b.length, b.area
FROM feature mine
JOIN (SELECT feature, neighbor, sum(length) AS length, sum(area) AS area FROM _both_ways GROUP BY 1, 2) b ON b.feature = mine.id
JOIN feature theirs ON theirs.id = b.neighbor;

-- The faces round each edge, counter-clockwise about its direction, with the solid that fills the wedge after each.
CREATE OR REPLACE VIEW edge_face AS
SELECT edge, (row_number() OVER (PARTITION BY edge ORDER BY angle))::integer AS position, face, direction, angle, d.solid AS next_solid
FROM face_edge JOIN directed_face d ON d.id = -direction * face;

CREATE OR REPLACE VIEW face_side AS
SELECT face.id, behind.solid AS back_solid, before.solid AS front_solid, area, geom
FROM face JOIN directed_face behind USING (id) JOIN directed_face before ON before.id = -face.id;

-- Internal: what meets its like otherwise: lines along an edge, and with a low enough `lowest`, all at an edge or a node.
CREATE OR REPLACE FUNCTION _beside_otherwise(ids bigint[], lowest integer) RETURNS TABLE (feature bigint, neighbor bigint, length double precision)
LANGUAGE plpgsql STABLE :planned AS $$
#variable_conflict use_column
BEGIN
  RETURN QUERY
  SELECT feature, neighbor, coalesce(sum(_size(dim, id)) FILTER (WHERE dim = 1 AND 2 > (
    -- An edge between two faces that two solids share is not part of the outline of what they share.
    SELECT count(*) FROM face_edge r JOIN directed_face near ON near.id = ANY (ARRAY[r.face, -r.face]) JOIN directed_face far ON far.id = -near.id
    WHERE r.edge = shared.id AND EXISTS (SELECT FROM feature_solid l WHERE (l.feature, l.solid) = (shared.feature, near.solid))
      AND EXISTS (SELECT FROM feature_solid l WHERE (l.feature, l.solid) = (shared.neighbor, far.solid)))), 0) FROM (
    SELECT DISTINCT own AS feature, u.feature AS neighbor, c.dim, c.id
    FROM unnest(ids) own, LATERAL (SELECT max(p.dim) AS dim FROM _parts(-1, own) p HAVING max(p.dim) = 1 OR lowest < greatest(max(p.dim) - 1, 1)) top,
      _cells(-1, own) c, _star(c.dim, c.id) s, _users(s.dim, s.id, NULL) u
    WHERE c.dim BETWEEN least(lowest, 1) AND 1 AND s.dim = top.dim AND u.feature <> own
      AND (top.dim < 2 OR NOT EXISTS (SELECT FROM _users(s.dim, s.id, NULL) mine WHERE mine.feature = own OFFSET 0))) shared
  GROUP BY 1, 2;
END
$$;

CREATE OR REPLACE FUNCTION _beside(ids bigint[], lowest integer)
RETURNS TABLE (feature bigint, neighbor bigint, length double precision, area double precision)
LANGUAGE sql STABLE
BEGIN ATOMIC
  SELECT feature, neighbor, coalesce(nullif(sum(length) FILTER (WHERE is_whole), 0), sum(length)), sum(area) FROM (
    SELECT *, true AS is_whole FROM _both_ways WHERE feature = ANY (ids)
    UNION ALL SELECT *, 0, false FROM _beside_otherwise(ids, lowest)) pair
  GROUP BY feature, neighbor;
END;
