-- Internal: keeps the changes of a register in the order of their dates wherever they depend on each other, and its retired keys retired.
-- Then the changesets that are due on any day are, for each feature, each spot of ground and each value, the first that were made.

-- The ground that has changed hands between two shapes of a feature. GEOS knows no solids, so in space it is the box round both.
CREATE OR REPLACE FUNCTION _ground_between(old geometry, new geometry) RETURNS geometry
LANGUAGE plpgsql IMMUTABLE SET search_path FROM CURRENT AS $$
BEGIN
  IF :space = 3 THEN
    RETURN CASE WHEN ST_AsBinary(old) IS DISTINCT FROM ST_AsBinary(new) THEN ST_BoundingDiagonal(ST_Collect(ST_BoundingDiagonal(old, true), ST_BoundingDiagonal(new, true)), true) END;
  END IF;
  RETURN (SELECT ST_Union(part) FROM unnest(ARRAY[_ground_less(old, new), _ground_less(new, old)]) part WHERE NOT ST_IsEmpty(part));
END
$$;

CREATE OR REPLACE FUNCTION _is_same_ground(a geometry, b geometry) RETURNS boolean
LANGUAGE plpgsql IMMUTABLE STRICT SET search_path FROM CURRENT AS $$
BEGIN
  IF :space = 3 THEN
    RETURN ST_XMin(a) < ST_XMax(b) AND ST_XMin(b) < ST_XMax(a) AND ST_YMin(a) < ST_YMax(b) AND ST_YMin(b) < ST_YMax(a)
      AND ST_ZMin(a) < ST_ZMax(b) AND ST_ZMin(b) < ST_ZMax(a);
  END IF;
  RETURN a && b AND _common_ground(a, b) IS NOT NULL;
END
$$;

-- What a changeset has begun or ended in one layer, of all that a rule `unique` or `references` tests: values, and keys that are referred to.
CREATE OR REPLACE FUNCTION _tested_values(r rule, layer_name text, number bigint, steps jsonb) RETURNS TABLE (subject text, word text, is_key boolean)
LANGUAGE plpgsql STABLE :planned AS $$
DECLARE
  are_times boolean := _compares_times(r);
BEGIN
  RETURN QUERY
  SELECT c.layer || '/' || c.key, tested.word, tested.is_key
  FROM feature_change c, _transition(c.feature, number) t,
    unnest(ARRAY[_in_later_fields(t.old_values, steps -> c.layer, number), _in_later_fields(t.new_values, steps -> c.layer, t.until)]) state,
    LATERAL (VALUES
      (coalesce(CASE WHEN are_times THEN _as_instant(state -> (r.options ->> 'field'))::text END, _value_text(state -> (r.options ->> 'field'))), false, r.layers, 'where'),
      (c.key, true, r.other_layers, 'otherWhere')) tested (word, is_key, layers, side)
  WHERE c.changeset = number AND c.layer || '' = layer_name AND c.change <> 'adjusted' AND state IS NOT NULL AND tested.word IS NOT NULL AND c.layer = ANY (tested.layers)
    AND (NOT r.options ? tested.side OR _passes(ARRAY[r.id || ' ' || tested.side], c.layer, c.key, state))
  GROUP BY c.feature, 1, 2, 3 HAVING count(*) = 1;
END
$$;

-- Of the changesets between `since` and `number` that stand and take effect after `day`, the latest that `number` depends on in a layer.
-- `how` completes a sentence about it.
CREATE OR REPLACE FUNCTION _obstacle(layer_name text, number bigint, day date, since bigint, OUT other bigint, OUT due date, OUT subject text, OUT how text)
LANGUAGE plpgsql STABLE :planned AS $$
BEGIN
  IF NOT EXISTS (SELECT FROM _enactment WHERE effective > day AND voided_by IS NULL AND changeset + 0 BETWEEN since + 1 AND number - 1) THEN
    RETURN;
  END IF;
  WITH later AS NOT MATERIALIZED (SELECT * FROM _enactment WHERE effective > day AND voided_by IS NULL AND changeset + 0 BETWEEN since + 1 AND number - 1),
  own AS MATERIALIZED (SELECT feature, key FROM feature_change WHERE changeset = number AND layer || '' = layer_name AND change <> 'adjusted'),
  steps AS MATERIALIZED (SELECT _field_steps(:always) AS by_layer),
  met (changeset, effective, subject, how, rank) AS (
    SELECT e.changeset, e.effective, layer_name || '/' || own.key, 'changes it', 1
    FROM own, LATERAL (SELECT changeset FROM feature_change WHERE layer = layer_name AND key = own.key AND change <> 'adjusted' OFFSET 0) c
    JOIN later e ON e.layer = layer_name AND e.changeset = c.changeset
    UNION ALL
    SELECT c.changeset, c.effective, layer_name || '/' || own.key, format('changes %s/%s on the same ground', layer_name, c.key), 2
    FROM own, _transition(own.feature, number) t, _ground_between(t.old_geom, t.new_geom) ground, LATERAL (
      SELECT id FROM feature WHERE geom && ground AND layer || '' = layer_name
      UNION SELECT feature FROM _history WHERE (geom && ground OR pieces IS NOT NULL AND bounds && ground) AND layer || '' = layer_name) near, LATERAL (
      SELECT e.changeset, e.effective, c.key FROM (SELECT * FROM feature_change WHERE feature = near.id AND change <> 'adjusted' OFFSET 0) c
      JOIN later e ON e.layer = layer_name AND e.changeset = c.changeset OFFSET 0) c, _transition(near.id, c.changeset) theirs
    WHERE _is_same_ground(ground, _ground_between(theirs.old_geom, theirs.new_geom))
    UNION ALL
    SELECT e.changeset, e.effective, mine.subject, format('changes %s, and rule %s tests the same value in both', theirs.subject, r.id), 3
    FROM rule r, steps, LATERAL (SELECT array_agg(v.subject) AS subjects, array_agg(v.word) AS words, array_agg(v.is_key) AS are_keys
      FROM _tested_values(r, layer_name, number, by_layer) v HAVING count(*) > 0) listed,
      LATERAL (SELECT * FROM later WHERE layer = ANY (r.layers || r.other_layers) AND listed.words IS NOT NULL OFFSET 0) e,
      _tested_values(r, e.layer, e.changeset, by_layer) theirs, unnest(subjects, words, are_keys) mine (subject, word, is_key)
    WHERE r.rule IN ('unique', 'references') AND layer_name = ANY (r.layers || r.other_layers)
      AND mine.word = theirs.word AND (r.rule = 'unique' OR mine.is_key <> theirs.is_key))
  SELECT met.changeset, met.effective, met.subject, met.how INTO other, due, subject, how
  FROM met ORDER BY met.effective DESC, met.changeset DESC, met.rank, met.subject LIMIT 1;
END
$$;

-- Puts what a changeset did to a register into force. Without a date it has held since the beginning, and gets no row.
-- If it `is_past`, from before the layer became a register, it has held at most since the changes that it depends on.
CREATE OR REPLACE FUNCTION _enact(layer_name text, number bigint, is_past boolean) RETURNS void
LANGUAGE plpgsql :planned AS $$
DECLARE
  own changeset := (SELECT c FROM changeset c WHERE id = number);
  day date := CASE WHEN own.undoes IS NULL THEN own.effective ELSE (SELECT effective FROM _enactment WHERE layer = layer_name AND changeset = own.undoes) END;
  obstacle record := _obstacle(layer_name, number, coalesce(day, '-infinity'), 0);
  undone bigint;
BEGIN
  IF obstacle.other IS NOT NULL AND NOT (is_past AND own.effective IS NULL) THEN
    PERFORM _fail('effective-order',
      format('%s would change %s %s, but changeset %s%s %s on %s', CASE WHEN is_past THEN 'changeset ' || number ELSE 'this' END, obstacle.subject,
        coalesce('on ' || to_char(day, 'YYYY-MM-DD'), 'from the beginning'), obstacle.other,
        (SELECT ' (' || left(record, 60) || ')' FROM changeset WHERE id = obstacle.other), obstacle.how, to_char(obstacle.due, 'YYYY-MM-DD')),
      CASE WHEN is_past THEN 'Nothing was changed. Export the layer, import that as a new one, and make that the register.'
        WHEN own.undoes IS NOT NULL THEN 'An undo has the date of what it undoes. Undo the later deed first, or enter the correction as a new one.'
        ELSE format('Give it the date %s or a later one. Or undo the later deed, enter this one, and enter that again.', to_char(obstacle.due, 'YYYY-MM-DD')) END,
      obstacle.subject);
  END IF;
  day := coalesce(obstacle.due, day);
  IF day IS NULL THEN
    RETURN;
  END IF;
  IF NOT _is_deed(number) THEN
    SELECT CASE WHEN NOT is_reversal THEN member END INTO undone
    FROM _undo_family(number) JOIN _enactment e ON e.layer = layer_name AND e.changeset = member WHERE e.voided_by IS NULL ORDER BY member DESC LIMIT 1;
    -- The two cancel out, unless a deed of the same day has come between them.
    UPDATE _enactment SET voided_by = number
    WHERE layer = layer_name AND changeset = undone AND (_obstacle(layer_name, number, effective - 1, undone)).other IS NULL RETURNING changeset INTO undone;
  END IF;
  INSERT INTO _enactment VALUES (layer_name, number, day, CASE WHEN undone IS NOT NULL THEN number END)
  ON CONFLICT (layer, changeset) DO UPDATE SET effective = excluded.effective;
END
$$;

-- `number` is the changeset that gives the key to the feature, or null in a draft.
CREATE OR REPLACE FUNCTION _refuse_retired_key(subject bigint, layer_name text, wanted text, number bigint) RETURNS void
LANGUAGE plpgsql :planned AS $$
BEGIN
  PERFORM _fail('key-retired',
    format('%s/%s %s', layer_name, wanted, CASE WHEN h.changeset = number THEN 'is retired by this changeset' ELSE 'was retired in changeset ' || h.changeset END),
    'A register never gives a number twice. Choose another key, or leave it out to get the next.', layer_name || '/' || wanted)
  FROM _history h WHERE h.layer = layer_name AND h.key = wanted AND h.change = 'deleted' AND h.feature <> subject
    AND NOT EXISTS (SELECT FROM _history WHERE feature = h.feature AND changeset > h.changeset) AND _is_deed(h.changeset);
END
$$;

-- Requires: the lock is held, and all of the newest changeset is written. Every route that writes a register ends with this.
CREATE OR REPLACE FUNCTION _keep_registers(number bigint) RETURNS void
LANGUAGE plpgsql :planned AS $$
DECLARE
  register text;
BEGIN
  FOR register IN
    SELECT name FROM layer WHERE is_register AND (SELECT NOT :altersschema FROM changeset WHERE id = number)
      AND EXISTS (SELECT FROM _history WHERE changeset = number AND layer || '' = name AND change <> 'adjusted' OFFSET 0) ORDER BY position
  LOOP
    UPDATE changeset SET effective = (time AT TIME ZONE 'UTC')::date WHERE id = number AND effective IS NULL AND undoes IS NULL;
    IF _is_deed(number) THEN
      PERFORM _refuse_retired_key(feature, layer, key, number) FROM _history WHERE changeset = number AND layer || '' = register AND change = 'created';
    END IF;
    PERFORM _enact(register, number, false);
  END LOOP;
END
$$;

-- Gives a new register the dates of its past.
CREATE OR REPLACE FUNCTION _enact_past(layer_name text) RETURNS void
LANGUAGE plpgsql :hashed AS $$
DECLARE
  past record;
BEGIN
  FOR past IN
    SELECT id, pruned FROM changeset WHERE id >= (SELECT min(id) FROM changeset WHERE effective IS NOT NULL) AND NOT :altersschema AND kind <> 'repair'
      AND id IN (SELECT changeset FROM feature_change WHERE layer = layer_name AND change <> 'adjusted') ORDER BY id
  LOOP
    PERFORM _enact(layer_name, past.id, true);
    IF past.pruned IS NOT NULL AND EXISTS (SELECT FROM _enactment WHERE layer = layer_name) THEN
      PERFORM _fail('history-pruned', format('layer "%s" cannot become a register: changeset %s has a date, and the states before it have been pruned', layer_name, past.id),
        'Export the layer, import that as a new one, and make that the register.');
    END IF;
  END LOOP;
END
$$;
