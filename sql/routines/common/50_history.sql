-- What each changeset did to each feature. A neighbour's edit that only adds a vertex to it is not listed.
CREATE OR REPLACE VIEW feature_change AS
SELECT changeset, feature, layer, key, change, version FROM history WHERE change <> 'adjusted' AND layer IS NOT NULL
UNION ALL
SELECT 1, id, layer, key, 'created', 1 FROM feature WHERE id <= (SELECT loaded FROM changeset WHERE id = 1)
UNION ALL
SELECT DISTINCT 1::bigint, feature, layer, key, 'created', 1 FROM history
WHERE change = 'deleted' AND feature <= (SELECT loaded FROM changeset WHERE id = 1)
  AND NOT EXISTS (SELECT FROM feature WHERE id = history.feature);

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
  WHERE wanted > 0 AND h.changeset > wanted AND h.change <> 'created' AND h.layer IS NOT NULL AND NOT EXISTS (
    SELECT FROM history sooner WHERE sooner.feature = h.feature AND sooner.changeset > wanted AND sooner.changeset < h.changeset);
END;

CREATE OR REPLACE FUNCTION feature_as_of(changeset bigint)
RETURNS TABLE (id bigint, layer text, key text, properties jsonb, geom geometry)
LANGUAGE sql STABLE
BEGIN ATOMIC
  SELECT f.id, f.layer, f.key, f.properties, f.geom FROM _feature_as_of(changeset) f;
END;
