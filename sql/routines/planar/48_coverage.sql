-- How the areas of layers cover the plane. `geom` is computed only if it is asked for.

CREATE OR REPLACE FUNCTION _face_union(faces bigint[]) RETURNS geometry
LANGUAGE sql STABLE :planned
RETURN (SELECT ST_Multi(ST_ForcePolygonCCW(ST_Union(geom))) FROM face WHERE id = ANY (faces));

-- Each pair of areas of one layer that share a face.
CREATE OR REPLACE VIEW overlap AS
SELECT layer, key, other_key, area, _face_union(faces)::geometry(MultiPolygon, :srid) AS geom FROM (
  SELECT a.layer, a.key, b.key AS other_key, sum(face.area) AS area, array_agg(face.id) AS faces
  FROM feature_face mine
  JOIN feature_face theirs ON theirs.face = mine.face AND mine.feature < theirs.feature
  JOIN feature a ON a.id = mine.feature
  JOIN feature b ON b.id = theirs.feature AND b.layer = a.layer
  JOIN _face_area face ON face.id = mine.face
  GROUP BY a.layer, a.key, b.key) pairs;

-- What the areas of each layer enclose and leave uncovered. `id` is its least face.
CREATE OR REPLACE VIEW gap AS
SELECT l.name AS layer, g.part AS id, g.area, _face_union(g.faces)::geometry(MultiPolygon, :srid) AS geom
FROM layer l, LATERAL (
  SELECT part, sum(face.area) AS area, array_agg(face.id) AS faces
  FROM _gaps(ARRAY(SELECT id FROM face), ARRAY[l.name], '{}') g JOIN _face_area face ON face.id = g.face GROUP BY part) g;

-- What each area of one layer shares with each of another. A key is null where only the other layer covers.
-- The planner folds it into its caller, so that a condition on either key reaches the indexes. STRICT, a setting or a full join would prevent that.
CREATE OR REPLACE FUNCTION overlay_of(layer text, other_layer text, with_geometry boolean DEFAULT true)
RETURNS TABLE (key text, other_key text, area double precision, geom geometry)
LANGUAGE sql STABLE
BEGIN ATOMIC
  SELECT p.key, p.other_key, sum(f.area), CASE WHEN with_geometry THEN _face_union(array_agg(f.id)) END
  FROM (
    SELECT a.key, b.key AS other_key, mine.face
    FROM feature a JOIN feature_face mine ON mine.feature = a.id
    LEFT JOIN (feature_face theirs JOIN feature b ON b.id = theirs.feature AND b.layer = other_layer) ON theirs.face = mine.face
    WHERE a.layer = overlay_of.layer
    UNION ALL
    SELECT NULL::text, b.key, theirs.face
    FROM feature b JOIN feature_face theirs ON theirs.feature = b.id
    WHERE b.layer = other_layer AND NOT EXISTS (
      SELECT FROM feature_face mine JOIN feature a ON a.id = mine.feature WHERE mine.face = theirs.face AND a.layer = overlay_of.layer)) p
  JOIN _face_area f ON f.id = p.face
  WHERE CASE WHEN num_nulls(overlay_of.layer, other_layer, with_geometry) = 0 THEN _require_layers(ARRAY[overlay_of.layer, other_layer]) IS NOT NULL END
  GROUP BY p.key, p.other_key ORDER BY p.key, p.other_key;
END;
