-- What cleanings have moved, and how far files of changes have come. The tables start empty, and have the owner and the rights of feature.
DO $migration$
DECLARE
  path text := current_setting('search_path');
  own regnamespace;
  added text[];
BEGIN
  FOR own IN SELECT n.oid FROM topostore.dataset JOIN pg_namespace n ON nspname = 'topo_' || name LOOP
    PERFORM set_config('search_path', own::text || ', pg_temp', true);
    added := '{_feed}';
    CREATE TABLE _feed (layer text NOT NULL, source text NOT NULL, changeset bigint NOT NULL, until bigint, PRIMARY KEY (layer, source, changeset));
    IF to_regclass('_border') IS NOT NULL THEN
      added := '{_feed,_cleaned}';
      EXECUTE (
        SELECT format('CREATE TABLE _cleaned (feature bigint NOT NULL, changeset bigint NOT NULL, is_gain boolean NOT NULL,
          geom %1$s NOT NULL, raised %1$s, sections jsonb, PRIMARY KEY (feature, changeset, is_gain))', format_type(atttypid, atttypmod))
        FROM pg_attribute WHERE attrelid = to_regclass('feature') AND attname = 'geom');
      CREATE INDEX _cleaned_geom_idx ON _cleaned USING gist (geom);
    END IF;
    PERFORM topostore._copy_rights('feature', added);
  END LOOP;
  PERFORM set_config('search_path', path, true);
END
$migration$;
