-- Which features lie next to which. `sharing` is 'face', 'edge' or 'node'. For surfaces and lines, 'face' means 'edge'.

CREATE OR REPLACE FUNCTION _lowest(sharing text) RETURNS integer
LANGUAGE sql
RETURN CASE sharing WHEN 'face' THEN 2 WHEN 'edge' THEN 1 WHEN 'node' THEN 0
  ELSE _fail('invalid-argument', format('neighbours cannot share "%s"', sharing), 'Choose face, edge or node.')::integer END;

-- Those within so many steps of a feature, over features of some layers, with the area and the length that each shares with it.
CREATE OR REPLACE FUNCTION neighbors(subject text, sharing text DEFAULT 'face', within_steps integer DEFAULT 1, layers text[] DEFAULT NULL)
RETURNS TABLE (feature text, length double precision, area double precision, steps integer)
LANGUAGE plpgsql STABLE :planned AS $$
DECLARE
  lowest integer := _lowest(sharing);
  own bigint := _find_feature(subject);
BEGIN
  IF layers IS NOT NULL THEN PERFORM _require_layers(layers); END IF;
  RETURN QUERY WITH b AS MATERIALIZED (SELECT * FROM _beside(ARRAY[own], lowest))
  SELECT f.layer || '/' || f.key, coalesce(b.length, 0), coalesce(b.area, 0), w.steps
  FROM _within_steps(own, lowest, within_steps, layers) w JOIN feature f USING (id) LEFT JOIN b ON b.neighbor = f.id
  ORDER BY w.steps, f.layer, f.key;
END
$$;
