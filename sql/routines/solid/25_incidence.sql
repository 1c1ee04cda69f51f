-- Internal: what lies on a primitive, and beside it. A primitive is its dimension and its id.

-- The features that are made of a primitive.
CREATE OR REPLACE FUNCTION _users(dim integer, primitive bigint, layers text[]) RETURNS TABLE (feature bigint, layer text)
LANGUAGE sql STABLE
BEGIN ATOMIC
  SELECT f.id, f.layer FROM (
    SELECT feature FROM feature_node WHERE dim = 0 AND node = primitive
    UNION ALL SELECT DISTINCT feature FROM feature_edge WHERE dim = 1 AND edge = primitive
    UNION ALL SELECT feature FROM feature_face WHERE dim = 2 AND face = primitive
    UNION ALL SELECT feature FROM feature_solid WHERE dim = 3 AND solid = primitive) l
  JOIN feature f ON f.id = l.feature WHERE layers IS NULL OR _is_among(f.id, f.layer || '', layers);
END;

-- What a subject is made of. Edges and faces are signed.
CREATE OR REPLACE FUNCTION _parts(of_dim integer, subject bigint) RETURNS TABLE (dim integer, id bigint)
LANGUAGE sql STABLE
BEGIN ATOMIC
  SELECT of_dim, subject WHERE of_dim >= 0
  UNION ALL SELECT 0, node FROM feature_node WHERE of_dim < 0 AND feature = subject
  UNION ALL SELECT 1, direction * edge FROM feature_edge WHERE of_dim < 0 AND feature = subject
  UNION ALL SELECT 2, direction * face FROM feature_face WHERE of_dim < 0 AND feature = subject
  UNION ALL SELECT 3, solid FROM feature_solid WHERE of_dim < 0 AND feature = subject;
END;

-- An edge gives its end less its start, a face the edges of its rings, and a solid its faces, pointing out of it.
CREATE OR REPLACE FUNCTION _below(dim integer, primitive bigint) RETURNS TABLE (id bigint, sign integer)
LANGUAGE sql STABLE
BEGIN ATOMIC
  SELECT n.* FROM edge e, LATERAL (VALUES (e.start_node, -1), (e.end_node, 1)) n WHERE dim = 1 AND e.id = primitive
  UNION ALL (SELECT edge, direction FROM face_edge WHERE dim = 2 AND face = primitive ORDER BY ring, position)
  UNION ALL (SELECT abs(d.id), sign(d.id)::integer FROM directed_face d WHERE dim = 3 AND d.solid = primitive ORDER BY d.shell, abs(d.id));
END;

-- The other way. The faces round an edge come in their order.
CREATE OR REPLACE FUNCTION _above(dim integer, primitive bigint) RETURNS TABLE (id bigint, sign integer)
LANGUAGE sql STABLE
BEGIN ATOMIC
  SELECT e.id, -1 FROM edge e WHERE dim = 0 AND e.start_node = primitive
  UNION ALL SELECT e.id, 1 FROM edge e WHERE dim = 0 AND e.end_node = primitive
  UNION ALL (SELECT face, direction FROM face_edge WHERE dim = 1 AND edge = primitive ORDER BY angle)
  UNION ALL (SELECT d.solid, sign(d.id)::integer FROM directed_face d WHERE dim = 2 AND d.id = ANY (ARRAY[primitive, -primitive]) ORDER BY 2 DESC);
END;

-- A primitive, and those whose closure holds it.
CREATE OR REPLACE FUNCTION _star(of_dim integer, primitive bigint) RETURNS TABLE (dim integer, id bigint)
LANGUAGE sql STABLE
BEGIN ATOMIC
  WITH n AS (SELECT * FROM node WHERE of_dim = 0 AND node.id = primitive),
  e AS (SELECT primitive AS id WHERE of_dim = 1 UNION SELECT a.id FROM _above(0, primitive) a WHERE of_dim = 0),
  f AS (SELECT primitive AS id WHERE of_dim = 2 UNION SELECT face FROM n UNION SELECT r.face FROM e JOIN face_edge r ON r.edge = e.id),
  s AS (
    SELECT primitive AS id WHERE of_dim = 3 UNION SELECT solid FROM n UNION SELECT edge.solid FROM e JOIN edge USING (id)
    UNION SELECT d.solid FROM f JOIN directed_face d ON d.id = ANY (ARRAY[f.id, -f.id]))
  SELECT * FROM (SELECT 0, n.id FROM n UNION ALL SELECT 1, e.id FROM e UNION ALL SELECT 2, f.id FROM f UNION ALL SELECT 3, s.id FROM s) star (dim, id)
  WHERE star.id IS NOT NULL;
END;

-- The closure of a subject. `place` is 0 in its interior and 1 on its boundary. A solid outranks a surface, and that a
-- line: a cell's rank is twice the dimension of the part that brings it, plus its place there.
CREATE OR REPLACE FUNCTION _cells(of_dim integer, subject bigint) RETURNS TABLE (dim integer, id bigint, place integer)
LANGUAGE sql STABLE
BEGIN ATOMIC
  WITH part AS MATERIALIZED (SELECT p.dim, abs(p.id) AS id FROM _parts(of_dim, subject) p),
  f AS MATERIALIZED (
    SELECT abs(d.id) AS id, 6 + count(*) % 2 AS rank FROM part p JOIN directed_face d ON d.solid = p.id WHERE p.dim = 3 GROUP BY 1
    UNION ALL SELECT p.id, 4 FROM part p WHERE p.dim = 2),
  e AS MATERIALIZED (
    SELECT r.edge AS id, CASE WHEN max(rank) > 4 THEN max(rank) ELSE 4 + count(*) % 2 END AS rank FROM f JOIN face_edge r ON r.face = f.id GROUP BY 1
    UNION ALL SELECT edge.id, 6 FROM part p JOIN edge ON edge.solid = p.id WHERE p.dim = 3
    UNION ALL SELECT p.id, 2 FROM part p WHERE p.dim = 1),
  n AS (
    SELECT tip AS id, CASE WHEN max(rank) > 2 THEN max(rank) ELSE 2 + count(*) % 2 END AS rank
    FROM e JOIN edge USING (id), unnest(ARRAY[start_node, end_node]) tip GROUP BY 1
    UNION ALL SELECT node.id, rank FROM f JOIN node ON node.face = f.id
    UNION ALL SELECT node.id, 6 FROM part p JOIN node ON node.solid = p.id WHERE p.dim = 3
    UNION ALL SELECT p.id, 0 FROM part p WHERE p.dim = 0)
  SELECT c.dim, c.id, (max(c.rank) % 2)::integer FROM (
    SELECT 3, p.id, 0 FROM part p WHERE p.dim = 3 UNION ALL SELECT 2, * FROM f UNION ALL SELECT 1, * FROM e UNION ALL SELECT 0, * FROM n) c (dim, id, rank)
  GROUP BY 1, 2;
END;

-- A solid is drawn as its faces.
CREATE OR REPLACE FUNCTION _shape(dim integer, primitive bigint) RETURNS TABLE (geom geometry)
LANGUAGE sql STABLE
BEGIN ATOMIC
  SELECT n.geom::geometry FROM node n WHERE dim = 0 AND n.id = primitive
  UNION ALL SELECT e.geom FROM edge e WHERE dim = 1 AND e.id = primitive
  UNION ALL SELECT f.geom FROM face f WHERE dim = 2 AND f.id = primitive
  UNION ALL SELECT (
    SELECT ST_Collect(CASE WHEN d.id > 0 THEN f.geom ELSE ST_Reverse(f.geom) END ORDER BY d.shell, f.id)
    FROM directed_face d JOIN face f ON f.id = abs(d.id) WHERE s.id > 0 AND d.solid = s.id AND d.shell IS NOT NULL)
  FROM solid s WHERE dim = 3 AND s.id = primitive;
END;

CREATE OR REPLACE FUNCTION _size(dim integer, primitive bigint) RETURNS double precision
LANGUAGE sql STABLE
RETURN CASE dim WHEN 1 THEN (SELECT length_of(geom) FROM edge WHERE id = primitive) WHEN 2 THEN (SELECT area FROM face WHERE id = primitive)
  WHEN 3 THEN (SELECT volume FROM solid WHERE id = primitive) END;

CREATE OR REPLACE FUNCTION _matrices(dim integer, ids bigint[], other_dim integer, other bigint) RETURNS TABLE (id bigint, matrix text)
LANGUAGE plpgsql STABLE AS $$
BEGIN
  IF (dim = 3 AND 0 = ANY (ids)) OR (other_dim = 3 AND other = 0) THEN
    PERFORM _fail('invalid-argument', 'the universe solid has no relations', 'Name a feature, or another solid.', 'solid:0');
  END IF;
  RETURN QUERY SELECT * FROM _cell_matrices(dim, ids, other_dim, other);
END
$$;
