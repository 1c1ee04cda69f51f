-- The registers as they stood in law on a day.
--
-- The changes of one feature are in the order of their dates, so its state on a day is the one before the first that is not due yet.

-- Internal: the first changeset whose change of a feature was not due on `day`, or not known after changeset `wanted`. Null if all are.
-- A deletion is due only by `first_day`. A neighbour's vertex that is not due counts unless the feature's own changes go on after it.
CREATE OR REPLACE FUNCTION _first_pending(subject bigint, first_day date, day date, wanted bigint) RETURNS bigint
LANGUAGE plpgsql STABLE :planned AS $$
BEGIN
  RETURN (
    SELECT min(changeset) FILTER (WHERE is_pending AND (change <> 'adjusted' OR changeset > last_due)) FROM (
      SELECT *, coalesce(max(changeset) FILTER (WHERE NOT is_pending AND change <> 'adjusted') OVER (), 0) AS last_due FROM (
        SELECT h.changeset, h.change, h.changeset > wanted OR EXISTS (
          SELECT FROM _enactment e WHERE e.layer = h.layer AND e.changeset = h.changeset AND coalesce(e.voided_by > wanted, true)
            AND e.effective > CASE h.change WHEN 'deleted' THEN first_day ELSE day END OFFSET 0) AS is_pending
        FROM _history h WHERE h.feature = subject) own) marked);
END
$$;

-- Internal: those states, as they are stored. `until` is the changeset that found one, and `bounds` has an index as in _state_as_of.
-- A first import has no rows in history, so its date is looked up apart.
-- _joined_shape asks this round each changed feature, so dates are looked up by key: a list of all later deeds would make a whole state quadratic.
CREATE OR REPLACE FUNCTION _legal_states(first_day date, day date, wanted bigint)
RETURNS TABLE (id bigint, layer text, key text, properties jsonb, properties_text text, geom geometry, curves jsonb, curved geometry, bounds geometry, until bigint)
LANGUAGE sql STABLE
BEGIN ATOMIC
  SELECT state.id, state.layer, state.key, state.properties, state.properties_text, state.geom, state.curves, state.curved, state.bounds, state.until FROM (
    SELECT f.id, f.layer, f.key, f.properties, f.properties_text, f.geom::geometry AS geom, f.curves, f.curved::geometry AS curved, f.geom::geometry AS bounds,
      NULL::bigint AS until
    FROM feature f WHERE NOT EXISTS (SELECT FROM _history h WHERE h.feature = f.id
      AND (h.changeset > wanted OR (SELECT e.effective > first_day AS is_later FROM _enactment e WHERE e.layer = h.layer AND e.changeset = h.changeset)))
      OR _first_pending(f.id, first_day, day, wanted) IS NULL
    UNION ALL
    SELECT h.feature, h.layer, h.key, h.properties, h.properties_text, h.geom::geometry AS geom, h.curves, h.curved::geometry AS curved, h.geom::geometry AS bounds,
      h.changeset
    FROM _history h WHERE h.pieces IS NULL AND h.change <> 'created' AND h.properties IS NOT NULL
      AND CASE WHEN h.changeset > wanted OR (SELECT e.effective > first_day AS is_later FROM _enactment e WHERE e.layer = h.layer AND e.changeset = h.changeset)
        THEN _first_pending(h.feature, first_day, day, wanted) = h.changeset ELSE false END
    UNION ALL
    SELECT h.feature, h.layer, h.key, h.properties, h.properties_text,
      (SELECT whole.geom::geometry AS geom FROM history whole WHERE whole.feature = h.feature AND whole.changeset = h.changeset) AS geom,
      h.curves, h.curved::geometry AS curved, h.bounds::geometry AS bounds, h.changeset
    FROM _history h WHERE h.pieces IS NOT NULL AND _first_pending(h.feature, first_day, day, wanted) - h.changeset = 0) state
  WHERE _has_state(wanted, (SELECT max(c.id) AS oldest FROM changeset c WHERE c.pruned IS NOT NULL))
    AND state.layer = ANY (ARRAY(SELECT l.name FROM layer l WHERE l.is_register))
    AND (state.id > (SELECT coalesce(max(c.loaded), 0::bigint) AS loaded FROM changeset c WHERE c.id = 1) OR state.layer <> ALL (ARRAY(
      SELECT l.name FROM layer l WHERE (
        SELECT e.effective > day AND coalesce(e.voided_by > wanted, true) AS is_later FROM _enactment e WHERE e.layer = l.name AND e.changeset = 1))));
END;

-- Internal: two neighbours may be taken from different times, and so differ in the vertices that others induced on their common side.
-- Each gets those of the other, or rounding would leave slivers between them. Where one crossing was rounded in two ways, both take the western.
CREATE OR REPLACE FUNCTION _joined_shape(subject bigint, layer_name text, own geometry, is_present boolean, day date, wanted bigint) RETURNS geometry
LANGUAGE plpgsql STABLE STRICT :planned AS $$
DECLARE
  corners geometry;
  sides geometry;
BEGIN
  IF is_present AND NOT EXISTS (
    SELECT FROM _history h WHERE (geom && own OR pieces IS NOT NULL AND bounds && own)
      AND (changeset + 0 > wanted OR (SELECT effective > day FROM _enactment e WHERE e.layer = layer_name AND e.changeset = h.changeset))) THEN
    RETURN own;
  END IF;
  corners := ST_Points(own);
  sides := ST_Boundary(own);
  RETURN coalesce(ST_Snap(own, (
    SELECT ST_Collect(vertex.geom) FROM (SELECT * FROM _legal_states(day, day, wanted) WHERE bounds && own AND id <> subject AND layer || '' = layer_name OFFSET 0) near,
      ST_DumpPoints(ST_Difference(ST_Points(near.geom), corners)) vertex
    WHERE ST_DWithin(sides, vertex.geom, 2 * :cell)
      AND NOT EXISTS (SELECT FROM ST_DumpPoints(corners) mine WHERE ST_DWithin(mine.geom, vertex.geom, 2 * :cell)
        AND (ST_X(mine.geom), ST_Y(mine.geom)) < (ST_X(vertex.geom), ST_Y(vertex.geom)))),
    2 * :cell), own);
END
$$;

-- Internal: the features of the registers on `day`, with those that were retired after `first_day`, as known after changeset `wanted`.
CREATE OR REPLACE FUNCTION _state_effective(first_day date, day date, wanted bigint)
RETURNS TABLE (id bigint, layer text, key text, properties jsonb, properties_text text, geom geometry, curves jsonb, curved geometry, bounds geometry)
LANGUAGE sql STABLE
BEGIN ATOMIC
  SELECT s.id, s.layer, s.key,
    CASE WHEN s.until IS NULL THEN s.properties
      ELSE _in_later_fields(s.properties, (SELECT _field_steps(wanted) AS steps) -> s.layer, s.until) END AS properties,
    CASE WHEN s.until IS NULL OR s.properties = _in_later_fields(s.properties, (SELECT _field_steps(wanted) AS steps) -> s.layer, s.until)
      THEN s.properties_text ELSE NULL::text END AS properties_text,
    CASE WHEN :planar AND s.curves IS NULL AND EXISTS (SELECT FROM _history h WHERE h.feature = s.id) AND GeometryType(s.geom) ~ 'POLYGON$' AND ST_Zmflag(s.geom)::integer % 2 = 0
      THEN _joined_shape(s.id, s.layer, s.geom, s.until IS NULL, day, wanted) ELSE s.geom END AS geom,
    s.curves, s.curved, s.bounds
  FROM _legal_states(first_day, day, wanted) s;
END;

CREATE OR REPLACE FUNCTION feature_effective(day date, as_of bigint DEFAULT NULL)
RETURNS TABLE (id bigint, layer text, key text, properties jsonb, geom geometry)
LANGUAGE sql STABLE
BEGIN ATOMIC
  SELECT f.id, f.layer, f.key, f.properties, f.geom FROM _state_effective(day, day, coalesce(as_of, :always)) f WHERE day IS NOT NULL;
END;
