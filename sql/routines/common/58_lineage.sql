-- Which feature came from which.

CREATE OR REPLACE VIEW lineage AS
SELECT d.changeset, d.parent, d.child,
  (SELECT family.is_reversal FROM _undo_family(d.changeset) family (member, is_reversal) ORDER BY family.member DESC LIMIT 1) AS undone
FROM _descent d;

-- Internal: whether an area has taken more from another than two surveys of one boundary differ by.
CREATE OR REPLACE FUNCTION _inherits(parent bigint, child bigint, number bigint, takes_any boolean) RETURNS boolean
LANGUAGE plpgsql STABLE SET search_path FROM CURRENT AS $$
DECLARE
  giver record := _transition(parent, number);
  taker record := _transition(child, number);
  lost geometry := _ground_less(giver.old_geom, giver.new_geom);
  passed geometry := CASE WHEN lost IS NOT NULL THEN _common_ground(lost, _ground_less(taker.new_geom, taker.old_geom)) END;
BEGIN
  RETURN passed IS NOT NULL AND (takes_any OR ST_Area(passed) >= least(ST_Area(giver.old_geom), ST_Area(taker.new_geom)) / 100
    OR NOT ST_IsEmpty(ST_Buffer(passed, CASE WHEN :projected THEN -0.5 ELSE -5e-6 END)));
END
$$;

-- Internal: records the lineage of the ground that has changed hands within a layer: that of an area which the newest changeset
-- has deleted, and that which has gone to a new area or to one of the `takers`. A boundary that has merely moved makes none.
CREATE OR REPLACE FUNCTION _trace_ground(number bigint, takers bigint[]) RETURNS void
LANGUAGE plpgsql :planned AS $$
BEGIN
  INSERT INTO _descent
  SELECT DISTINCT number, pair.layer || '/' || pair.parent_key, pair.layer || '/' || pair.child_key FROM (
    SELECT p.layer, p.feature AS parent, p.key AS parent_key, c.feature AS child, c.key AS child_key
    FROM _history p, LATERAL (
      SELECT h.feature, h.key FROM feature f JOIN _history h ON h.feature = f.id AND h.changeset + 0 = number
      WHERE f.geom && coalesce(p.bounds, p.geom) AND f.layer || '' = p.layer AND h.change <> 'adjusted' OFFSET 0) c
    WHERE p.changeset = number AND p.change = 'deleted'
    UNION
    SELECT c.layer, p.feature, p.key, c.feature, c.key
    FROM _history c JOIN feature f ON f.id = c.feature, LATERAL (
      SELECT h.feature, h.key FROM _history h
      WHERE (h.geom && f.geom OR h.pieces IS NOT NULL AND h.bounds && f.geom)
        AND h.changeset + 0 = number AND h.layer || '' = c.layer AND h.change = 'updated' OFFSET 0) p
    WHERE c.changeset = number AND (c.change = 'created' OR c.feature = ANY (takers))) pair
  WHERE pair.parent <> pair.child AND (SELECT source IS NULL FROM layer WHERE name = pair.layer)
    AND _inherits(pair.parent, pair.child, number, pair.child = ANY (takers))
  ON CONFLICT DO NOTHING;
END
$$;

-- Internal: the feature that has a name, or else the last that had it.
CREATE OR REPLACE FUNCTION _bearer(subject text) RETURNS bigint
LANGUAGE plpgsql STABLE :planned AS $$
DECLARE
  layer_name text := split_part(subject, '/', 1);
  wanted text := substr(subject, length(layer_name) + 2);
  found_id bigint := coalesce(
    (SELECT id FROM feature WHERE layer = layer_name AND key = wanted),
    (SELECT feature FROM _history WHERE layer = layer_name AND key = wanted ORDER BY changeset DESC, feature DESC LIMIT 1));
BEGIN
  IF found_id IS NULL THEN
    PERFORM _fail('unknown-feature', format('there has never been a feature %s', subject),
      'Write LAYER/KEY. The view feature_change has all keys, past and present.', subject);
  END IF;
  RETURN found_id;
END
$$;

-- Internal: the parents or the children of a feature, by changesets from `first` to `last` that stand.
-- One changeset may end a feature and give its key to another. Then the first is the parent, and the second the child.
CREATE OR REPLACE FUNCTION _next_of_kin(subject bigint, is_upwards boolean, first bigint, last bigint)
RETURNS TABLE (id bigint, name text, number bigint)
LANGUAGE plpgsql STABLE ROWS 3 :planned AS $$
BEGIN
  FOR id, name, number IN
    SELECT CASE WHEN is_upwards THEN parent.id ELSE child.id END, CASE WHEN is_upwards THEN l.parent ELSE l.child END, l.changeset
    FROM _history own, LATERAL (
      SELECT * FROM lineage WHERE is_upwards AND changeset = own.changeset AND child = own.layer || '/' || own.key
      UNION ALL SELECT * FROM lineage WHERE NOT is_upwards AND changeset = own.changeset AND parent = own.layer || '/' || own.key OFFSET 0) l,
    LATERAL (
      SELECT feature FROM _history WHERE layer = own.layer AND key = substr(l.parent, length(own.layer) + 2) AND changeset + 0 = l.changeset
      ORDER BY change = 'created' LIMIT 1) parent (id),
    LATERAL (
      SELECT feature FROM _history WHERE layer = own.layer AND key = substr(l.child, length(own.layer) + 2) AND changeset + 0 = l.changeset
      ORDER BY change = 'deleted' LIMIT 1) child (id)
    WHERE own.feature = subject AND own.changeset + 0 BETWEEN first AND last AND NOT l.undone
      AND subject = CASE WHEN is_upwards THEN child.id ELSE parent.id END
  LOOP
    IF substring(name FROM '/(.*)') !~ :remainder THEN
      RETURN NEXT;
    ELSE
      -- A remainder only holds ground between two saves.
      RETURN QUERY SELECT k.id, k.name, greatest(k.number, _next_of_kin.number)
      FROM _next_of_kin(id, is_upwards, CASE WHEN is_upwards THEN first ELSE number + 1 END, CASE WHEN is_upwards THEN number - 1 ELSE last END) k
      WHERE k.id <> subject;
    END IF;
  END LOOP;
END
$$;

-- Internal: each link among the ancestors or the descendants of a feature, at the fewest steps from it.
-- What a parent took in after it had given ground is no ancestor of that ground, so a path goes one way in time.
CREATE OR REPLACE FUNCTION _kin(subject bigint, is_upwards boolean) RETURNS TABLE (id bigint, name text, via bigint, number bigint, steps integer)
LANGUAGE plpgsql STABLE SET search_path FROM CURRENT AS $$
DECLARE
  ids bigint[] := ARRAY[subject];
  numbers bigint[] := ARRAY[NULL::bigint];
  reached bigint[];
  times bigint[];
  seen text[] := '{}';
BEGIN
  steps := 0;
  WHILE ids <> '{}' LOOP
    SELECT steps + 1, '{}', '{}' INTO steps, reached, times;
    FOR id, name, via, number IN
      SELECT k.id, k.name, f.id, k.number FROM unnest(ids, numbers) f (id, number),
        _next_of_kin(f.id, is_upwards, coalesce(CASE WHEN NOT is_upwards THEN f.number END, 0), coalesce(CASE WHEN is_upwards THEN f.number END, :always)) k
      WHERE k.id <> subject AND concat_ws(' ', k.id, f.id, k.number) NOT IN (SELECT unnest(seen)) GROUP BY 1, 2, 3, 4 ORDER BY 4, 1, 3
    LOOP
      seen := seen || concat_ws(' ', id, via, number);
      reached := reached || id;
      times := times || number;
      RETURN NEXT;
    END LOOP;
    SELECT reached, times INTO ids, numbers;
  END LOOP;
END
$$;

-- The 'ancestors' or the 'descendants' of a feature, which may be retired, nearest first. `changeset` made the last step to each.
CREATE OR REPLACE FUNCTION lineage_of(subject text, direction text) RETURNS TABLE (feature text, steps integer, changeset bigint, effective date)
LANGUAGE plpgsql STABLE STRICT :planned AS $$
BEGIN
  IF direction NOT IN ('ancestors', 'descendants') THEN
    PERFORM _fail('invalid-argument', format('"%s" is no direction', direction), 'Give ''ancestors'' or ''descendants''.');
  END IF;
  RETURN QUERY
  SELECT k.name, k.steps, k.number, coalesce(c.effective, (c.time AT TIME ZONE 'UTC')::date)
  FROM (SELECT DISTINCT ON (k.id) k.* FROM _kin(_bearer(subject), direction = 'ancestors') k ORDER BY k.id, k.steps, k.number) k
  JOIN changeset c ON c.id = k.number ORDER BY k.steps, k.number, k.id;
END
$$;
