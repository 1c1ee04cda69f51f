-- Internal: primitives partition the plane, or space, so what two subjects share is a set of them.

CREATE OR REPLACE FUNCTION _has_primitive(dim integer, primitive bigint) RETURNS boolean
LANGUAGE sql STABLE
RETURN EXISTS (SELECT FROM _shape(dim, primitive));

-- The DE-9IM of each of some subjects against one other, whose cells are read once.
CREATE OR REPLACE FUNCTION _cell_matrices(dim integer, ids bigint[], other_dim integer, other bigint) RETURNS TABLE (id bigint, matrix text)
LANGUAGE plpgsql STABLE AS $$
DECLARE
  theirs jsonb;
  -- By 4 * place + dimension: how many cells the other has, and how many of those are outside this one.
  totals bigint[];
  outside bigint[];
  m integer[];
  met record;
BEGIN
  WITH cell AS (SELECT * FROM _cells(other_dim, other))
  SELECT (SELECT jsonb_object_agg(4 * c.id + c.dim, c.place) FROM cell c),
    ARRAY(SELECT (SELECT count(*) FROM cell c WHERE 4 * c.place + c.dim = k) FROM generate_series(0, 7) k)
  INTO theirs, totals;
  FOREACH id IN ARRAY ids LOOP
    m := ARRAY[-1, -1, -1, -1, -1, -1, -1, -1, :space];
    outside := totals;
    FOR met IN
      SELECT c.place, coalesce((theirs -> (4 * c.id + c.dim)::text)::integer, 2) AS across, c.dim, count(*)
      FROM _cells(_cell_matrices.dim, _cell_matrices.id) c GROUP BY 1, 2, 3 ORDER BY 3
    LOOP
      m[3 * met.place + met.across + 1] := met.dim;
      CONTINUE WHEN met.across = 2;
      outside[4 * met.across + met.dim + 1] := outside[4 * met.across + met.dim + 1] - met.count;
    END LOOP;
    FOR k IN 0 .. 7 LOOP
      IF outside[k + 1] > 0 THEN m[7 + k / 4] := k % 4; END IF;
    END LOOP;
    matrix := replace(array_to_string(m, ''), '-1', 'F');
    RETURN NEXT;
  END LOOP;
END
$$;

-- The features of a layer that have a point in common with a subject.
CREATE OR REPLACE FUNCTION _meeting(dim integer, subject bigint, layer_name text) RETURNS bigint[]
LANGUAGE plpgsql STABLE AS $$
BEGIN
  RETURN ARRAY(
    SELECT DISTINCT u.feature
    FROM (SELECT DISTINCT s.* FROM _cells(_meeting.dim, subject) c, _star(c.dim, c.id) s) s, _users(s.dim, s.id, ARRAY[layer_name]) u);
END
$$;
