-- What hangs together. Each kind of dataset has its own `_beside`.

-- Internal: the features within so many steps of one, over features of some layers. Each step shares a primitive of at least a dimension.
CREATE OR REPLACE FUNCTION _within_steps(start bigint, lowest integer, most integer, layers text[]) RETURNS TABLE (id bigint, steps integer)
LANGUAGE plpgsql STABLE :planned AS $$
DECLARE
  front bigint[] := ARRAY[start];
  seen bigint[] := front;
  onward bigint[];
BEGIN
  IF (most > 0) IS NOT TRUE THEN
    PERFORM _fail('invalid-argument', format('%s cannot be a number of steps', coalesce(most::text, 'null')), 'Give 1 or more.');
  END IF;
  FOR step IN 1 .. most LOOP
    onward := ARRAY(
      SELECT f.id FROM (SELECT b.neighbor FROM _beside(front, lowest) b EXCEPT SELECT unnest(seen)) n JOIN feature f ON f.id = n.neighbor
      WHERE layers IS NULL OR f.layer = ANY (layers));
    EXIT WHEN onward = '{}';
    RETURN QUERY SELECT unnest(onward), step;
    -- The next step can lead back only to these two.
    seen := front || onward;
    front := onward;
  END LOOP;
END
$$;

-- The groups of a layer's features that hang together, numbered from the largest.
CREATE OR REPLACE FUNCTION components(layer text, sharing text DEFAULT :sharing) RETURNS TABLE (feature text, component integer)
LANGUAGE plpgsql STABLE :hashed AS $$
DECLARE
  ids bigint[] := ARRAY(SELECT f.id FROM feature f WHERE f.layer = components.layer);
  pairs record;
BEGIN
  PERFORM _require_layers(ARRAY[layer]);
  SELECT ids || array_agg(b.feature) AS a, ids || array_agg(b.neighbor) AS b INTO pairs
  FROM _beside(ids, _lowest(sharing)) b WHERE b.feature < b.neighbor AND b.neighbor IN (SELECT unnest(ids));
  RETURN QUERY
  SELECT f.layer || '/' || f.key, (dense_rank() OVER (ORDER BY c.size DESC, c.root))::integer
  FROM (SELECT *, count(*) OVER (PARTITION BY root) AS size FROM _connect(pairs.a, pairs.b)) c JOIN feature f ON f.id = c.member
  ORDER BY 2, f.id;
END
$$;
