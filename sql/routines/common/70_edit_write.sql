-- Internal: how an edit writes. Its arguments and result may change in any release.

-- Waits for the dataset's one lock, which the transaction then holds, and tells what was committed since a changeset.
CREATE OR REPLACE FUNCTION _edit_lock(dataset_name text, since bigint) RETURNS text
LANGUAGE plpgsql :planned AS $$
DECLARE
  locked topostore.dataset;
BEGIN
  SELECT * INTO locked FROM topostore.dataset WHERE name = dataset_name FOR NO KEY UPDATE;
  RETURN json_build_object(
    'dataset', CASE WHEN FOUND THEN to_json(locked) END,
    'schema', to_regnamespace(current_schema())::oid,
    'lastKeys', (SELECT json_agg(json_build_array(name, last_key)) FROM layer),
    'footprints', (SELECT json_agg(footprint) FROM changeset WHERE id > since));
END
$$;

-- Each geometry of a difference is a stretch of one byte string.
CREATE OR REPLACE FUNCTION _edit_geometry(wkb bytea, span integer[]) RETURNS geometry
LANGUAGE sql IMMUTABLE
RETURN ST_GeomFromEWKB(substring(wkb FROM span[1] + 1 FOR span[2]));

-- Requires: the lock is held. Gives a bulk changeset its row, and sets ids aside for the features that it will load.
CREATE OR REPLACE FUNCTION _begin_changeset(dataset_name text, entry jsonb) RETURNS void
LANGUAGE plpgsql AS $$
BEGIN
  UPDATE topostore.dataset SET changeset = (entry -> 'id')::bigint, last_feature = last_feature + coalesce((entry -> 'loaded')::bigint, 0)
  WHERE name = dataset_name;
  INSERT INTO changeset SELECT * FROM jsonb_populate_record(NULL::changeset, entry || jsonb_build_object('time', clock_timestamp()));
END
$$;

-- Keeps features as they are now, before a changeset writes them. Of one that it writes twice, the first state stays.
CREATE OR REPLACE FUNCTION _keep_history(number bigint, ids bigint[], changes text[], layers text[], keys text[], versions integer[]) RETURNS void
LANGUAGE plpgsql :planned AS $$
BEGIN
  INSERT INTO _history AS h SELECT state.*, :statechecksum FROM (
    SELECT r.id AS feature, number AS changeset, r.change, r.layer, r.key, r.version, f.properties, f.properties_text,
      CASE WHEN pieces IS NULL THEN f.geom END AS geom, f.loans, f.curves, f.curved, pieces,
      CASE WHEN pieces IS NOT NULL THEN pg_column_size(f.geom) END, CASE WHEN pieces IS NOT NULL THEN ST_Envelope(f.geom) END AS bounds, NULL::jsonb AS trace
    FROM unnest(ids, changes, layers, keys, versions) r (id, change, layer, key, version)
    LEFT JOIN feature f USING (id), LATERAL (
      SELECT CASE WHEN coalesce(pg_column_size(f.geom), 0) > 16000 AND NOT _needs_whole_history()
        AND NOT EXISTS (SELECT FROM _history WHERE feature = r.id AND changeset + 0 = number) THEN _keep_pieces(r.id, f.geom) END OFFSET 0) large (pieces)) state
  ON CONFLICT (feature, changeset) DO UPDATE SET version = excluded.version,
    change = CASE h.change WHEN 'adjusted' THEN excluded.change ELSE h.change END;
END
$$;

-- Requires: the lock is held, and the changeset has its row. Gives features new properties, and returns those that have changed by it.
-- A feature gets one new version in a changeset, however often it is written.
CREATE OR REPLACE FUNCTION _write_values(dataset_name text, number bigint, ids bigint[], jsons jsonb[], texts text[]) RETURNS bigint[]
LANGUAGE plpgsql :planned AS $$
DECLARE
  layers text[];
  keys text[];
  versions integer[];
BEGIN
  SELECT array_agg(id), array_agg(new_json), array_agg(new_text), array_agg(layer), array_agg(key), array_agg(version)
  INTO ids, jsons, texts, layers, keys, versions
  FROM (
    SELECT id, layer, key, new_json, new_text,
      version + (NOT EXISTS (SELECT FROM _history WHERE feature = id AND changeset + 0 = number AND change <> 'adjusted'))::integer AS version
    FROM unnest(ids, jsons, texts) given (id, new_json, new_text) JOIN feature USING (id)
    -- 1.5 equals 1.50, so equal properties are printed too.
    WHERE CASE WHEN properties <> new_json THEN true ELSE (properties::text, properties_text) IS DISTINCT FROM (new_json::text, new_text) END) changed;
  IF ids IS NULL THEN
    RETURN '{}';
  END IF;
  PERFORM _require_unaltered(dataset_name, ids);
  PERFORM _keep_history(number, ids, array_fill('updated'::text, ARRAY[cardinality(ids)]), layers, keys, versions);
  UPDATE feature f SET (version, properties, properties_text) = (n.version, n.properties, n.properties_text)
  FROM unnest(ids, versions, jsons, texts) n (id, version, properties, properties_text) WHERE f.id = n.id;
  PERFORM _record_values(ids, true);
  RETURN ids;
END
$$;

-- Requires: the lock is held. Writes one edit buffer, and returns the violations that it leaves. The first of a changeset brings its row.
-- A member of d is absent if it would be empty.
CREATE OR REPLACE FUNCTION _edit_write(dataset_name text, d jsonb, wkb bytea) RETURNS text
LANGUAGE plpgsql :planned AS $$
DECLARE
  number bigint := d -> 'changeset';
  written bigint[] := ARRAY(SELECT jsonb_path_query(d, '$.features[*].id')::bigint UNION ALL SELECT jsonb_array_elements(d -> 'goneFeatures')::bigint);
BEGIN
  PERFORM _require_unaltered(dataset_name, written);
  IF d ? 'row' THEN
    INSERT INTO changeset SELECT * FROM jsonb_populate_record(NULL::changeset, d -> 'row' || jsonb_build_object('time', clock_timestamp()));
  END IF;
  UPDATE topostore.dataset SET changeset = number, last_node = c.node, last_edge = c.edge, last_face = c.face, last_feature = c.feature
  FROM jsonb_to_record(d -> 'counters') c (node bigint, edge bigint, face bigint, feature bigint) WHERE name = dataset_name;
  IF d ? 'lastKeys' THEN
    UPDATE layer SET last_key = k.value FROM jsonb_to_recordset(d -> 'lastKeys') k (layer text, value bigint) WHERE name = k.layer;
  END IF;
  IF d ? 'descents' THEN
    INSERT INTO _descent SELECT DISTINCT number, parent, child FROM jsonb_to_recordset(d -> 'descents') r (parent text, child text);
  END IF;
  IF d ? 'history' THEN
    PERFORM _fail('key-exists', format('%s/%s is reserved: the draft "%s" has given that key', layer, key, (SELECT name FROM draft WHERE id = given.draft)),
      'Choose another key, or leave it out to get the next number.', layer || '/' || key)
    FROM jsonb_to_recordset(d -> 'history') r (id bigint, change text, layer text, key text) JOIN _draft_feature given USING (layer, key, change)
    WHERE change = 'created' AND until <= 0 AND given.id <> r.id;
    PERFORM _keep_history(number, array_agg(id), array_agg(change), array_agg(layer), array_agg(key), array_agg(version))
    FROM jsonb_to_recordset(d -> 'history') r (id bigint, change text, layer text, key text, version integer);
  END IF;

  IF d ? 'goneFeatures' THEN
    DELETE FROM feature WHERE id = ANY (ARRAY(SELECT jsonb_array_elements(d -> 'goneFeatures')::bigint));
  END IF;
  IF d ? 'features' THEN
    INSERT INTO feature SELECT id, layer, key, version, properties::jsonb, _edit_geometry(wkb, span), properties_text, loans, coalesce(seal, 0),
      curves, _edit_geometry(wkb, curved)
    FROM jsonb_to_recordset(d -> 'features')
      r (id bigint, layer text, key text, version integer, properties text, properties_text text, loans double precision[], span integer[], seal bigint,
        curves jsonb, curved integer[])
    ON CONFLICT (id) DO UPDATE SET (version, properties, properties_text, loans, geom, seal, curves, curved) = (
      excluded.version, excluded.properties, excluded.properties_text, excluded.loans,
      CASE WHEN d -> 'sameShapes' ? feature.id::text THEN feature.geom ELSE excluded.geom END,
      CASE WHEN d -> 'sameShapes' ? feature.id::text THEN feature.seal ELSE excluded.seal END,
      CASE WHEN d -> 'sameShapes' ? feature.id::text THEN feature.curves ELSE excluded.curves END,
      CASE WHEN d -> 'sameShapes' ? feature.id::text THEN feature.curved ELSE excluded.curved END);
  END IF;
  PERFORM _record_values(written, d ? 'history');
  IF d -> 'isPlanar' THEN
    RETURN _edit_write_primitives(d, wkb);
  END IF;
  RETURN NULL;
END
$$;

-- Locks and writes, if the lock is free, the dataset is still as the edit has seen it, and no rule finds anything.
-- Otherwise it returns false and has written nothing, so a COMMIT may follow either way. Who holds the lock already has no `seen`.
CREATE OR REPLACE FUNCTION _edit_at_once(dataset_name text, seen xid, seen_schema oid, d jsonb, wkb bytea) RETURNS boolean
LANGUAGE plpgsql AS $$
BEGIN
  PERFORM FROM topostore.dataset WHERE name = dataset_name AND (seen IS NULL OR xmin = seen) FOR NO KEY UPDATE SKIP LOCKED;
  IF NOT FOUND OR to_regnamespace(current_schema())::oid IS DISTINCT FROM seen_schema THEN
    RETURN false;
  END IF;
  IF NOT d ? 'inspection' THEN
    PERFORM _edit_write(dataset_name, d, wkb);
    RETURN true;
  END IF;
  BEGIN
    IF _edit_write(dataset_name, d, wkb)::jsonb <> '[]' THEN
      RAISE SQLSTATE 'TS003';
    END IF;
  EXCEPTION WHEN SQLSTATE 'TS003' THEN
    RETURN false;
  END;
  RETURN true;
END
$$;
