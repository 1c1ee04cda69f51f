-- The files of nautical charts. The table starts empty, and has the owner and the rights of feature.
DO $migration$
DECLARE
  path text := current_setting('search_path');
  own regnamespace;
BEGIN
  FOR own IN SELECT n.oid FROM topostore.dataset JOIN pg_namespace n ON nspname = 'topo_' || name LOOP
    PERFORM set_config('search_path', own::text || ', pg_temp', true);
    CREATE TABLE _chart_file (cell text NOT NULL, changeset bigint NOT NULL, follows bigint, name text NOT NULL, is_base boolean NOT NULL,
      shared text[] NOT NULL, fields jsonb NOT NULL, bytes bytea NOT NULL, PRIMARY KEY (cell, changeset));
    PERFORM topostore._copy_rights('feature', '{_chart_file}');
  END LOOP;
  PERFORM set_config('search_path', path, true);
END
$migration$;
