-- Internal: stands for a piece of a past geometry that is gone. Without it, that would read as null or as another shape.
CREATE OR REPLACE FUNCTION _lost_piece(subject text, changeset bigint) RETURNS bytea
LANGUAGE plpgsql STABLE AS $$
BEGIN
  RAISE EXCEPTION USING ERRCODE = 'TS002', DETAIL = 'history-differs', COLUMN = subject,
    MESSAGE = format('history has lost the geometry that %s had before changeset %s', subject, changeset),
    HINT = 'Put the rows of _history_piece back from a backup.';
END
$$;

-- Each feature and placement as it was before a changeset changed it, unless that is pruned. A large geometry is put together from its pieces.
CREATE OR REPLACE VIEW history AS
SELECT feature, changeset, change, layer, key, version, properties, properties_text,
  CAST(CASE WHEN pieces IS NULL THEN geom ELSE (
    SELECT ST_SetSRID(ST_GeomFromEWKB(string_agg(coalesce(
      (SELECT bytes FROM _history_piece p WHERE p.feature = h.feature AND p.number = listed.number),
      _lost_piece(concat(layer, '/', key), changeset)), NULL::bytea ORDER BY listed.n)), :srid)
    FROM unnest(pieces) WITH ORDINALITY listed (number, n)) END AS :shape) AS geom,
  loans, curves, curved
FROM _history h WHERE trace IS NULL;

-- A view would otherwise pass by a user's policies on the table.
DO $$ BEGIN
  IF (SELECT relrowsecurity FROM pg_class WHERE oid = '_history'::regclass) THEN
    ALTER VIEW history SET (security_invoker = true);
  END IF;
END $$;

COMMENT ON COLUMN history.version IS 'internal';
COMMENT ON COLUMN history.loans IS 'internal';
COMMENT ON COLUMN history.curves IS 'internal';
COMMENT ON COLUMN history.curved IS 'internal';

-- Internal: the rows of history that a reader can notice. History also has an "adjusted" row where only a feature's loans
-- changed, which is told by its geometry being that of its next state. A repair's rows hold the mended geometry, and all count.
-- Geometry is stored uncompressed, so sizes that differ by more than a header save reading it. Pruning keeps only the rows that count.
CREATE OR REPLACE VIEW _change AS
SELECT changeset, feature, layer, key, change, version FROM _history h
WHERE change <> 'adjusted' OR trace IS NOT NULL OR (layer IS NOT NULL AND ((
  SELECT abs(coalesce(h.geom_size, pg_column_size(h.geom)) - next.size) > 4 OR h.curves IS DISTINCT FROM next.curves
    OR (SELECT ST_AsBinary(geom) FROM history WHERE feature = h.feature AND changeset = h.changeset LIMIT 1) IS DISTINCT FROM CASE
      WHEN next.changeset IS NULL THEN (SELECT ST_AsBinary(geom) FROM feature WHERE id = h.feature LIMIT 1)
      ELSE (SELECT ST_AsBinary(geom) FROM history WHERE feature = h.feature AND changeset = next.changeset LIMIT 1) END
  FROM (
    (SELECT changeset, coalesce(geom_size, pg_column_size(geom)) AS size, curves FROM _history
     WHERE feature = h.feature AND changeset > h.changeset ORDER BY changeset LIMIT 1)
    UNION ALL
    SELECT NULL, pg_column_size(geom), curves FROM feature WHERE id = h.feature
      AND NOT EXISTS (SELECT FROM _history WHERE feature = h.feature AND changeset > h.changeset)) next LIMIT 1) IS NOT FALSE
  OR (SELECT kind FROM changeset WHERE id = h.changeset) = 'repair'));

-- What each changeset did to each feature. An "adjusted" feature changed its geometry only through others, and keeps its version.
CREATE OR REPLACE VIEW feature_change AS
SELECT changeset, feature, layer, key, change, version FROM _change WHERE layer IS NOT NULL
UNION ALL
SELECT 1::bigint, id, layer, key, 'created', 1 FROM feature WHERE id <= (SELECT loaded FROM changeset WHERE id = 1)
UNION ALL
SELECT DISTINCT 1::bigint, feature, layer, key, 'created', 1 FROM _history
WHERE change = 'deleted' AND feature <= (SELECT loaded FROM changeset WHERE id = 1)
  AND NOT EXISTS (SELECT FROM feature WHERE id = _history.feature);

-- Internal: the names of the features to which a changeset did one kind of change, as a JSON array.
CREATE OR REPLACE FUNCTION _changed(wanted bigint, kind text) RETURNS jsonb
LANGUAGE sql STABLE
RETURN to_jsonb(ARRAY(SELECT layer || '/' || key FROM feature_change WHERE changeset = wanted AND change = kind ORDER BY feature));
