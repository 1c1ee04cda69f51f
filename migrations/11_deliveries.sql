-- What a sync compares a delivery with. The tables start empty, and have the owner and the rights of feature.
DO $migration$
DECLARE
  path text := current_setting('search_path');
  own regnamespace;
BEGIN
  FOR own IN SELECT n.oid FROM topostore.dataset JOIN pg_namespace n ON nspname = 'topo_' || name LOOP
    PERFORM set_config('search_path', own::text || ', pg_temp', true);
    CREATE TABLE _imported_shapes (first_feature bigint PRIMARY KEY, changeset bigint NOT NULL, digests bytea NOT NULL);
    CREATE TABLE _delivered (layer text NOT NULL, key text NOT NULL, changeset bigint NOT NULL, shape bigint, fields jsonb,
      shape_since bigint, is_overruled boolean NOT NULL, PRIMARY KEY (layer, key, changeset));
    PERFORM topostore._copy_rights('feature', '{_imported_shapes,_delivered}');
  END LOOP;
  PERFORM set_config('search_path', path, true);
END
$migration$;
