-- History keeps large geometries in pieces, so its table becomes _history, and history a view of that.
-- _edit_begin has more arguments now, and making the routines again would leave the old one beside it.
DO $migration$
DECLARE
  path text := current_setting('search_path');
  own regnamespace;
  local boolean;
  command text;
BEGIN
  FOR own, local IN SELECT n.oid, srid = 0 FROM topostore.dataset JOIN pg_namespace n ON nspname = 'topo_' || name LOOP
    PERFORM set_config('search_path', own::text || ', pg_temp', true);
    DROP FUNCTION IF EXISTS _edit_begin(text, text, text[], text[], bigint[]);
    BEGIN
      ALTER TABLE history RENAME TO _history;
      ALTER TABLE _history ADD pieces integer[], ADD geom_size integer;
      CREATE TABLE _history_piece (feature bigint NOT NULL, number integer NOT NULL, bytes bytea NOT NULL, PRIMARY KEY (feature, number));
      -- The routines replace this view. It is made here so that it can take over the table's rights.
      EXECUTE format(
        'CREATE VIEW history AS SELECT feature, changeset, change, layer, key, version, properties, properties_text, %s, loans, curves, curved FROM _history',
        CASE WHEN local THEN (SELECT format('geom::%s.geometry', extnamespace::regnamespace) FROM pg_extension WHERE extname = 'postgis') ELSE 'geom' END);
      FOREACH command IN ARRAY ARRAY(
        SELECT format('ALTER TABLE %I OWNER TO %s', added, relowner::regrole)
        FROM pg_class, unnest('{history,_history_piece}'::text[]) added WHERE oid = '_history'::regclass
        UNION ALL SELECT format('GRANT %s %s TO %s %s', privilege_type, what, CASE grantee WHEN 0 THEN 'PUBLIC' ELSE grantee::regrole::text END,
          CASE WHEN is_grantable THEN 'WITH GRANT OPTION' END)
        FROM pg_class c, LATERAL (
          SELECT 'ON history, _history_piece', relacl
          UNION ALL SELECT format('(%I) ON history', attname), attacl FROM pg_attribute WHERE attrelid = c.oid) granted (what, acl), aclexplode(acl)
        WHERE c.oid = '_history'::regclass AND grantee <> relowner)
      LOOP
        EXECUTE command;
      END LOOP;
    EXCEPTION WHEN undefined_table OR undefined_column THEN
      -- One damaged dataset must not lock everyone out of the others. Its audit says what it lacks.
      NULL;
    END;
  END LOOP;
  PERFORM set_config('search_path', path, true);
END
$migration$;
