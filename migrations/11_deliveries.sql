-- What a sync compares a delivery with. The tables start empty, and have the owner and the rights of feature.
DO $migration$
DECLARE
  path text := current_setting('search_path');
  own regnamespace;
  command text;
BEGIN
  FOR own IN SELECT n.oid FROM topostore.dataset JOIN pg_namespace n ON nspname = 'topo_' || name LOOP
    PERFORM set_config('search_path', own::text || ', pg_temp', true);
    CREATE TABLE _imported_shapes (first_feature bigint PRIMARY KEY, changeset bigint NOT NULL, digests bytea NOT NULL);
    CREATE TABLE _delivered (layer text NOT NULL, key text NOT NULL, changeset bigint NOT NULL, shape bigint, fields jsonb,
      shape_since bigint, is_overruled boolean NOT NULL, PRIMARY KEY (layer, key, changeset));
    FOREACH command IN ARRAY ARRAY(
      SELECT format('ALTER TABLE %I OWNER TO %s', added, relowner::regrole)
      FROM pg_class, unnest('{_imported_shapes,_delivered}'::text[]) added WHERE oid = to_regclass('feature')
      UNION ALL SELECT format('GRANT %s ON _imported_shapes, _delivered TO %s %s', privilege_type,
        CASE grantee WHEN 0 THEN 'PUBLIC' ELSE grantee::regrole::text END, CASE WHEN is_grantable THEN 'WITH GRANT OPTION' END)
      FROM pg_class, aclexplode(relacl) WHERE oid = to_regclass('feature') AND grantee <> relowner)
    LOOP
      EXECUTE command;
    END LOOP;
  END LOOP;
  PERFORM set_config('search_path', path, true);
END
$migration$;
