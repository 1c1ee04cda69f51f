-- The last changeset that was made by some time, or 0.
CREATE OR REPLACE FUNCTION changeset_at(moment timestamptz) RETURNS bigint
LANGUAGE sql STABLE STRICT
RETURN coalesce((SELECT id FROM changeset WHERE time <= moment ORDER BY time DESC, id DESC LIMIT 1), 0);

-- Internal: false for the empty dataset before the first changeset. It fails for a state before the `oldest` that is kept.
CREATE OR REPLACE FUNCTION _has_state(wanted bigint, oldest bigint) RETURNS boolean
LANGUAGE plpgsql STABLE AS $$
BEGIN
  IF wanted > 0 AND wanted < oldest THEN
    RAISE EXCEPTION USING ERRCODE = 'TS002', DETAIL = 'history-pruned',
      MESSAGE = format('the features as of changeset %s have been pruned from history', wanted),
      HINT = format('The oldest state that is kept is that of changeset %s.', oldest);
  END IF;
  RETURN wanted > 0;
END
$$;

-- Internal: the features as a changeset left them: each as it was before its next change, or as it is now.
-- `bounds` has the box of `geom`, and an index in each of the three parts. So a search in a box puts together no geometry that lies outside it.
CREATE OR REPLACE FUNCTION _state_as_of(wanted bigint)
RETURNS TABLE (id bigint, layer text, key text, properties jsonb, properties_text text, geom geometry, curves jsonb, curved geometry, bounds geometry)
LANGUAGE sql STABLE
BEGIN ATOMIC
  SELECT state.id, state.layer, state.key, state.properties, state.properties_text, state.geom, state.curves, state.curved, state.bounds FROM (
    SELECT f.id, f.layer, f.key, f.properties, f.properties_text, f.geom::geometry AS geom, f.curves, f.curved::geometry AS curved, f.geom::geometry AS bounds
    FROM feature f WHERE NOT EXISTS (SELECT FROM _history h WHERE h.feature = f.id AND h.changeset > wanted)
    UNION ALL
    SELECT h.feature, h.layer, h.key, h.properties, h.properties_text, h.geom::geometry AS geom, h.curves, h.curved::geometry AS curved, h.geom::geometry AS bounds
    FROM _history h WHERE h.pieces IS NULL AND h.changeset > wanted AND h.change <> 'created' AND h.properties IS NOT NULL AND NOT EXISTS (
      SELECT FROM _history sooner WHERE sooner.feature = h.feature AND sooner.changeset > wanted AND sooner.changeset < h.changeset)
    UNION ALL
    SELECT h.feature, h.layer, h.key, h.properties, h.properties_text,
      (SELECT whole.geom::geometry AS geom FROM history whole WHERE whole.feature = h.feature AND whole.changeset = h.changeset) AS geom,
      h.curves, h.curved::geometry AS curved, h.bounds::geometry AS bounds
    FROM _history h WHERE h.pieces IS NOT NULL AND h.changeset > wanted AND NOT EXISTS (
      SELECT FROM _history sooner WHERE sooner.feature = h.feature AND sooner.changeset > wanted AND sooner.changeset < h.changeset)) state
  WHERE _has_state(wanted, (SELECT max(c.id) AS oldest FROM changeset c WHERE c.pruned IS NOT NULL));
END;

CREATE OR REPLACE FUNCTION feature_as_of(changeset bigint)
RETURNS TABLE (id bigint, layer text, key text, properties jsonb, geom geometry)
LANGUAGE sql STABLE
BEGIN ATOMIC
  SELECT f.id, f.layer, f.key, f.properties, f.geom FROM _state_as_of(changeset) f;
END;

-- Those whose boxes meet that of a geometry.
CREATE OR REPLACE FUNCTION feature_as_of(changeset bigint, box geometry)
RETURNS TABLE (id bigint, layer text, key text, properties jsonb, geom geometry)
LANGUAGE sql STABLE
BEGIN ATOMIC
  SELECT f.id, f.layer, f.key, f.properties, f.geom FROM _state_as_of(changeset) f WHERE f.bounds && box;
END;

CREATE OR REPLACE FUNCTION feature_as_of(moment timestamptz)
RETURNS TABLE (id bigint, layer text, key text, properties jsonb, geom geometry)
LANGUAGE sql STABLE
BEGIN ATOMIC
  SELECT f.id, f.layer, f.key, f.properties, f.geom FROM _state_as_of(changeset_at(moment)) f;
END;

-- A quoted argument, or a parameter without a type, comes here. It would otherwise fit both of the others.
CREATE OR REPLACE FUNCTION feature_as_of(number_or_time text)
RETURNS TABLE (id bigint, layer text, key text, properties jsonb, geom geometry)
LANGUAGE sql STABLE
BEGIN ATOMIC
  SELECT f.id, f.layer, f.key, f.properties, f.geom FROM _state_as_of(
    CASE WHEN number_or_time ~ '^ *-?[0-9]+ *$' THEN number_or_time::bigint ELSE changeset_at(number_or_time::timestamptz) END) f;
END;
