-- The lines of a layer as a graph, in the columns that pgRouting takes.

-- Internal: the features that are named, one by one or by their layer. Each name must stand for something of at least a dimension.
CREATE OR REPLACE FUNCTION _avoided(avoid text[], least_dim integer) RETURNS bigint[]
LANGUAGE plpgsql STABLE :planned AS $$
BEGIN
  PERFORM _require_layers(ARRAY(SELECT name FROM unnest(avoid) name WHERE strpos(name, '/') = 0));
  PERFORM _fail('invalid-argument', format('%s has no %s, and so cannot be avoided', name, CASE least_dim WHEN 2 THEN 'area' ELSE 'area or line' END),
    'Draw an area round it, and avoid that.')
  FROM unnest(avoid) name WHERE least_dim > CASE WHEN strpos(name, '/') > 0 THEN (SELECT ST_Dimension(geom) FROM feature WHERE id = _find_feature(name))
    ELSE (SELECT max(ST_Dimension(geom)) FROM feature WHERE layer = name) END;
  RETURN ARRAY(
    SELECT _find_feature(name) FROM unnest(avoid) name WHERE strpos(name, '/') > 0
    UNION SELECT f.id FROM unnest(avoid) name, LATERAL (SELECT id FROM feature WHERE layer = name OFFSET 0) f WHERE strpos(name, '/') = 0);
END
$$;

-- A row for each edge of each line, in the line's direction. A cost of -1 closes that way.
--
-- A vertex has the id of its node. Where lines that pass through a node must not connect, all but the first get
-- vertices of their own there. A line that ends at such a node gets a row to each level, so it joins them all,
-- and they still do not join each other. Lines at different heights never connect, not even where they end.
--
-- Internal: with `features`, it has only those lines. It is then right at each node that no other line comes to.
CREATE OR REPLACE FUNCTION _network(
  layer text, cost_field text, oneway_field text, level_field text, connect text, avoid text[], per_length boolean, features bigint[]
) RETURNS TABLE (
  id bigint, source bigint, target bigint, cost double precision, reverse_cost double precision,
  key text, directed_edge bigint, source_node bigint, target_node bigint, length double precision
)
-- The planner takes the lines for a handful, and would join them in quadratic time.
LANGUAGE plpgsql STABLE :hashed SET enable_nestloop = off AS $$
#variable_conflict use_column
DECLARE
  avoided bigint[] := _avoided(avoid, 1);
  highest bigint := (SELECT max(id) FROM node);
BEGIN
  PERFORM _require_fields(_network.layer, ARRAY[cost_field, oneway_field, level_field]);
  IF (connect IN ('nodes', 'vertices')) IS NOT TRUE THEN
    PERFORM _fail('invalid-argument', format('lines cannot connect at "%s"', connect), 'Choose nodes or vertices.');
  END IF;
  IF per_length AND cost_field IS NULL THEN
    PERFORM _fail('invalid-argument', 'a cost per length needs a field', 'Name it with --cost.');
  END IF;
  RETURN QUERY
  WITH chosen AS NOT MATERIALIZED (
    SELECT * FROM feature WHERE features IS NULL
    UNION ALL SELECT f.* FROM unnest(features) wanted, LATERAL (SELECT * FROM feature WHERE id = wanted OFFSET 0) f
  ), link AS NOT MATERIALIZED (
    SELECT * FROM feature_edge WHERE features IS NULL
    UNION ALL SELECT l.* FROM unnest(features) wanted, LATERAL (SELECT * FROM feature_edge WHERE feature = wanted OFFSET 0) l
  ), linked AS NOT MATERIALIZED (
    SELECT * FROM edge WHERE features IS NULL
    UNION ALL SELECT e.* FROM (SELECT DISTINCT abs(directed_edge) FROM link WHERE features IS NOT NULL) l (wanted),
      LATERAL (SELECT * FROM edge WHERE id = wanted OFFSET 0) e
  ), line AS MATERIALIZED (
    SELECT f.id, f.key, f.loans, CASE WHEN :loose THEN f.geom END AS raised,
      CASE WHEN cost_field IS NOT NULL THEN _cost(f.layer || '/' || f.key, cost_field, f.properties ->> cost_field) END AS price,
      _way(f.layer || '/' || f.key, oneway_field, f.properties ->> oneway_field) AS way,
      coalesce(nullif(regexp_replace(btrim(f.properties ->> level_field), '^\+|\.0+$', '', 'g'), ''), '0') AS level
    FROM chosen f WHERE f.layer = _network.layer AND f.id IN (SELECT feature FROM link)
  ), step AS MATERIALIZED (
    SELECT row_number() OVER (ORDER BY l.feature, l.part, l.position) AS n, l.*, line.key, line.way, line.level, line.loans,
      CASE WHEN l.directed_edge > 0 THEN e.start_node ELSE e.end_node END AS tail,
      CASE WHEN l.directed_edge > 0 THEN e.end_node ELSE e.start_node END AS head,
      l.position = max(l.position) OVER (PARTITION BY l.feature, l.part) AS is_last, size,
      CASE WHEN :loose THEN 1 + sum(ST_NPoints(e.geom) - 1) OVER (PARTITION BY l.feature, l.part ORDER BY l.position) END AS head_vertex,
      CASE WHEN :loose THEN ST_NPoints(e.geom) - 1 END AS chords,
      CASE WHEN cost_field IS NULL THEN size WHEN per_length THEN price * size
        ELSE price * coalesce(size / nullif(sum(size) OVER (PARTITION BY l.feature), 0), 1) END AS price
    FROM line JOIN link l ON l.feature = line.id JOIN linked e ON e.id = abs(l.directed_edge), _length(e.geom, e.curves) size
  ), height AS MATERIALIZED (
    -- By the number of each vertex along its edges. Where a line steps up, that is the height at which it arrives.
    SELECT feature, part, sum(is_new::integer) OVER (PARTITION BY feature, part ORDER BY i) AS vertex, nullif(z, 'NaN') AS z FROM (
      SELECT line.id AS feature, p.path[1] AS part, p.path[2] AS i, ST_Z(p.geom) AS z,
        (ST_X(p.geom), ST_Y(p.geom)) IS DISTINCT FROM (lag(ST_X(p.geom)) OVER along, lag(ST_Y(p.geom)) OVER along) AS is_new
      FROM line, ST_DumpPoints(ST_Multi(ST_CollectionExtract(raised, 2))) p WHERE :loose
      WINDOW along AS (PARTITION BY line.id, p.path[1] ORDER BY p.path[2])) v
    WHERE is_new
  ), passage AS MATERIALIZED (
    -- Joint 2n is where step n starts, and 2n + 1 where it ends. `lane` is null where the line ends.
    SELECT 2 * s.n + j.side AS joint, j.node, h.z, CASE
      WHEN j.is_end THEN NULL
      WHEN connect = 'vertices' AND EXISTS (
        SELECT FROM node, generate_series(1, cardinality(s.loans), 3) i
        WHERE node.id = j.node AND s.loans[i] = ST_X(node.geom) AND s.loans[i + 1] = ST_Y(node.geom))
      THEN 'own ' || s.n + j.side ELSE 'level ' || s.level END AS lane
    FROM step s CROSS JOIN LATERAL (VALUES (0, s.tail, s.position = 1, s.head_vertex - s.chords), (1, s.head, s.is_last, s.head_vertex)) j (side, node, is_end, vertex)
    LEFT JOIN height h ON (h.feature, h.part, h.vertex) = (s.feature, s.part, j.vertex)
  ), storey AS MATERIALIZED (
    -- The heights at a node, from 0 up. Those within the tolerance of each other are one, and a line without any is on the lowest.
    SELECT node, z, count(*) FILTER (WHERE rise > :ztolerance) OVER (PARTITION BY node ORDER BY z) AS storey
    FROM (SELECT node, z, z::numeric - lag(z) OVER (PARTITION BY node ORDER BY z)::numeric AS rise FROM passage WHERE z IS NOT NULL GROUP BY 1, 2) levels
  ), joint AS MATERIALIZED (
    SELECT p.joint, p.node, coalesce(s.storey, 0) AS storey, p.lane FROM passage p LEFT JOIN storey s USING (node, z)
  ), lane AS MATERIALIZED (
    -- Lines that only end on an upper storey need a vertex there too.
    SELECT node, storey, lane, CASE WHEN row_number() OVER (PARTITION BY node ORDER BY storey, lane) = 1 AND storey = 0 AND lane < 'own' THEN node
      ELSE highest + row_number() OVER (ORDER BY node, storey, lane) END AS vertex
    FROM (
      SELECT DISTINCT node, storey, lane FROM joint WHERE lane IS NOT NULL
      UNION ALL SELECT node, storey, 'ends' FROM joint WHERE storey > 0 GROUP BY 1, 2 HAVING bool_or(lane < 'own') IS NOT TRUE) lanes
  ), tie AS MATERIALIZED (
    SELECT j.joint, l.vertex FROM joint j JOIN lane l USING (node, storey, lane)
    UNION ALL
    SELECT j.joint, coalesce(l.vertex, j.node) FROM joint j LEFT JOIN lane l ON (l.node, l.storey) = (j.node, j.storey) AND l.lane < 'own' WHERE j.lane IS NULL
  ), closed AS (
    -- An edge with avoided areas on both sides, and an avoided line of any other layer.
    SELECT abs(d.id) AS edge FROM directed_edge d WHERE d.face = ANY (ARRAY(SELECT face FROM feature_face WHERE feature = ANY (avoided))) GROUP BY 1 HAVING count(*) = 2
    UNION SELECT abs(directed_edge) FROM feature_edge WHERE feature = ANY (avoided) AND feature NOT IN (SELECT id FROM line)
  )
  SELECT row_number() OVER (ORDER BY s.n, a.vertex, b.vertex), a.vertex, b.vertex,
    CASE WHEN s.way >= 0 AND is_open THEN s.price ELSE -1 END, CASE WHEN s.way <= 0 AND is_open THEN s.price ELSE -1 END,
    s.key, s.directed_edge, s.tail, s.head, s.size
  FROM step s JOIN tie a ON a.joint = 2 * s.n JOIN tie b ON b.joint = 2 * s.n + 1 LEFT JOIN closed c ON c.edge = abs(s.directed_edge),
    LATERAL (SELECT s.price IS NOT NULL AND c.edge IS NULL AND s.feature <> ALL (avoided) AS is_open) o;
END
$$;

-- The graph of all lines of a layer.
CREATE OR REPLACE FUNCTION network(
  layer text, cost_field text DEFAULT NULL, oneway_field text DEFAULT NULL, level_field text DEFAULT NULL,
  connect text DEFAULT 'nodes', avoid text[] DEFAULT '{}', per_length boolean DEFAULT false
) RETURNS TABLE (
  id bigint, source bigint, target bigint, cost double precision, reverse_cost double precision,
  key text, directed_edge bigint, source_node bigint, target_node bigint, length double precision
)
LANGUAGE plpgsql STABLE :hashed AS $$
BEGIN
  RETURN QUERY SELECT * FROM _network(layer, cost_field, oneway_field, level_field, connect, avoid, per_length, NULL);
END
$$;

-- Every layer's lines, connected at all nodes and open both ways, with their length as the cost.
CREATE OR REPLACE VIEW route_edge AS SELECT l.name AS layer, n.* FROM layer l, network(l.name) n;
