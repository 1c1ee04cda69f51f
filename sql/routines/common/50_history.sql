-- Internal: the rows of history that a reader can notice. History also has an "adjusted" row where only a feature's loans
-- changed, which is told by its geometry being that of its next state. A repair's rows hold the mended geometry, and all count.
-- Geometry is stored uncompressed, so sizes that differ by more than a header save reading it.
CREATE OR REPLACE VIEW _change AS
SELECT changeset, feature, layer, key, change, version FROM history h
WHERE change <> 'adjusted' OR (layer IS NOT NULL AND ((
  SELECT abs(pg_column_size(h.geom) - pg_column_size(next.geom)) > 4
    OR ST_AsBinary(h.geom) IS DISTINCT FROM ST_AsBinary(next.geom) OR h.curves IS DISTINCT FROM next.curves
  FROM (
    (SELECT geom, curves FROM history WHERE feature = h.feature AND changeset > h.changeset ORDER BY changeset LIMIT 1)
    UNION ALL
    SELECT geom, curves FROM feature WHERE id = h.feature
      AND NOT EXISTS (SELECT FROM history WHERE feature = h.feature AND changeset > h.changeset)) next LIMIT 1) IS NOT FALSE
  OR (SELECT kind FROM changeset WHERE id = h.changeset) = 'repair'));

-- What each changeset did to each feature. An "adjusted" feature changed its geometry only through others, and keeps its version.
CREATE OR REPLACE VIEW feature_change AS
SELECT changeset, feature, layer, key, change, version FROM _change WHERE layer IS NOT NULL
UNION ALL
SELECT 1, id, layer, key, 'created', 1 FROM feature WHERE id <= (SELECT loaded FROM changeset WHERE id = 1)
UNION ALL
SELECT DISTINCT 1::bigint, feature, layer, key, 'created', 1 FROM history
WHERE change = 'deleted' AND feature <= (SELECT loaded FROM changeset WHERE id = 1)
  AND NOT EXISTS (SELECT FROM feature WHERE id = history.feature);

-- Internal: the names of the features to which a changeset did one kind of change, as a JSON array.
CREATE OR REPLACE FUNCTION _changed(wanted bigint, kind text) RETURNS jsonb
LANGUAGE sql STABLE
RETURN to_jsonb(ARRAY(SELECT layer || '/' || key FROM feature_change WHERE changeset = wanted AND change = kind ORDER BY feature));

CREATE OR REPLACE VIEW lineage AS SELECT changeset, parent, child FROM _descent;

-- Internal: the features as a changeset left them: each as it was before its next change, or as it is now.
CREATE OR REPLACE FUNCTION _feature_as_of(wanted bigint)
RETURNS TABLE (id bigint, layer text, key text, properties jsonb, properties_text text, geom geometry, curves jsonb, curved geometry)
LANGUAGE sql STABLE
BEGIN ATOMIC
  SELECT f.id, f.layer, f.key, f.properties, f.properties_text, f.geom::geometry, f.curves, f.curved::geometry FROM feature f
  WHERE wanted > 0 AND NOT EXISTS (SELECT FROM history h WHERE h.feature = f.id AND h.changeset > wanted)
  UNION ALL
  SELECT h.feature, h.layer, h.key, h.properties, h.properties_text, h.geom::geometry, h.curves, h.curved::geometry FROM history h
  WHERE wanted > 0 AND h.changeset > wanted AND h.change <> 'created' AND h.properties IS NOT NULL AND NOT EXISTS (
    SELECT FROM history sooner WHERE sooner.feature = h.feature AND sooner.changeset > wanted AND sooner.changeset < h.changeset);
END;

CREATE OR REPLACE FUNCTION feature_as_of(changeset bigint)
RETURNS TABLE (id bigint, layer text, key text, properties jsonb, geom geometry)
LANGUAGE sql STABLE
BEGIN ATOMIC
  SELECT f.id, f.layer, f.key, f.properties, f.geom FROM _feature_as_of(changeset) f;
END;
