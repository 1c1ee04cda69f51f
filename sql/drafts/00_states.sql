-- The schema topodraft_NAME comes with a dataset's first draft. A transaction that works in a draft has it first on its search path,
-- and so finds the draft's features, layers and history under the names of the dataset's. :own is the dataset's schema.
-- It holds no data, and anyone may use it, since all in it runs with the caller's rights.

-- The draft that the transaction works in.
CREATE OR REPLACE FUNCTION _draft() RETURNS bigint
LANGUAGE sql STABLE
RETURN nullif(current_setting('topostore.draft', true), '')::bigint;

CREATE OR REPLACE FUNCTION _past_geometry(wanted bigint, before bigint) RETURNS geometry
LANGUAGE plpgsql STABLE AS $$
BEGIN
  RETURN (SELECT geom FROM :own.history WHERE feature = wanted AND changeset = before);
END
$$;

-- The features and placements at a draft's base, and `with_own` as the draft has left them. `bounds` has an index in each part.
-- All conditions stand outside the union, so that a join can use those indexes. The body is text, and so holds on to no table.
CREATE OR REPLACE FUNCTION _draft_state(wanted bigint, with_own boolean)
RETURNS TABLE (id bigint, layer text, key text, version integer, properties jsonb, geom geometry, properties_text text,
  loans double precision[], seal bigint, curves jsonb, curved geometry, bounds geometry)
LANGUAGE sql STABLE AS $$
  SELECT id, layer, key, version, properties, geom, properties_text, loans, seal, curves, curved, bounds FROM (
    SELECT id, layer, key, version, properties, geom, properties_text, loans, seal, curves, curved, geom AS bounds,
      true AS is_there, NULL::bigint AS draft, 9223372036854775807 AS until FROM :own.feature
    :placements
    UNION ALL
    SELECT feature, layer, key, version - (change = 'updated')::integer, properties, geom, properties_text, loans, NULL::bigint, curves, curved, geom,
      pieces IS NULL AND change <> 'created', NULL::bigint, changeset FROM :own._history
    UNION ALL
    SELECT feature, layer, key, version - (change = 'updated')::integer, properties, :drafts._past_geometry(feature, changeset), properties_text,
      loans, NULL::bigint, curves, curved, bounds, pieces IS NOT NULL, NULL::bigint, changeset FROM :own._history
    UNION ALL
    SELECT id, layer, key, version, properties, geom, properties_text, loans, seal, curves, curved, geom,
      with_own AND until = 0 AND change <> 'deleted', draft, NULL::bigint FROM :own._draft_feature) state
  WHERE is_there AND (draft = wanted OR until > (SELECT base FROM :own.draft WHERE id = wanted))
    AND NOT EXISTS (SELECT FROM :own._history sooner
      WHERE sooner.feature = state.id AND sooner.changeset > (SELECT base FROM :own.draft WHERE id = wanted) AND sooner.changeset < state.until)
    AND NOT EXISTS (SELECT FROM :own._draft_feature own
      WHERE own.id = state.id AND own.draft = wanted AND own.until = 0 AND state.draft IS NULL AND with_own)
$$;
