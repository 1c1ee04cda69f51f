-- Internal: makes one changeset of a transaction's updates of layers' views.
--
-- The two triggers have their owner's rights, and trust no setting. A changeset belongs to the transaction whose stamp is its digest.
-- It is open while it has no result, and then its closing is always pending. A savepoint takes both back together.

-- The id alone could be that of a changeset from another server.
CREATE OR REPLACE FUNCTION _transaction_stamp() RETURNS text
LANGUAGE plpgsql STABLE AS $$
BEGIN
  RETURN concat_ws(' ', pg_current_xact_id(), extract(epoch FROM transaction_timestamp()));
END
$$;

-- Waits for the dataset's lock, and returns the number of this transaction's changeset, if it has one.
CREATE OR REPLACE FUNCTION _lock_for_sql(dataset_name text) RETURNS bigint
LANGUAGE plpgsql AS $$
DECLARE
  last bigint;
BEGIN
  SELECT changeset INTO last FROM topostore.dataset WHERE name = dataset_name FOR NO KEY UPDATE;
  -- A session that idles with the lock would hold up every writer.
  IF current_setting('idle_in_transaction_session_timeout')::interval NOT BETWEEN '1 ms' AND '10 s' THEN
    PERFORM set_config('idle_in_transaction_session_timeout', '10s', true);
  END IF;
  RETURN (SELECT id FROM changeset WHERE id = last AND kind = 'sql' AND digest = _transaction_stamp());
END
$$;

-- Requires: the lock is held. SET CONSTRAINTS may have closed the transaction's changeset early, and then it is opened again.
CREATE OR REPLACE FUNCTION _open_for_sql(dataset_name text, number bigint) RETURNS bigint
LANGUAGE plpgsql AS $$
BEGIN
  IF EXISTS (SELECT FROM changeset WHERE id = number AND result IS NULL) THEN
    RETURN number;
  END IF;
  SET CONSTRAINTS close_changeset DEFERRED;
  IF number IS NOT NULL THEN
    UPDATE changeset SET result = NULL WHERE id = number;
    RETURN number;
  END IF;
  SELECT changeset + 1 INTO number FROM topostore.dataset WHERE name = dataset_name;
  PERFORM _begin_changeset(dataset_name, jsonb_build_object('id', number, 'kind', 'sql', 'author', session_user,
    'message', coalesce(current_setting('topostore.message', true), ''), 'digest', _transaction_stamp()));
  RETURN number;
END
$$;

-- Requires: the lock is held. The statement computed its values before that, from the version `seen`.
CREATE OR REPLACE FUNCTION _require_unchanged(stored feature, subject text, seen integer, number bigint) RETURNS void
LANGUAGE plpgsql AS $$
BEGIN
  -- A join can bring a row twice.
  IF stored.version = seen OR stored.version = seen + 1 AND EXISTS (SELECT FROM _history WHERE feature = stored.id AND changeset + 0 = number) THEN
    RETURN;
  END IF;
  RAISE serialization_failure USING MESSAGE = format('%s has changed since this statement read it', subject), HINT = 'Run the transaction again.';
END
$$;

-- The guard of every layer's view.
CREATE OR REPLACE FUNCTION _write_layer() RETURNS trigger
LANGUAGE plpgsql SECURITY DEFINER :planned SET TimeZone = 'UTC' SET standard_conforming_strings = on AS $$
DECLARE
  dataset_name text := substr(TG_TABLE_SCHEMA, 6);
  layer_name text := substr(TG_TABLE_NAME, 7);
  writing text := coalesce(current_setting('topostore.writing', true), '');
  subject text;
  old_row json;
  number bigint;
  stored feature;
  changes text;
BEGIN
  IF TG_OP <> 'UPDATE' OR TG_TABLE_SCHEMA <> current_schema() THEN
    PERFORM _refuse_in_sql(format('SQL cannot %s the features of %s.%s: use "topostore edit"', lower(TG_OP), TG_TABLE_SCHEMA, TG_TABLE_NAME),
      'SQL can update fields. In QGIS, add the layer from the service to draw or delete features.');
  END IF;
  subject := layer_name || '/' || OLD.key;
  -- to_json would turn the geometry into GeoJSON, which is slow, and fails for solids.
  old_row := to_json(jsonb_populate_record(OLD, '{"geom": null}'));
  IF old_row -> 'geom' IS NOT NULL THEN
    IF ST_AsEWKB(NEW.geom) IS DISTINCT FROM ST_AsEWKB(OLD.geom) THEN
      PERFORM _refuse_in_sql(format('the geometry of %s cannot be changed with SQL: use "topostore edit"', subject),
        'SQL can update fields. In QGIS, add the layer from the service to change shapes.');
    END IF;
  END IF;
  number := _lock_for_sql(dataset_name);
  SELECT * INTO stored FROM feature WHERE id = OLD.id;
  PERFORM _require_unchanged(stored, subject, OLD.version, number);
  PERFORM set_config('topostore.writing', TG_TABLE_SCHEMA, true);
  changes := _changed_values(dataset_name, layer_name, subject, old_row, to_json(jsonb_populate_record(NEW, '{"geom": null}')));
  IF changes IS NOT NULL THEN
    PERFORM _fail('draft-required', format('layer "%s" is protected, and changes only by the merge of a draft', layer_name),
      format('Make one with "topostore draft create %s NAME", and update the views that "topostore draft views" makes of it.', dataset_name), subject)
    FROM topostore.dataset, jsonb_array_elements(protection) protected WHERE name = dataset_name AND coalesce(protected ->> 'layer', layer_name) = layer_name;
    number := _open_for_sql(dataset_name, number);
    PERFORM _type_fields(layer_name, changes::jsonb, number);
    -- jsonb would write out an exponent, and has no minus zero.
    PERFORM _write_values(dataset_name, number, ARRAY[stored.id], ARRAY[_with_values(stored.properties, changes::jsonb)],
      ARRAY[CASE WHEN stored.properties_text IS NOT NULL OR changes ~ '":(-?[0-9.]+e|-0[,}])'
        THEN _text_with_values(layer_name, stored.properties, stored.properties_text, changes) END]);
    SELECT version INTO NEW.version FROM feature WHERE id = OLD.id;
  END IF;
  PERFORM set_config('topostore.writing', writing, true);
  RETURN NEW;
END
$$;

-- Raises the first violation of a rule that the features of a changeset leave, and warns of those that may stand.
CREATE OR REPLACE FUNCTION _enforce_for_sql(layers text[], ids bigint[]) RETURNS void
LANGUAGE plpgsql AS $$
DECLARE
  violation record;
BEGIN
  FOR violation IN
    SELECT v -> 'rule' AS rule, coalesce(v ->> 'code', 'rule-broken') AS code, v -> 'features' ->> 0 AS subject, _violation_text(v) AS what
    FROM jsonb_array_elements(_violations(jsonb_build_object('layers', layers, 'features', '[]'::jsonb, 'edited', coalesce(ids, '{}')))::jsonb) v
    ORDER BY v -> 'rule' ->> 'severity' LIMIT 20
  LOOP
    IF violation.rule ->> 'severity' = 'error' THEN
      PERFORM _fail(violation.code, violation.what, 'Nothing was changed. "topostore rule list" shows the rules.', coalesce(violation.subject, ''));
    END IF;
    RAISE WARNING '%', violation.what;
  END LOOP;
END
$$;

-- Runs at the commit. A large changeset counts as one that alters layers, so all edits that are under way compute again.
CREATE OR REPLACE FUNCTION _close_for_sql() RETURNS trigger
LANGUAGE plpgsql SECURITY DEFINER :planned SET TimeZone = 'UTC' SET standard_conforming_strings = on AS $$
DECLARE
  writing text := coalesce(current_setting('topostore.writing', true), '');
  written record;
BEGIN
  IF TG_RELID <> 'changeset'::regclass THEN
    PERFORM _refuse_in_sql('only a changeset can be closed', 'Drop this trigger.');
  END IF;
  IF EXISTS (SELECT FROM changeset WHERE id = NEW.id AND result IS NOT NULL) THEN
    RETURN NULL;
  END IF;
  SELECT array_agg(feature) AS ids, array_agg(layer || '/' || key ORDER BY feature) AS names, array_agg(DISTINCT layer) AS layers
  INTO written FROM _history WHERE changeset = NEW.id;
  PERFORM _enforce_for_sql(written.layers, written.ids);
  PERFORM set_config('topostore.writing', TG_TABLE_SCHEMA, true);
  UPDATE changeset SET
    message = coalesce(nullif(current_setting('topostore.message', true), ''), message),
    record = coalesce(nullif(current_setting('topostore.record', true), ''), record),
    effective = coalesce(_effective_setting(), effective),
    result = '{"created": [], "deleted": [], "adjusted": []}' || jsonb_build_object('updated', written.names),
    footprint = CASE WHEN cardinality(written.ids) <= 2000 AND footprint -> 'altersLayers' IS NULL
      THEN '{"nodes": [], "edges": [], "faces": [], "boxes": []}' || jsonb_build_object('features', written.ids, 'keys', written.names)
      ELSE '{"nodes": [], "edges": [], "faces": [], "boxes": [], "features": [], "keys": [], "altersLayers": true}' END
  WHERE id = NEW.id;
  PERFORM _keep_registers(NEW.id);
  PERFORM set_config('topostore.writing', writing, true);
  RETURN NULL;
END
$$;

-- Nobody else may put them on a table of their own.
REVOKE ALL ON FUNCTION _write_layer, _close_for_sql FROM PUBLIC;

DROP TRIGGER IF EXISTS close_changeset ON changeset;
CREATE CONSTRAINT TRIGGER close_changeset AFTER INSERT OR UPDATE ON changeset INITIALLY DEFERRED
FOR EACH ROW WHEN (NEW.kind = 'sql' AND NEW.result IS NULL) EXECUTE FUNCTION _close_for_sql();
