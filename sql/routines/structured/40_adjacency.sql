-- Internal: each edge with the areas on its two sides. It must bound both: a county is not the neighbour of the state that it lies in.
CREATE OR REPLACE VIEW _across AS
SELECT here.feature, there.feature AS neighbor, abs(near.id) AS edge
FROM feature_face here
JOIN directed_edge near ON near.face = here.face
JOIN directed_edge far ON far.id = -near.id
JOIN feature_face there ON there.face = far.face
WHERE NOT EXISTS (SELECT FROM feature_face WHERE feature = here.feature AND face = far.face)
  AND NOT EXISTS (SELECT FROM feature_face WHERE feature = there.feature AND face = near.face);

-- Area features on opposite sides of an edge, in both directions.
CREATE OR REPLACE VIEW adjacency AS
SELECT mine.layer, mine.key, theirs.layer AS neighbor_layer, theirs.key AS neighbor_key, sum(length_of(edge.geom)) AS length
FROM feature mine
JOIN _across a ON a.feature = mine.id
JOIN feature theirs ON theirs.id = a.neighbor
JOIN edge ON edge.id = a.edge
GROUP BY mine.layer, mine.key, theirs.layer, theirs.key;

CREATE OR REPLACE FUNCTION _beside_otherwise(ids bigint[], by_node boolean) RETURNS TABLE (feature bigint, neighbor bigint, edge bigint)
LANGUAGE plpgsql STABLE :planned AS $$
#variable_conflict use_column
BEGIN
  RETURN QUERY
  SELECT DISTINCT a.feature, b.feature, abs(a.directed_edge)
  FROM feature_edge a JOIN feature_edge b ON b.directed_edge = ANY (ARRAY[a.directed_edge, -a.directed_edge])
  WHERE a.feature = ANY (ids) AND a.feature <> b.feature;
  IF NOT by_node THEN RETURN; END IF;
  RETURN QUERY
  SELECT a.feature, b.feature, NULL::bigint FROM feature_node a JOIN feature_node b USING (node) WHERE a.feature = ANY (ids) AND a.feature <> b.feature
  UNION
  SELECT a.feature, b.feature, NULL FROM feature_edge a
  JOIN directed_edge tip ON tip.id = ANY (ARRAY[a.directed_edge, -a.directed_edge])
  JOIN directed_edge spoke USING (origin)
  JOIN feature_edge b ON b.directed_edge = ANY (ARRAY[spoke.id, -spoke.id])
  WHERE a.feature = ANY (ids) AND a.feature <> b.feature
  UNION
  -- Two areas that overlap at a node do not touch there.
  SELECT corner.feature, other.feature, NULL
  FROM (SELECT DISTINCT l.feature, d.origin FROM feature_face l JOIN directed_edge d USING (face) WHERE l.feature = ANY (ids)) corner, LATERAL (
    SELECT b.feature FROM directed_edge spoke JOIN feature_face b USING (face) WHERE spoke.origin = corner.origin GROUP BY b.feature
    HAVING NOT bool_or(EXISTS (SELECT FROM feature_face a WHERE a.feature = corner.feature AND a.face = spoke.face))) other;
END
$$;

-- Internal: areas beside areas, lines that share a stretch with lines, and with `by_node` also what meets its like at a node.
CREATE OR REPLACE FUNCTION _beside(ids bigint[], by_node boolean) RETURNS TABLE (feature bigint, neighbor bigint, length double precision)
LANGUAGE sql STABLE
BEGIN ATOMIC
  SELECT feature, neighbor, sum(coalesce((SELECT length_of(geom) FROM edge WHERE id = pair.edge), 0)) FROM (
    SELECT a.feature, a.neighbor, a.edge FROM _across a WHERE a.feature = ANY (ids)
    UNION ALL
    SELECT * FROM _beside_otherwise(ids, by_node) WHERE by_node OR EXISTS (SELECT FROM feature_edge WHERE feature = ANY (ids))) pair
  GROUP BY feature, neighbor;
END;

-- The areas on either side of each line, in its own direction. One that it runs through is on both.
CREATE OR REPLACE VIEW line_side AS
SELECT line.layer, line.key, hand.side, area.layer AS area_layer, area.key AS area_key, sum(length_of(edge.geom)) AS length
FROM feature line
JOIN feature_edge l ON l.feature = line.id
CROSS JOIN (VALUES ('left', 1), ('right', -1)) hand (side, sign)
JOIN directed_edge d ON d.id = hand.sign * l.directed_edge
JOIN feature_face USING (face)
JOIN feature area ON area.id = feature_face.feature
JOIN edge ON edge.id = abs(l.directed_edge)
GROUP BY line.layer, line.key, hand.side, area.layer, area.key;
