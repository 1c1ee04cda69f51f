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
CREATE OR REPLACE FUNCTION overlay_of(layer text, other_layer text, with_geometry boolean DEFAULT true)
RETURNS TABLE (key text, other_key text, area double precision, geom geometry)
LANGUAGE plpgsql STABLE STRICT :hashed AS $$
BEGIN
  PERFORM _require_layers(ARRAY[layer, other_layer]);
  RETURN QUERY
  WITH cover AS NOT MATERIALIZED (SELECT l.face, f.layer, f.key FROM feature_face l JOIN feature f ON f.id = l.feature)
  SELECT a.key, b.key, sum(f.area), CASE WHEN with_geometry THEN _face_union(array_agg(f.id)) END
  FROM (SELECT * FROM cover c WHERE c.layer = overlay_of.layer) a
  FULL JOIN (SELECT * FROM cover c WHERE c.layer = other_layer) b USING (face)
  JOIN _face_area f ON f.id = face
  GROUP BY 1, 2 ORDER BY 1, 2;
END
$$;
