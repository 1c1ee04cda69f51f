-- What the features of layers share. `geom` is computed only if it is asked for, and a solid is drawn as its faces.

-- Internal: the primitives that each feature is made of, and how often.
CREATE OR REPLACE VIEW _member AS
SELECT feature, 3 AS dim, solid AS id, 1::bigint AS times FROM feature_solid
UNION ALL SELECT feature, 2, face, 1 FROM feature_face
UNION ALL SELECT feature, 1, edge, count(*) FROM feature_edge GROUP BY feature, edge;

-- Internal: some primitives of one dimension as one geometry. Solids are without the faces between them.
CREATE OR REPLACE FUNCTION _draw(dim integer, ids bigint[]) RETURNS geometry
LANGUAGE sql STABLE :planned
RETURN CASE dim
  WHEN 1 THEN (SELECT ST_Collect(geom ORDER BY id) FROM edge WHERE id = ANY (ids))
  WHEN 2 THEN (SELECT ST_Collect(geom ORDER BY id) FROM face WHERE id = ANY (ids))
  ELSE (
    SELECT ST_Collect(CASE WHEN d.id > 0 THEN f.geom ELSE ST_Reverse(f.geom) END ORDER BY f.id)
    FROM directed_face d JOIN face f ON f.id = abs(d.id)
    WHERE d.solid = ANY (ids) AND (SELECT solid FROM directed_face WHERE id = -d.id) <> ALL (ids)) END;

-- Each pair of one layer that shares a solid, with its volume, or a face of their surfaces, with its area.
CREATE OR REPLACE VIEW overlap AS
SELECT layer, key, other_key, CASE dim WHEN 2 THEN size ELSE 0 END AS area, CASE dim WHEN 3 THEN size ELSE 0 END AS volume,
  _point_in(dim, ids[1]) AS point, _draw(dim, ids) AS geom
FROM (
  SELECT a.layer, a.key, b.key AS other_key, mine.dim, sum(size) AS size, array_agg(mine.id ORDER BY size DESC, mine.id) AS ids
  FROM _member mine
  JOIN _member theirs ON theirs.dim = mine.dim AND theirs.id = mine.id AND mine.feature < theirs.feature
  JOIN feature a ON a.id = mine.feature
  JOIN feature b ON b.id = theirs.feature AND b.layer = a.layer, _size(mine.dim, mine.id) size
  WHERE mine.dim > 1 GROUP BY a.layer, a.key, b.key, mine.dim) pairs;

-- What each feature of one layer shares with each of another, which may have it inside or on its boundary.
-- A key is null where only the other layer is. Points take no part.
CREATE OR REPLACE FUNCTION overlay_of(layer text, other_layer text, with_geometry boolean DEFAULT true)
RETURNS TABLE (key text, other_key text, length double precision, area double precision, volume double precision, geom geometry)
LANGUAGE plpgsql STABLE STRICT :planned AS $$
BEGIN
  PERFORM _require_layers(ARRAY[layer, other_layer]);
  RETURN QUERY
  WITH piece AS (
    SELECT CASE side.n WHEN 1 THEN f.key ELSE o.key END AS one, CASE side.n WHEN 1 THEN o.key ELSE f.key END AS other, m.dim, m.id, max(m.times) AS times
    FROM (VALUES (1, overlay_of.layer, other_layer), (2, other_layer, overlay_of.layer)) side (n, own, rest)
    JOIN feature f ON f.layer = side.own JOIN _member m ON m.feature = f.id
    LEFT JOIN LATERAL (SELECT (SELECT h.key FROM feature h WHERE h.id = c.feature) AS key FROM _covering(m.dim, m.id, ARRAY[side.rest]) c) o ON true
    GROUP BY 1, 2, 3, 4)
  SELECT one, other, coalesce(sum(size) FILTER (WHERE dim = 1), 0), coalesce(sum(size) FILTER (WHERE dim = 2), 0), coalesce(sum(size) FILTER (WHERE dim = 3), 0),
    CASE WHEN NOT with_geometry THEN NULL WHEN count(*) = 1 THEN (array_agg(_draw(dim, ids)))[1] ELSE ST_Collect(_draw(dim, ids)) END
  FROM (SELECT one, other, dim, array_agg(id) AS ids, sum(times * _size(dim, id)) AS size FROM piece GROUP BY 1, 2, 3) parts
  GROUP BY 1, 2 ORDER BY 1, 2;
END
$$;
