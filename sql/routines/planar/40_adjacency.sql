-- Internal: the rows that some areas must have in `_border`. An edge must bound both: a county is not the neighbour of the state that it lies in.
CREATE OR REPLACE FUNCTION _borders_of(ids bigint[]) RETURNS TABLE (feature bigint, neighbor bigint, length double precision, edges bigint[])
LANGUAGE plpgsql STABLE :hashed AS $$
#variable_conflict use_column
BEGIN
  RETURN QUERY
  WITH rim AS MATERIALIZED (
    SELECT l.feature, min(d.id) AS side, min(d.face) AS face FROM feature_face l JOIN directed_edge d USING (face)
    WHERE l.feature IN (SELECT unnest(ids)) GROUP BY l.feature, abs(d.id) HAVING count(*) = 1),
  pair AS (
    SELECT DISTINCT least(rim.feature, there.feature) AS feature, greatest(rim.feature, there.feature) AS neighbor, abs(side) AS id
    FROM rim JOIN directed_edge far ON far.id = -side JOIN feature_face there ON there.face = far.face
    WHERE NOT EXISTS (SELECT FROM feature_face WHERE feature = there.feature AND face = rim.face))
  SELECT feature, neighbor, sum(_length(geom, curves)), array_agg(id) FROM pair JOIN edge USING (id) GROUP BY 1, 2;
END
$$;

CREATE OR REPLACE VIEW _both_ways AS
SELECT feature, neighbor, length FROM _border UNION ALL SELECT neighbor, feature, length FROM _border;

-- Area features on opposite sides of an edge, in both directions.
CREATE OR REPLACE VIEW adjacency AS
SELECT mine.layer, mine.key, theirs.layer AS neighbor_layer, theirs.key AS neighbor_key, b.length
FROM feature mine JOIN _both_ways b ON b.feature = mine.id JOIN feature theirs ON theirs.id = b.neighbor;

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

-- Internal: areas beside areas, lines that share a stretch with lines, and with `lowest` 0 also what meets its like at a node.
CREATE OR REPLACE FUNCTION _beside(ids bigint[], lowest integer) RETURNS TABLE (feature bigint, neighbor bigint, length double precision)
LANGUAGE sql STABLE
BEGIN ATOMIC
  SELECT feature, neighbor, sum(length) FROM (
    SELECT * FROM _both_ways WHERE feature = ANY (ids)
    UNION ALL
    SELECT feature, neighbor, coalesce((SELECT _length(geom, curves) FROM edge WHERE id = other.edge), 0) FROM _beside_otherwise(ids, lowest = 0) other
    WHERE lowest = 0 OR EXISTS (SELECT FROM feature_edge WHERE feature = ANY (ids))) pair
  GROUP BY feature, neighbor;
END;

-- The areas on either side of each line, in its own direction. One that it runs through is on both.
-- The join for the right side is stated both ways round, so that a search can start from the line or from the area.
-- The planner then expects too few rows of it, which is why the left side is joined apart.
CREATE OR REPLACE VIEW line_side AS
SELECT line.layer, line.key, 'left'::text AS side, area.layer AS area_layer, area.key AS area_key, sum(_length(edge.geom, edge.curves)) AS length
FROM feature line
JOIN feature_edge l ON l.feature = line.id
JOIN directed_edge d ON d.id = l.directed_edge
JOIN feature_face USING (face)
JOIN feature area ON area.id = feature_face.feature
JOIN edge ON edge.id = abs(l.directed_edge)
GROUP BY line.layer, line.key, area.layer, area.key
UNION ALL
SELECT line.layer, line.key, 'right'::text, area.layer, area.key, sum(_length(edge.geom, edge.curves))
FROM feature line
JOIN feature_edge l ON l.feature = line.id
JOIN directed_edge d ON d.id = -l.directed_edge AND l.directed_edge = -d.id
JOIN feature_face USING (face)
JOIN feature area ON area.id = feature_face.feature
JOIN edge ON edge.id = abs(l.directed_edge)
GROUP BY line.layer, line.key, area.layer, area.key;
