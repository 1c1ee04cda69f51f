-- Internal: the primitives of a subject, from which its relations follow.

-- What a subject is made of. An edge is directed, and comes as often as it is used.
CREATE OR REPLACE FUNCTION _parts(of_dim integer, subject bigint) RETURNS TABLE (dim integer, id bigint)
LANGUAGE sql STABLE
BEGIN ATOMIC
  SELECT of_dim, subject WHERE of_dim >= 0
  UNION ALL SELECT 0, node FROM feature_node WHERE of_dim < 0 AND feature = subject
  UNION ALL SELECT 1, directed_edge FROM feature_edge WHERE of_dim < 0 AND feature = subject
  UNION ALL SELECT 2, face FROM feature_face WHERE of_dim < 0 AND feature = subject;
END;

-- The closure of a subject. `place` is 0 in its interior and 1 on its boundary. An area outranks a line, whose
-- boundary is where it ends an odd number of times.
CREATE OR REPLACE FUNCTION _cells(of_dim integer, subject bigint) RETURNS TABLE (dim integer, id bigint, place integer)
LANGUAGE sql STABLE
BEGIN ATOMIC
  WITH part AS MATERIALIZED (SELECT * FROM _parts(of_dim, subject)),
  side AS MATERIALIZED (
    SELECT abs(d.id) AS edge, d.origin, (count(*) OVER (PARTITION BY abs(d.id)) = 1)::integer AS is_rim
    FROM part p JOIN directed_edge d ON d.face = p.id WHERE p.dim = 2)
  SELECT 2, p.id, 0 FROM part p WHERE p.dim = 2
  UNION ALL
  SELECT 1, edge, max(is_rim) FROM (SELECT edge, is_rim FROM side UNION ALL SELECT abs(p.id), 0 FROM part p WHERE p.dim = 1) e GROUP BY edge
  UNION ALL
  SELECT 0, node, coalesce(max(is_rim), sum(ends) % 2)::integer FROM (
    SELECT origin AS node, is_rim, 0 AS ends FROM side
    UNION ALL SELECT n.id, 0, 0 FROM part p JOIN node n ON n.face = p.id WHERE p.dim = 2
    UNION ALL SELECT d.origin, NULL, 1 FROM part p JOIN directed_edge d ON d.id = ANY (ARRAY[p.id, -p.id]) WHERE p.dim = 1
    UNION ALL SELECT p.id, NULL, 0 FROM part p WHERE p.dim = 0) n
  GROUP BY node;
END;

-- Whether a subject is an area alone, and has several times as many parts as another.
CREATE OR REPLACE FUNCTION _dwarfs(dim integer, subject bigint, other_dim integer, other bigint) RETURNS boolean
LANGUAGE plpgsql STABLE AS $$
BEGIN
  RETURN dim < 0 AND EXISTS (
      SELECT FROM feature_face WHERE feature = subject OFFSET (SELECT 2 * count(*) + 1 FROM (SELECT FROM _parts(other_dim, other) LIMIT 5000) p))
    AND NOT EXISTS (SELECT FROM _parts(other_dim, other) OFFSET 4999)
    AND NOT EXISTS (SELECT FROM feature_node WHERE feature = subject) AND NOT EXISTS (SELECT FROM feature_edge WHERE feature = subject);
END
$$;

-- The DE-9IM of a subject against an area that dwarfs it. Of that area it reads the faces next to the subject, and one edge more.
CREATE OR REPLACE FUNCTION _matrix_against_area(of_dim integer, subject bigint, area bigint) RETURNS text
LANGUAGE plpgsql STABLE AS $$
DECLARE
  m text[] := '{F,F,F,F,F,F,2,F,2}';
  met record;
  rim bigint[] := '{}';
BEGIN
  FOR met IN
    SELECT c.place, s.across, c.dim, array_agg(c.id) AS ids FROM _cells(of_dim, subject) c, LATERAL (
      SELECT CASE WHEN bool_and(is_held) THEN 0 WHEN bool_or(is_held) THEN 1 ELSE 2 END AS across
      FROM (SELECT EXISTS (SELECT FROM feature_face WHERE (feature, face) = (area, s.id) OFFSET 0) AS is_held FROM _star(c.dim, c.id) s WHERE s.dim = 2) f) s
    GROUP BY 1, 2, 3 ORDER BY 3
  LOOP
    m[3 * met.place + met.across + 1] := met.dim;
    IF (met.across, met.dim) = (1, 1) THEN rim := rim || met.ids; END IF;
  END LOOP;
  IF rim = '{}' OR EXISTS (
    SELECT FROM feature_face l JOIN directed_edge near USING (face) JOIN directed_edge far ON far.id = -near.id
    WHERE l.feature = area AND abs(near.id) <> ALL (rim) AND NOT EXISTS (SELECT FROM feature_face WHERE (feature, face) = (area, far.face) OFFSET 0))
  THEN m[8] := '1'; END IF;
  RETURN array_to_string(m, '');
END
$$;

-- The DE-9IM of each of some subjects against one other.
CREATE OR REPLACE FUNCTION _matrices(dim integer, ids bigint[], other_dim integer, other bigint) RETURNS TABLE (id bigint, matrix text)
LANGUAGE plpgsql STABLE AS $$
BEGIN
  IF (dim = 2 AND 0 = ANY (ids)) OR (other_dim = 2 AND other = 0) THEN
    PERFORM _fail('invalid-argument', 'the universe face has no relations', 'Name a feature, or another face.', 'face:0');
  END IF;
  IF cardinality(ids) = 1 THEN
    id := ids[1];
    matrix := CASE WHEN _dwarfs(other_dim, other, dim, id) THEN _matrix_against_area(dim, id, other)
      WHEN _dwarfs(dim, id, other_dim, other)
      THEN regexp_replace(_matrix_against_area(other_dim, other, id), '(.)(.)(.)(.)(.)(.)(.)(.)(.)', '\1\4\7\2\5\8\3\6\9') END;
    IF matrix IS NOT NULL THEN RETURN NEXT; RETURN; END IF;
  END IF;
  RETURN QUERY SELECT * FROM _cell_matrices(dim, ids, other_dim, other);
END
$$;
