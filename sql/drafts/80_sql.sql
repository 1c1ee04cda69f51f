-- How SQL writes a draft. A trigger cannot call the kernel, so each write waits as a row of its own until topostore next reads the draft.

CREATE OR REPLACE FUNCTION _layer_of_view(wanted bigint, view_name text) RETURNS text
LANGUAGE plpgsql STABLE AS $$
BEGIN
  RETURN (SELECT l ->> 'name' FROM :own.draft, jsonb_array_elements(layers) l WHERE id = wanted AND l ->> 'view' = view_name);
END
$$;

-- The fields in whose columns two rows of a view differ, as the argument `changes` of _with_values.
CREATE OR REPLACE FUNCTION _given_values(layer_name text, subject text, old_row jsonb, new_row json) RETURNS jsonb
LANGUAGE plpgsql AS $$
DECLARE
  given record;
  changes jsonb := '{}';
BEGIN
  FOR given IN
    SELECT f.name, f.type, c.value, _spell(f.type, c.value) AS spelt FROM json_each(new_row) c JOIN field f ON f.layer = layer_name AND f.column_name = c.key
    WHERE c.value::jsonb::text <> coalesce(old_row -> c.key, 'null')::text
  LOOP
    IF given.spelt IS NULL THEN
      PERFORM _fail('value-mismatch', format('the field "%s" of layer "%s" is of type %s, and cannot hold %s', given.name, layer_name, given.type, left(given.value::text, 60)),
        'A number must be finite, a year from 1 to 9999, and JSON an object or an array that is nested less than 90 deep.', subject);
    END IF;
    changes := changes || jsonb_build_object(given.name, given.spelt::jsonb);
  END LOOP;
  RETURN changes;
END
$$;

-- Reserves an id and a key for a new feature. The dataset stays locked until the transaction ends.
CREATE OR REPLACE FUNCTION _new_in_sql(dataset_name text, layer_name text, INOUT new_key text, OUT new_id bigint)
LANGUAGE plpgsql AS $$
BEGIN
  PERFORM _lock_for_sql(dataset_name);
  UPDATE topostore.dataset SET last_feature = last_feature + 1 WHERE name = dataset_name RETURNING last_feature INTO new_id;
  new_key := coalesce(new_key, (_last_key(layer_name) + 1)::text);
  IF octet_length(new_key) NOT BETWEEN 1 AND 1000 THEN
    PERFORM _fail('invalid-key', 'a key must have 1 to 1,000 bytes', 'Leave it out to get the next number.');
  ELSIF EXISTS (SELECT FROM _draft_state(_draft(), -1) WHERE layer = layer_name AND key = new_key) THEN
    PERFORM _fail('key-exists', format('%s/%s exists already', layer_name, new_key), 'Choose another key, or leave it out to get the next number.');
  END IF;
  PERFORM _require_free(new_id, layer_name, new_key);
  IF new_key ~ '^[1-9][0-9]{0,14}$' THEN
    UPDATE :own.layer SET last_key = new_key::bigint WHERE name = layer_name AND last_key < new_key::bigint;
  END IF;
END
$$;

-- Whether a shape lies where the feature of that key lay earlier in the draft, and no longer does.
CREATE OR REPLACE FUNCTION _is_cut_from(layer_name text, feature_key text, shape geometry) RETURNS boolean
LANGUAGE plpgsql STABLE AS $$
DECLARE
  flat geometry := ST_CurveToLine(ST_Force2D(ST_SetSRID(shape, :srid)));
  spot geometry := CASE WHEN GeometryType(flat) ~ 'POLYGON' THEN ST_PointOnSurface(flat)
    WHEN GeometryType(flat) ~ 'LINESTRING' THEN ST_LineInterpolatePoint(ST_GeometryN(ST_Multi(flat), 1), 0.5) END;
BEGIN
  RETURN EXISTS (
    SELECT FROM _draft_state(_draft(), -1) present, LATERAL (
      SELECT geom FROM _draft_state(_draft(), 1) WHERE id = present.id
      UNION ALL SELECT geom FROM :own._draft_feature WHERE id = present.id AND draft = _draft() AND until >= 0
      UNION ALL SELECT (pending ->> 'formerShape')::geometry FROM :own._draft_feature WHERE id = present.id AND draft = _draft() AND until = -1) earlier
    WHERE present.layer = layer_name AND present.key = feature_key AND earlier.geom && spot AND ST_Distance(earlier.geom, spot) < ST_Distance(present.geom, spot));
END
$$;

-- Lays a write over those that wait for the same feature. A feature that only SQL knows of goes without a trace.
CREATE OR REPLACE FUNCTION _queue(feature_id bigint, deed text, layer_name text, feature_key text, changes jsonb, is_reshaped boolean, shape geometry) RETURNS void
LANGUAGE plpgsql AS $$
DECLARE
  was record;
  earlier :own._draft_feature;
BEGIN
  SELECT * INTO was FROM _draft_state(_draft(), -1) WHERE id = feature_id;
  DELETE FROM :own._draft_feature WHERE id = feature_id AND draft = _draft() AND until = -1 RETURNING * INTO earlier;
  IF deed = 'deleted' AND earlier.change = 'created' THEN
    RETURN;
  END IF;
  IF ST_SRID(shape) NOT IN (0, :srid) THEN
    PERFORM _fail('invalid-argument', format('the geometry is in SRID %s, not %s', ST_SRID(shape), :srid), 'Bring it there with ST_Transform.');
  END IF;
  shape := CASE WHEN is_reshaped THEN ST_SetSRID(shape, :srid) ELSE coalesce(earlier.curved, was.geom) END;
  INSERT INTO :own._draft_feature (id, draft, until, change, layer, key, version, properties, geom, curved, pending)
  SELECT feature_id, _draft(), -1, CASE deed WHEN 'updated' THEN coalesce(earlier.change, deed) ELSE deed END, layer_name, feature_key,
    coalesce(earlier.version, was.version + 1, 1), _with_values(coalesce(was.properties, '{}'), changes),
    CASE WHEN is_curved THEN ST_CurveToLine(shape) ELSE shape END, CASE WHEN is_curved THEN shape END,
    jsonb_build_object('formerShape', CASE WHEN is_reshaped THEN earlier.geom::text ELSE earlier.pending ->> 'formerShape' END, 'role', session_user, 'message', coalesce(current_setting('topostore.message', true), ''),
      'values', coalesce(earlier.pending -> 'values', '{}') || changes, 'isReshaped', is_reshaped OR earlier.pending @> '{"isReshaped": true}' IS TRUE)
  FROM (SELECT ST_GeometryType(shape) ~ 'Curve|Circular|MultiSurface') kind (is_curved);
END
$$;

-- The guard of a draft's views, whose argument is the draft. It has its owner's rights, and trusts no setting.
CREATE OR REPLACE FUNCTION _write_draft() RETURNS trigger
LANGUAGE plpgsql SECURITY DEFINER :planned SET TimeZone = 'UTC' SET standard_conforming_strings = on AS $$
DECLARE
  dataset_name text := substr(TG_TABLE_SCHEMA, 6);
  settings text[] := ARRAY[current_setting('topostore.writing', true), current_setting('topostore.draft', true)];
  layer_name text := _layer_of_view(TG_ARGV[0]::bigint, TG_TABLE_NAME);
  -- to_json would turn the geometry into GeoJSON, which is slow, and fails for solids.
  old_row jsonb := CASE WHEN TG_OP <> 'INSERT' THEN to_jsonb(jsonb_populate_record(OLD, '{"geom": null}')) END;
  new_row json := CASE WHEN TG_OP <> 'DELETE' THEN to_json(jsonb_populate_record(NEW, '{"geom": null}')) END;
  present text;
  shape geometry;
  is_reshaped boolean := false;
  changes jsonb := '{}';
BEGIN
  IF layer_name IS NULL OR quote_ident(TG_TABLE_SCHEMA)::regnamespace <> ':own'::regnamespace THEN
    PERFORM _refuse_in_sql(format('%s.%s is not the view of a layer of a draft', TG_TABLE_SCHEMA, TG_TABLE_NAME), 'Run "topostore draft views" again.');
  END IF;
  PERFORM set_config('topostore.writing', TG_TABLE_SCHEMA, true), set_config('topostore.draft', TG_ARGV[0], true);
  PERFORM _lock_draft();
  -- The statement computed its values before it had the lock.
  IF TG_OP <> 'INSERT' AND EXISTS (SELECT FROM :own._draft_feature WHERE id = OLD.id AND draft = _draft()) THEN
    EXECUTE format('SELECT v::text FROM %s v WHERE id = $1', TG_RELID::regclass) INTO present USING OLD.id;
    IF present IS DISTINCT FROM OLD::text THEN
      RAISE serialization_failure USING MESSAGE = format('%s/%s has changed since this statement read it', layer_name, OLD.key), HINT = 'Run the transaction again.';
    END IF;
  END IF;
  IF TG_OP = 'UPDATE' AND (NEW.id, NEW.key) IS DISTINCT FROM (OLD.id, OLD.key) THEN
    PERFORM _refuse_in_sql(format('the id and the key of %s/%s cannot be changed', layer_name, OLD.key), 'Delete the feature, and insert it under the new key.');
  END IF;
  IF new_row -> 'geom' IS NOT NULL THEN
    shape := NEW.geom;
    is_reshaped := ST_AsEWKB(shape) IS DISTINCT FROM CASE TG_OP WHEN 'UPDATE' THEN ST_AsEWKB(OLD.geom) END;
  END IF;
  IF TG_OP = 'INSERT' THEN
    -- QGIS splits a row by shrinking it, and inserts each further piece as a copy of it, with its key and its version.
    IF NEW.version IS NOT NULL AND _is_cut_from(layer_name, NEW.key, shape) THEN
      NEW.key := NULL;
    END IF;
    SELECT new_id, new_key, 1 INTO NEW.id, NEW.key, NEW.version FROM _new_in_sql(dataset_name, layer_name, NEW.key);
    NEW := jsonb_populate_record(NEW, jsonb_build_object('ogc_fid', CASE WHEN NOT EXISTS (SELECT FROM field WHERE layer = layer_name AND column_name = 'ogc_fid') THEN to_jsonb(NEW.id) ELSE new_row::jsonb -> 'ogc_fid' END));
  END IF;
  IF TG_OP = 'DELETE' THEN
    PERFORM _queue(OLD.id, 'deleted', layer_name, OLD.key, changes, false, NULL);
  ELSE
    changes := _given_values(layer_name, layer_name || '/' || NEW.key, old_row, new_row);
    IF TG_OP = 'INSERT' OR is_reshaped OR changes <> '{}' THEN
      PERFORM _queue(NEW.id, CASE TG_OP WHEN 'INSERT' THEN 'created' ELSE 'updated' END, layer_name, NEW.key, changes, is_reshaped, shape);
    END IF;
  END IF;
  PERFORM set_config('topostore.writing', coalesce(settings[1], ''), true), set_config('topostore.draft', coalesce(settings[2], ''), true);
  RETURN CASE TG_OP WHEN 'DELETE' THEN OLD ELSE NEW END;
END
$$;

-- Nobody else may put it on a table of their own.
REVOKE ALL ON FUNCTION _write_draft FROM PUBLIC;
