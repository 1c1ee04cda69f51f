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

-- The features and placements at a draft's base, with its own rows from `lowest` up: 1 for none, 0 for its after-images, and -1 for what SQL has written too.
-- `bounds` has an index in each part, and all conditions stand outside the union, so that a join can use those indexes.
-- The body is text, and so holds on to no table.
CREATE OR REPLACE FUNCTION _draft_state(wanted bigint, lowest integer)
RETURNS TABLE (id bigint, layer text, key text, version integer, properties jsonb, geom geometry, properties_text text,
  loans double precision[], seal bigint, curves jsonb, curved geometry, bounds geometry)
LANGUAGE sql STABLE AS $$
  SELECT id, layer, key, version, properties, geom, properties_text, loans, seal, curves, curved, bounds FROM (
    SELECT id, layer, key, version, properties, geom, properties_text, loans, seal, curves, curved, geom AS bounds,
      true AS is_there, NULL::bigint AS draft, 1::bigint AS rank, 9223372036854775807 AS until FROM :own.feature
    :placements
    UNION ALL
    SELECT feature, layer, key, version - (change = 'updated')::integer, properties, geom, properties_text, loans, NULL::bigint, curves, curved, geom,
      pieces IS NULL AND change <> 'created', NULL::bigint, 1::bigint, changeset FROM :own._history
    UNION ALL
    SELECT feature, layer, key, version - (change = 'updated')::integer, properties, :drafts._past_geometry(feature, changeset), properties_text,
      loans, NULL::bigint, curves, curved, bounds, pieces IS NOT NULL, NULL::bigint, 1::bigint, changeset FROM :own._history
    UNION ALL
    SELECT id, layer, key, version, properties, geom, properties_text, loans, seal, curves, curved, geom,
      until BETWEEN lowest AND 0 AND change <> 'deleted', draft, until, NULL::bigint FROM :own._draft_feature) state
  WHERE is_there AND (draft = wanted OR until > (SELECT base FROM :own.draft WHERE id = wanted))
    AND NOT EXISTS (SELECT FROM :own._history sooner
      WHERE sooner.feature = state.id AND sooner.changeset > (SELECT base FROM :own.draft WHERE id = wanted) AND sooner.changeset < state.until)
    AND NOT EXISTS (SELECT FROM :own._draft_feature own
      WHERE own.id = state.id AND own.draft = wanted AND own.until BETWEEN lowest AND 0 AND own.until < state.rank)
$$;

CREATE OR REPLACE VIEW feature WITH (security_invoker) AS
SELECT id, layer, key, version, properties, geom, properties_text, loans, seal, curves, curved FROM _draft_state(_draft(), 0) WHERE layer IS NOT NULL;

CREATE OR REPLACE VIEW _history WITH (security_invoker) AS
SELECT id AS feature, until AS changeset, change, layer, key, version, properties, properties_text, geom, loans, curves, curved,
  NULL::integer[] AS pieces, NULL::integer AS geom_size, NULL::geometry AS bounds, NULL::jsonb AS trace, NULL::bytea AS checksum
FROM :own._draft_feature WHERE draft = _draft() AND until > 0;

-- It has every column of the dataset's table, and those that a draft keeps can be updated.
DO $$ BEGIN
  EXECUTE format('CREATE OR REPLACE VIEW changeset WITH (security_invoker) AS SELECT %s FROM :own._draft_changeset WHERE draft = _draft()', (
    SELECT string_agg(concat(CASE WHEN kept.attname IS NULL THEN format('NULL::%s AS ', format_type(a.atttypid, NULL)) END, quote_ident(a.attname)), ', ' ORDER BY a.attnum)
    FROM pg_attribute a LEFT JOIN pg_attribute kept ON kept.attrelid = ':own._draft_changeset'::regclass AND kept.attname = nullif(a.attname, 'draft')
    WHERE a.attrelid = ':own.changeset'::regclass AND a.attnum > 0 AND NOT a.attisdropped));
END $$;

-- All drafts count keys on the dataset's counter. For a layer that a draft has made they count on from each other's keys.
CREATE OR REPLACE FUNCTION _last_key(layer_name text) RETURNS bigint
LANGUAGE plpgsql STABLE :planned AS $$
BEGIN
  RETURN greatest((SELECT last_key FROM :own.layer WHERE name = layer_name), (
    SELECT max(key::bigint) FROM :own._draft_feature WHERE layer = layer_name AND key ~ '^[1-9][0-9]{0,14}$' AND EXISTS (
      SELECT FROM :own.draft WHERE id = _draft() AND NOT layers @? format('$[*] ? (@.name == "%s" && exists(@.position))', layer_name)::jsonpath)), 0);
END
$$;

-- The draft has its own layers and fields. How a layer takes writes is as the dataset has it now.
CREATE OR REPLACE VIEW layer WITH (security_invoker) AS
SELECT made.* FROM :own.draft d, jsonb_array_elements(d.layers) WITH ORDINALITY listed (l, n), jsonb_populate_record(CAST(NULL AS :own.layer),
  coalesce((SELECT to_jsonb(stored) FROM :own.layer stored WHERE name = l ->> 'name'), '{"is_adaptive": false, "is_closed": false, "is_register": false}')
  || jsonb_build_object('name', l -> 'name', 'position', n, 'numeric_keys', l -> 'numericKeys', 'last_key', _last_key(l ->> 'name'),
    'geometry_type', coalesce(l ->> 'geometryType', 'any'), 'source', l #> '{derivation,source}', 'source_field', l #> '{derivation,fields,0}',
    'further_fields', coalesce(l #> '{derivation,fields}', '[]') - 0, 'is_dropped', coalesce(l #> '{derivation,isDropped}', 'false'))) made
WHERE d.id = _draft();

CREATE OR REPLACE VIEW field WITH (security_invoker) AS
SELECT l ->> 'name' AS layer, n::integer AS position, f ->> 'name' AS name, f ->> 'type' AS type, f ->> 'column' AS column_name, false AS is_indexed
FROM :own.draft d, jsonb_array_elements(d.layers) l, jsonb_array_elements(l -> 'fields') WITH ORDINALITY listed (f, n) WHERE d.id = _draft();

-- The dataset's row as the draft has it: with the draft's last changeset, and no rules or protection.
-- The primitives that an edit builds in memory have ids below the counters, and so count as stored.
CREATE OR REPLACE FUNCTION _as_seen(dataset jsonb) RETURNS jsonb
LANGUAGE plpgsql STABLE :planned AS $$
BEGIN
  RETURN dataset || (
    SELECT jsonb_build_object('changeset', changeset, 'draft', jsonb_build_object('id', id, 'name', name, 'base', base, 'status', status),
      'last_rule', 0, 'protection', NULL, 'last_node', 1e9::integer, 'last_edge', 1e9::integer, 'last_face', 1e9::integer)
    FROM :own.draft WHERE id = _draft());
END
$$;
