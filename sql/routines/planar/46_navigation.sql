-- From a primitive or a feature to the primitives round it. `direction` is 1 or -1.

-- The closed walks round a face, or round each face of a feature, with the face on their left. The exterior one comes first.
CREATE OR REPLACE FUNCTION rings(subject text) RETURNS TABLE (face bigint, exterior boolean, directed_edges bigint[])
LANGUAGE plpgsql STABLE STRICT ROWS 1 :planned AS $$
#variable_conflict use_column
DECLARE
  named record := _find(subject);
BEGIN
  RETURN QUERY
  WITH RECURSIVE side AS (SELECT d.* FROM _parts(named.dim, named.id) p JOIN directed_edge d ON d.face = p.id WHERE p.dim = 2),
  walk (first, id, next, face, step) AS (
    SELECT d.id, d.id, d.next, d.face, 1 FROM directed_edge d
    WHERE d.id = ANY (ARRAY(SELECT c.root FROM _connect(ARRAY(SELECT id FROM side), ARRAY(SELECT next FROM side)) c WHERE c.member = c.root))
    UNION ALL
    SELECT first, d.id, d.next, d.face, step + 1 FROM walk JOIN directed_edge d ON d.id = walk.next WHERE walk.next <> first)
  -- Only the exterior ring reaches as far west as the face does.
  SELECT w.face, w.face <> 0 AND rank() OVER (PARTITION BY w.face ORDER BY min(ST_XMin(e.geom))) = 1, array_agg(w.id ORDER BY step)
  FROM walk w JOIN edge e ON e.id = abs(w.id) GROUP BY w.face, first ORDER BY 1, 2 DESC, abs(first);
END
$$;

-- Of an edge: its start, then its end. Of a face: its rings, in order. Of a feature: its outline, or the ends of its lines.
CREATE OR REPLACE FUNCTION boundary(subject text) RETURNS TABLE (primitive text, direction integer)
LANGUAGE plpgsql STABLE STRICT :planned AS $$
DECLARE
  named record := _find(subject);
BEGIN
  CASE named.dim
  WHEN 0 THEN RETURN;
  WHEN 1 THEN
    RETURN QUERY SELECT _name(0, origin), -sign(id)::integer FROM directed_edge WHERE id = ANY (ARRAY[named.id, -named.id]) ORDER BY 2;
  WHEN 2 THEN
    RETURN QUERY SELECT _name(1, abs(id)), sign(id)::integer FROM (SELECT unnest(directed_edges) AS id FROM rings(subject)) r;
  ELSE
    RETURN QUERY
    WITH chain AS MATERIALIZED (SELECT tp_boundary(tp_expression(subject)) AS terms)
    SELECT _name(c.dim, c.id), coalesce(
      (SELECT sign(d.id) FROM directed_edge d JOIN feature_face l USING (face) WHERE c.dim = 1 AND d.id = ANY (ARRAY[c.id, -c.id]) AND l.feature = named.id),
      (SELECT sign((terms -> _name(c.dim, c.id))::numeric) FROM chain))::integer
    FROM _cells(-1, named.id) c WHERE c.place = 1
      AND (c.dim = 1 OR NOT EXISTS (SELECT FROM directed_edge d JOIN feature_face l USING (face) WHERE d.origin = c.id AND l.feature = named.id))
    ORDER BY c.dim, c.id;
  END CASE;
END
$$;

-- Of a node: its edges, counter-clockwise, with 1 for one that ends there. Of an edge: its left face, then its right.
CREATE OR REPLACE FUNCTION coboundary(subject text) RETURNS TABLE (primitive text, direction integer)
LANGUAGE plpgsql STABLE STRICT :planned AS $$
DECLARE
  named record := _find(subject);
BEGIN
  CASE named.dim
  WHEN 0 THEN
    RETURN QUERY
    WITH RECURSIVE turn (first, id, step) AS (
      SELECT min(id), min(id), 1 FROM (SELECT id FROM directed_edge WHERE origin = named.id OFFSET 0) d HAVING count(*) > 0
      UNION ALL
      SELECT first, -d.id, step + 1 FROM turn JOIN directed_edge d ON d.next = turn.id WHERE -d.id <> first)
    SELECT _name(1, abs(id)), -sign(id)::integer FROM turn ORDER BY step;
  WHEN 1 THEN
    RETURN QUERY SELECT _name(2, face), sign(id)::integer FROM directed_edge WHERE id = ANY (ARRAY[named.id, -named.id]) ORDER BY 2 DESC;
  WHEN 2 THEN RETURN;
  ELSE
    RETURN QUERY SELECT DISTINCT c.primitive, c.direction * sign(p.id)::integer
    FROM _parts(-1, named.id) p, coboundary(_name(p.dim, abs(p.id))) c WHERE p.dim < 2 ORDER BY 1, 2;
  END CASE;
END
$$;

CREATE OR REPLACE FUNCTION isolated_nodes(subject text) RETURNS TABLE (primitive text)
LANGUAGE sql STABLE STRICT :planned
BEGIN ATOMIC
  SELECT _name(0, n.id) FROM _find(subject) f, _parts(f.dim, f.id) p JOIN node n ON n.face = p.id WHERE p.dim = 2 ORDER BY n.id;
END;

-- The node or else the edge within reach of a position, or else its face. Then the features that hold that primitive.
CREATE OR REPLACE FUNCTION at_point(x double precision, y double precision) RETURNS TABLE (subject text)
LANGUAGE plpgsql STABLE STRICT :planned AS $$
DECLARE
  at geometry := ST_SetSRID(ST_Point(x, y), :srid);
  hit record;
BEGIN
  SELECT * INTO hit FROM (
    SELECT 0 AS dim, id, ST_Distance(geom, at) AS distance FROM node WHERE ST_DWithin(geom, at, :reach)
    UNION ALL SELECT 1, id, ST_Distance(geom, at) FROM edge WHERE ST_DWithin(geom, at, :reach)
    UNION ALL SELECT 2, id, 0 FROM face WHERE ST_Intersects(geom, at)
    UNION ALL SELECT 2, 0, 1) candidate
  ORDER BY dim, distance LIMIT 1;
  RETURN QUERY SELECT _name(hit.dim, hit.id);
  RETURN QUERY SELECT f.layer || '/' || f.key FROM feature f
  WHERE f.id = ANY (ARRAY(SELECT feature FROM _covering(hit.dim, hit.id, ARRAY(SELECT name FROM layer)))) ORDER BY f.layer, f.key;
END
$$;
