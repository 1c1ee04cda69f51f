-- How an edit writes a draft. The functions that have the names of the dataset's take the same arguments.

CREATE OR REPLACE FUNCTION _lock_draft() RETURNS void
LANGUAGE plpgsql :planned AS $$
DECLARE
  locked record;
BEGIN
  SELECT name, status, closed INTO locked FROM :own.draft WHERE id = _draft() FOR NO KEY UPDATE;
  IF locked.closed IS NOT NULL THEN
    PERFORM _fail('draft-closed', format('the draft "%s" has been %s', locked.name, locked.status), 'Make a new one with "topostore draft create".');
  END IF;
END
$$;

CREATE OR REPLACE FUNCTION _edit_lock(dataset_name text, since bigint) RETURNS text
LANGUAGE plpgsql :planned AS $$
BEGIN
  PERFORM _lock_draft();
  RETURN json_build_object('dataset', (SELECT _as_seen(to_jsonb(d)) FROM topostore.dataset d WHERE name = dataset_name));
END
$$;

-- Takes the dataset's lock, and gives the last id of a feature and the last key of each layer.
CREATE OR REPLACE FUNCTION _reserve(dataset_name text, layers text[]) RETURNS text
LANGUAGE plpgsql :planned AS $$
DECLARE
  last bigint;
BEGIN
  SELECT last_feature INTO last FROM topostore.dataset WHERE name = dataset_name FOR NO KEY UPDATE;
  RETURN json_build_array(last, (SELECT json_agg(json_build_array(name, _last_key(name))) FROM unnest(layers) name));
END
$$;

-- Requires: the dataset's lock is held. A key is free unless another feature has it in another draft, has got it in the dataset since the base,
-- or has retired with it from a register.
CREATE OR REPLACE FUNCTION _require_free(feature_id bigint, layer_name text, wanted text) RETURNS void
LANGUAGE plpgsql :planned AS $$
BEGIN
  PERFORM _fail('key-exists', format('%s/%s is reserved: the draft "%s" has given that key', layer, key, (SELECT name FROM :own.draft WHERE id = given.draft)),
    'Choose another key, or leave it out to get the next number.', layer || '/' || key)
  FROM :own._draft_feature given WHERE layer = layer_name AND key = wanted AND until <= 0 AND change = 'created' AND id <> feature_id
    AND NOT EXISTS (SELECT FROM :own._draft_feature gone WHERE gone.id = given.id AND gone.draft = _draft() AND until = -1 AND change = 'deleted');
  PERFORM _fail('key-exists', format('the dataset has got a feature %s/%s since the draft began', layer, key),
    'Choose another key, or get that feature with "topostore draft update".', layer || '/' || key)
  FROM :own.feature f WHERE layer = layer_name AND key = wanted AND id <> feature_id
    AND NOT EXISTS (SELECT FROM _draft_state(_draft(), 1) base WHERE base.id = f.id OFFSET 0);
  PERFORM :own._refuse_retired_key(feature_id, name, wanted, NULL) FROM :own.layer WHERE name = layer_name AND is_register;
END
$$;

CREATE OR REPLACE FUNCTION _begin_changeset(dataset_name text, entry jsonb) RETURNS void
LANGUAGE plpgsql :planned AS $$
BEGIN
  UPDATE :own.draft SET changeset = (entry -> 'id')::bigint WHERE id = _draft();
  INSERT INTO :own._draft_changeset SELECT * FROM jsonb_populate_record(CAST(NULL AS :own._draft_changeset), entry || jsonb_build_object(
    'draft', _draft(), 'time', clock_timestamp(), 'role', CASE entry ->> 'kind' WHEN 'sql' THEN entry ->> 'author' ELSE session_user::text END));
  PERFORM pg_notify('qgis', 'topo_' || dataset_name);
END
$$;

-- Also gives each feature an after-image, which is as yet what the feature was. An edit mends what SQL has written and could not be taken in.
CREATE OR REPLACE FUNCTION _keep_history(number bigint, ids bigint[], changes text[], layers text[], keys text[], versions integer[]) RETURNS void
LANGUAGE plpgsql :planned AS $$
BEGIN
  INSERT INTO :own._draft_feature AS h (id, draft, until, change, layer, key, version, properties, properties_text, geom, loans, curves, curved, seal)
  SELECT r.id, _draft(), until, r.change, r.layer, r.key, r.version, f.properties, f.properties_text, f.geom, f.loans, f.curves, f.curved, f.seal
  FROM unnest(ids, changes, layers, keys, versions) r (id, change, layer, key, version)
  LEFT JOIN LATERAL (SELECT * FROM _draft_state(_draft(), 0) s WHERE s.id = r.id OFFSET 0) f ON true, unnest(ARRAY[number, 0]) until
  ON CONFLICT (id, draft, until) DO UPDATE SET version = excluded.version,
    change = CASE WHEN h.change = 'adjusted' OR (h.until = 0 AND excluded.change <> 'adjusted') THEN excluded.change ELSE h.change END;
  DELETE FROM :own._draft_feature f USING unnest(ids, changes) r (id, change)
  WHERE f.id = r.id AND draft = _draft() AND until = -1 AND pending ? 'fault' AND r.change <> 'adjusted';
END
$$;

-- The same for the same shape. A ring that is drawn from a complex may start at any of its vertices.
CREATE OR REPLACE FUNCTION _outline(geom geometry) RETURNS bytea
LANGUAGE sql IMMUTABLE
RETURN ST_AsBinary(CASE WHEN :planar AND GeometryType(geom) IN ('POLYGON', 'MULTIPOLYGON') AND ST_Zmflag(geom) IN (0, 2) THEN ST_Normalize(geom) ELSE geom END);

-- Has each after-image say what all of the draft has done to the base. A feature that is as it was there has only another version.
CREATE OR REPLACE FUNCTION _compare_with_base(ids bigint[]) RETURNS void
LANGUAGE plpgsql :planned AS $$
BEGIN
  DELETE FROM :own._draft_feature own WHERE id = ANY (ids) AND draft + 0 = _draft() AND until = 0 AND change = 'deleted'
    AND NOT EXISTS (SELECT FROM _draft_state(_draft(), 1) base WHERE base.id = own.id OFFSET 0);
  UPDATE :own._draft_feature own SET change = coalesce((
    SELECT CASE WHEN (base.properties::text, base.properties_text, _outline(base.geom), base.curves)
      IS DISTINCT FROM (own.properties::text, own.properties_text, _outline(own.geom), own.curves) THEN 'updated' ELSE 'adjusted' END
    FROM _draft_state(_draft(), 1) base WHERE base.id = own.id), 'created')
  WHERE id = ANY (ids) AND draft + 0 = _draft() AND until = 0 AND change IN ('created', 'updated');
END
$$;

CREATE OR REPLACE FUNCTION _write_values(dataset_name text, number bigint, ids bigint[], jsons jsonb[], texts text[]) RETURNS bigint[]
LANGUAGE plpgsql :planned AS $$
DECLARE
  changed record;
BEGIN
  SELECT array_agg(given.id) AS ids, array_agg(new_json) AS jsons, array_agg(new_text) AS texts, array_agg(layer) AS layers, array_agg(key) AS keys,
    array_agg(version + 1) AS versions, array_agg('updated'::text) AS changes INTO changed
  FROM unnest(ids, jsons, texts) given (id, new_json, new_text), LATERAL (SELECT * FROM feature f WHERE f.id = given.id OFFSET 0) f
  WHERE (properties::text, properties_text) IS DISTINCT FROM (new_json::text, new_text);
  PERFORM _keep_history(number, changed.ids, changed.changes, changed.layers, changed.keys, changed.versions);
  UPDATE :own._draft_feature f SET (properties, properties_text) = (n.properties, n.properties_text)
  FROM unnest(changed.ids, changed.jsons, changed.texts) n (id, properties, properties_text) WHERE f.id = n.id AND draft = _draft() AND until = 0;
  PERFORM _compare_with_base(changed.ids);
  RETURN coalesce(changed.ids, '{}');
END
$$;

-- Requires: the draft's lock is held, and the dataset's too if the buffer makes features.
CREATE OR REPLACE FUNCTION _edit_write(dataset_name text, d jsonb, wkb bytea) RETURNS text
LANGUAGE plpgsql :planned AS $$
DECLARE
  number bigint := d -> 'changeset';
  history jsonb := coalesce(d -> 'history', '[]') || coalesce(d -> 'placementHistory', '[]');
  written record;
BEGIN
  IF d ? 'row' THEN
    PERFORM _begin_changeset(dataset_name, d -> 'row');
  END IF;
  IF d ? 'descents' THEN
    UPDATE :own._draft_changeset SET lineage = coalesce(lineage, '[]') || (d -> 'descents') WHERE draft = _draft() AND id = number;
  END IF;
  IF history @? '$[*] ? (@.change == "created")' THEN
    UPDATE topostore.dataset SET last_feature = greatest(last_feature, (d #> '{counters,feature}')::bigint) WHERE name = dataset_name;
    UPDATE :own.layer SET last_key = greatest(last_key, k.value) FROM jsonb_to_recordset(d -> 'lastKeys') k (layer text, value bigint) WHERE name = k.layer;
  END IF;
  SELECT array_agg(id) AS ids, array_agg(change) AS changes, array_agg(layer) AS layers, array_agg(nullif(key, '')) AS keys, array_agg(version) AS versions
  INTO written FROM jsonb_to_recordset(history) r (id bigint, change text, layer text, key text, version integer);
  PERFORM _keep_history(number, written.ids, written.changes, written.layers, written.keys, written.versions);
  UPDATE :own._draft_feature f SET (properties, properties_text, loans) = (r.properties::jsonb, r.properties_text, r.loans),
    geom = CASE WHEN is_same THEN f.geom ELSE _edit_geometry(wkb, r.span) END, seal = CASE WHEN is_same THEN f.seal ELSE r.seal END,
    curves = CASE WHEN is_same THEN f.curves ELSE r.curves END, curved = CASE WHEN is_same THEN f.curved ELSE _edit_geometry(wkb, r.curved) END
  FROM jsonb_to_recordset(coalesce(d -> 'features', '[]') || coalesce(d -> 'placements', '[]') || jsonb_path_query_array(history, '$[*] ? (@.change == "deleted")'))
      r (id bigint, properties text, properties_text text, loans double precision[], span integer[], seal bigint, curves jsonb, curved integer[]),
    LATERAL (SELECT d -> 'sameShapes' ? r.id::text) same (is_same)
  WHERE f.id = r.id AND draft = _draft() AND until = 0;
  PERFORM _compare_with_base(written.ids);
  PERFORM _require_free(id, layer, key) FROM jsonb_to_recordset(d -> 'history') r (id bigint, change text, layer text, key text) WHERE change = 'created';
  RETURN NULL;
END
$$;
