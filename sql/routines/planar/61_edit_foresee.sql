-- Internal: the boxes that an operation is likely to ask for, and the features that it will need whole. _edit_begin calls it.
-- It is only a guess: the edit checks that it has what it needs, and asks for the rest. So crowded boxes are not loaded on a guess.
CREATE OR REPLACE FUNCTION _edit_foresee(
  dataset_name text, operation text, boxes double precision[], node_ids bigint[], layers text[], keys text[],
  OUT zones double precision[], OUT whole bigint[]
)
LANGUAGE plpgsql STABLE AS $$
DECLARE
  most CONSTANT integer := 256;
  named bigint[];
  places box2d[];
BEGIN
  zones := '{}';
  whole := '{}';
  IF operation IS NULL THEN
    RETURN;
  END IF;
  places := ARRAY(
    SELECT ST_MakeBox2D(ST_Point(boxes[i], boxes[i + 1]), ST_Point(boxes[i + 2], boxes[i + 3])) FROM generate_series(1, cardinality(boxes), 4) i);
  IF operation IN ('split', 'merge', 'update', 'delete') THEN
    named := ARRAY(SELECT f.id FROM unnest(layers, keys) k (layer, key) JOIN feature f USING (layer, key));
  END IF;
  IF operation = 'moveNode' THEN
    -- The node, its target, and the next vertex along each of its edges.
    places := ARRAY(
      SELECT ST_CombineBbox(places[1], ST_Collect(ST_Collect(ST_PointN(geom, sign(d.id)::integer), ST_PointN(geom, 2 * sign(d.id)::integer))))
      FROM directed_edge d JOIN edge e ON e.id = abs(d.id) WHERE origin = node_ids[1]);
  ELSIF operation = 'split' THEN
    -- The line, and the sides that it may cut. A side with induced vertices goes on beyond the segment that is cut.
    places := ARRAY(
      SELECT ST_CombineBbox(place, CASE WHEN loans IS NOT NULL AND pg_column_size(geom) < 2000 THEN geom
        WHEN pg_column_size(geom) < 20000 THEN (SELECT ST_Collect(s.geom) FROM ST_DumpSegments(f.geom) s WHERE s.geom && place) END)
      FROM unnest(places) place, feature f WHERE id = named[1] AND NOT ST_IsEmpty(geom));
  ELSIF operation = 'merge' THEN
    -- Where the members' boxes overlap. ST_Expand keeps the planner off the spatial index.
    places := ARRAY(
      SELECT ST_MakeBox2D(
        ST_Point(greatest(ST_XMin(a.geom), ST_XMin(b.geom)), greatest(ST_YMin(a.geom), ST_YMin(b.geom))),
        ST_Point(least(ST_XMax(a.geom), ST_XMax(b.geom)), least(ST_YMax(a.geom), ST_YMax(b.geom))))
      FROM feature a, feature b WHERE a.id = ANY (named[:8]) AND b.id = ANY (named[:8]) AND a.id < b.id AND ST_Expand(a.geom, 0) && ST_Expand(b.geom, 0));
  ELSIF operation IN ('update', 'delete') THEN
    places := places || ARRAY(SELECT Box2D(geom) FROM feature WHERE id = named[1] AND NOT ST_IsEmpty(geom));
  END IF;
  -- More than the slack of a CoordinateFrame.
  places := ARRAY(
    SELECT ST_Expand(place, 2 * (:reach + greatest(curve_tolerance, resolution)) + 16 * resolution)
    FROM topostore.dataset, unnest(places) place WHERE name = dataset_name);
  IF EXISTS (
    SELECT FROM unnest(places) place, LATERAL (SELECT FROM edge WHERE geom && place UNION ALL SELECT FROM node WHERE geom && place) met OFFSET most)
  THEN
    RETURN;
  END IF;
  zones := ARRAY(SELECT unnest(ARRAY[ST_XMin(place), ST_YMin(place), ST_XMax(place), ST_YMax(place)]) FROM unnest(places) place);
  IF operation IN ('split', 'merge') THEN
    whole := named;
  END IF;
END
$$;
