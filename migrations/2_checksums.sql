-- Records what the audit compares with: each feature's values, each dataset's coordinate system, and its views and functions.
-- The rows of _definition are written afterwards, when those are made again.
ALTER TABLE topostore.dataset ADD crs_row jsonb;
COMMENT ON COLUMN topostore.dataset.crs_row IS 'internal';

-- For migrations: whoever owns the table `model`, or has a right on it, has the same for the tables that are added.
CREATE FUNCTION topostore._copy_rights(model text, added text[]) RETURNS void LANGUAGE plpgsql AS $$
DECLARE
  command text;
BEGIN
  FOREACH command IN ARRAY ARRAY(
    SELECT format('ALTER TABLE %I OWNER TO %s', one, relowner::regrole) FROM pg_class, unnest(added) one WHERE oid = to_regclass(model)
    UNION ALL SELECT format('GRANT %s ON %I TO %s %s', privilege_type, one,
      CASE grantee WHEN 0 THEN 'PUBLIC' ELSE grantee::regrole::text END, CASE WHEN is_grantable THEN 'WITH GRANT OPTION' END)
    FROM pg_class, aclexplode(relacl), unnest(added) one WHERE oid = to_regclass(model) AND grantee <> relowner)
  LOOP
    EXECUTE command;
  END LOOP;
END
$$;

DO $migration$
DECLARE
  postgis regnamespace := (SELECT extnamespace FROM pg_extension WHERE extname = 'postgis');
  path text := current_setting('search_path');
  own regnamespace;
  command text;
BEGIN
  EXECUTE format('UPDATE topostore.dataset d SET crs_row = to_jsonb(s) FROM %s.spatial_ref_sys s WHERE s.srid = d.srid', postgis);

  FOR own IN SELECT n.oid FROM topostore.dataset JOIN pg_namespace n ON nspname = 'topo_' || name LOOP
    PERFORM set_config('search_path', own::text || ', pg_temp', true);
    CREATE TABLE _feature_values (
      feature bigint NOT NULL, version integer NOT NULL, layer text NOT NULL, key text NOT NULL,
      name_checksum bytea NOT NULL, properties_checksum bytea NOT NULL, properties jsonb, properties_text text);
    CREATE TABLE _definition (
      kind text NOT NULL, name text NOT NULL, detail text NOT NULL, checksum text NOT NULL, network jsonb,
      PRIMARY KEY (kind, name, detail));

    -- Where history knows a name or a version, that counts, so what was changed before today is still found.
    BEGIN
      INSERT INTO _feature_values
      SELECT DISTINCT ON (id) id, v.*,
        substr(sha256(convert_to(concat_ws('/', id, v.version, v.layer, v.key), 'UTF8')), 1, 8),
        substr(sha256(convert_to(properties::text || coalesce(' ' || properties_text, ''), 'UTF8')), 1, 8),
        CASE WHEN h.feature IS NOT NULL THEN properties END, CASE WHEN h.feature IS NOT NULL THEN properties_text END
      FROM feature f LEFT JOIN (
        SELECT DISTINCT ON (feature) feature, version, layer, key FROM history ORDER BY feature, changeset DESC) h ON h.feature = id,
        LATERAL (SELECT coalesce(h.version, 1), coalesce(h.layer, f.layer), coalesce(h.key, f.key)) v (version, layer, key)
      WHERE num_nulls(id, v.layer, v.key, properties) = 0 ORDER BY id;
    EXCEPTION WHEN undefined_table OR undefined_column THEN
      -- One damaged dataset must not lock everyone out of the others. Its audit says what it lacks.
      NULL;
    END;
    ALTER TABLE _feature_values ADD CONSTRAINT _feature_values_pkey PRIMARY KEY (feature);
    ANALYZE _feature_values;

    -- A network's options were the comment of its view.
    INSERT INTO _definition
    SELECT 'view', relname, '', '', obj_description(oid, 'pg_class')::jsonb FROM pg_class
    WHERE relnamespace = own AND relkind = 'v' AND relname LIKE 'network\_%' AND obj_description(oid, 'pg_class') LIKE '{"name":%}}';

    FOREACH command IN ARRAY ARRAY(SELECT format('COMMENT ON VIEW %I IS NULL', name) FROM _definition) LOOP
      EXECUTE command;
    END LOOP;
    PERFORM topostore._copy_rights('feature', '{_feature_values,_definition}');
  END LOOP;
  PERFORM set_config('search_path', path, true);
END
$migration$;
