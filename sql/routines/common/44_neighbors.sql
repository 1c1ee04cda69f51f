-- Which features lie next to which. `sharing` is 'edge' or 'node'.

CREATE OR REPLACE FUNCTION _is_by_node(sharing text) RETURNS boolean
LANGUAGE sql
RETURN CASE sharing WHEN 'edge' THEN false WHEN 'node' THEN true
  ELSE _fail('invalid-argument', format('neighbours cannot share "%s"', sharing), 'Choose edge or node.') END;

-- Those within so many steps of a feature, over features of some layers. `length` is what each shares with it.
CREATE OR REPLACE FUNCTION neighbors(subject text, sharing text DEFAULT 'edge', within_steps integer DEFAULT 1, layers text[] DEFAULT NULL)
RETURNS TABLE (feature text, length double precision, steps integer)
LANGUAGE plpgsql STABLE :planned AS $$
DECLARE
  by_node boolean := _is_by_node(sharing);
  front bigint[] := ARRAY[_find_feature(subject)];
  seen bigint[] := front;
  found_here record;
BEGIN
  IF layers IS NOT NULL THEN PERFORM _require_layers(layers); END IF;
  IF within_steps = 1 THEN
    RETURN QUERY SELECT f.layer || '/' || f.key, b.length, 1 FROM _beside(front, by_node) b JOIN feature f ON f.id = b.neighbor
    WHERE layers IS NULL OR f.layer = ANY (layers) ORDER BY f.layer, f.key;
    RETURN;
  ELSIF (within_steps > 1) IS NOT TRUE THEN
    PERFORM _fail('invalid-argument', format('%s cannot be a number of steps', coalesce(within_steps::text, 'null')), 'Give 1 or more.');
  END IF;
  FOR step IN 1 .. within_steps LOOP
    SELECT array_agg(f.id ORDER BY f.layer, f.key) AS ids, array_agg(f.layer || '/' || f.key ORDER BY f.layer, f.key) AS names,
      array_agg(n.length ORDER BY f.layer, f.key) AS lengths
    INTO found_here
    FROM (
      SELECT id, CASE step WHEN 1 THEN sum(shared) ELSE 0 END AS length
      FROM (SELECT b.neighbor, b.length FROM _beside(front, by_node) b UNION ALL SELECT unnest(seen), NULL) met (id, shared)
      GROUP BY id HAVING count(shared) = count(*)) n
    JOIN feature f USING (id) WHERE layers IS NULL OR f.layer = ANY (layers);
    EXIT WHEN found_here.ids IS NULL;
    RETURN QUERY SELECT *, step FROM unnest(found_here.names, found_here.lengths);
    -- The next step can lead back only to these two.
    seen := front || found_here.ids;
    front := found_here.ids;
  END LOOP;
END
$$;

-- The groups of a layer's features that hang together, numbered from the largest.
CREATE OR REPLACE FUNCTION components(layer text, sharing text DEFAULT 'edge') RETURNS TABLE (feature text, component integer)
LANGUAGE plpgsql STABLE :hashed AS $$
DECLARE
  ids bigint[] := ARRAY(SELECT f.id FROM feature f WHERE f.layer = components.layer);
  pairs record;
BEGIN
  PERFORM _require_layers(ARRAY[layer]);
  SELECT ids || array_agg(b.feature) AS a, ids || array_agg(b.neighbor) AS b INTO pairs
  FROM _beside(ids, _is_by_node(sharing)) b WHERE b.feature < b.neighbor AND b.neighbor IN (SELECT unnest(ids));
  RETURN QUERY
  SELECT f.layer || '/' || f.key, (dense_rank() OVER (ORDER BY c.size DESC, c.root))::integer
  FROM (SELECT *, count(*) OVER (PARTITION BY root) AS size FROM _connect(pairs.a, pairs.b)) c JOIN feature f ON f.id = c.member
  ORDER BY 2, f.id;
END
$$;
