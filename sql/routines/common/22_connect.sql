-- Internal: union-find. a[i] is joined with b[i], and each member gets the least of its set.
CREATE OR REPLACE FUNCTION _connect(a bigint[], b bigint[]) RETURNS TABLE (member bigint, root bigint)
LANGUAGE plpgsql IMMUTABLE :hashed AS $$
DECLARE
  members bigint[] := ARRAY(SELECT DISTINCT unnest(a || b) ORDER BY 1);
  up integer[] := ARRAY(SELECT generate_series(1, cardinality(members)));
  i integer;
  j integer;
BEGIN
  FOR i, j IN
    SELECT x.n, y.n FROM unnest(a, b) pair (a, b)
    JOIN unnest(members) WITH ORDINALITY x (id, n) ON x.id = pair.a
    JOIN unnest(members) WITH ORDINALITY y (id, n) ON y.id = pair.b
  LOOP
    WHILE up[i] <> i LOOP up[i] := up[up[i]]; i := up[i]; END LOOP;
    WHILE up[j] <> j LOOP up[j] := up[up[j]]; j := up[j]; END LOOP;
    up[greatest(i, j)] := least(i, j);
  END LOOP;
  -- A parent comes before its child, and so is final already.
  FOR k IN 1 .. cardinality(members) LOOP up[k] := up[up[k]]; END LOOP;
  RETURN QUERY SELECT id, members[n] FROM unnest(members, up) u (id, n);
END
$$;
