-- The features that have retired, with the days on which they began and ended.

-- Internal: the changeset that made a feature. An undo that only brought it back does not count.
CREATE OR REPLACE FUNCTION _maker(subject bigint) RETURNS bigint
LANGUAGE plpgsql STABLE :planned AS $$
BEGIN
  RETURN coalesce((SELECT max(changeset) FROM _history WHERE feature = subject AND change = 'created' AND _is_deed(changeset)), 1);
END
$$;

-- Internal: the features that a deed has ended, as they last were. The view retired_LAYER has those of a register.
CREATE OR REPLACE VIEW _retired AS
SELECT h.feature AS id, h.layer, h.key, h.geom,
  _in_later_fields(h.properties, (SELECT _field_steps(:always) AS steps) -> h.layer, h.changeset) AS properties,
  (SELECT e.effective FROM _enactment e WHERE e.layer = h.layer AND e.changeset = _maker(h.feature)) AS created_on,
  (SELECT e.effective FROM _enactment e WHERE e.layer = h.layer AND e.changeset = h.changeset) AS retired_on,
  _maker(h.feature) AS created_in, h.changeset AS retired_in
FROM history h
WHERE h.change = 'deleted' AND _is_deed(h.changeset)
  AND NOT EXISTS (SELECT FROM history later WHERE later.feature = h.feature AND later.changeset > h.changeset);
