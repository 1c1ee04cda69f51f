-- Which features lie next to which. `sharing` is 'edge' or 'node'.

CREATE OR REPLACE FUNCTION _lowest(sharing text) RETURNS integer
LANGUAGE sql
RETURN CASE sharing WHEN 'edge' THEN 1 WHEN 'node' THEN 0
  ELSE _fail('invalid-argument', format('neighbours cannot share "%s"', sharing), 'Choose edge or node.')::integer END;

-- Those within so many steps of a feature, over features of some layers. `length` is what each shares with it.
CREATE OR REPLACE FUNCTION neighbors(subject text, sharing text DEFAULT 'edge', within_steps integer DEFAULT 1, layers text[] DEFAULT NULL)
RETURNS TABLE (feature text, length double precision, steps integer)
LANGUAGE plpgsql STABLE :planned AS $$
DECLARE
  lowest integer := _lowest(sharing);
  own bigint[] := ARRAY[_find_feature(subject)];
BEGIN
  IF layers IS NOT NULL THEN PERFORM _require_layers(layers); END IF;
  IF within_steps = 1 THEN
    RETURN QUERY SELECT f.layer || '/' || f.key, b.length, 1 FROM _beside(own, lowest) b JOIN feature f ON f.id = b.neighbor
    WHERE layers IS NULL OR f.layer = ANY (layers) ORDER BY f.layer, f.key;
  ELSE
    RETURN QUERY WITH b AS MATERIALIZED (SELECT * FROM _beside(own, lowest))
    SELECT f.layer || '/' || f.key, CASE w.steps WHEN 1 THEN (SELECT b.length FROM b WHERE b.neighbor = f.id) ELSE 0 END, w.steps
    FROM _within_steps(own[1], lowest, within_steps, layers) w JOIN feature f USING (id) ORDER BY w.steps, f.layer, f.key;
  END IF;
END
$$;
