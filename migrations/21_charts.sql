-- The files of nautical charts. The table starts empty, and has the owner and the rights of feature.
DO $migration$
DECLARE
  path text := current_setting('search_path');
  own regnamespace;
  command text;
BEGIN
  FOR own IN SELECT n.oid FROM topostore.dataset JOIN pg_namespace n ON nspname = 'topo_' || name LOOP
    PERFORM set_config('search_path', own::text || ', pg_temp', true);
    CREATE TABLE _chart_file (cell text NOT NULL, changeset bigint NOT NULL, follows bigint, name text NOT NULL, is_base boolean NOT NULL,
      shared text[] NOT NULL, fields jsonb NOT NULL, bytes bytea NOT NULL, PRIMARY KEY (cell, changeset));
    FOREACH command IN ARRAY ARRAY(
      SELECT format('ALTER TABLE _chart_file OWNER TO %s', relowner::regrole) FROM pg_class WHERE oid = to_regclass('feature')
      UNION ALL SELECT format('GRANT %s ON _chart_file TO %s %s', privilege_type,
        CASE grantee WHEN 0 THEN 'PUBLIC' ELSE grantee::regrole::text END, CASE WHEN is_grantable THEN 'WITH GRANT OPTION' END)
      FROM pg_class, aclexplode(relacl) WHERE oid = to_regclass('feature') AND grantee <> relowner)
    LOOP
      EXECUTE command;
    END LOOP;
  END LOOP;
  PERFORM set_config('search_path', path, true);
END
$migration$;
