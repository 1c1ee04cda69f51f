-- History can be pruned, and is found by time and by place.
DO $migration$
DECLARE
  path text := current_setting('search_path');
  own regnamespace;
BEGIN
  FOR own IN SELECT n.oid FROM topostore.dataset JOIN pg_namespace n ON nspname = 'topo_' || name LOOP
    PERFORM set_config('search_path', format('%s, %s, pg_temp', own, extnamespace::regnamespace), true),
      set_config('topostore.writing', own::text, true)
    FROM pg_extension WHERE extname = 'postgis';
    BEGIN
      ALTER TABLE changeset ADD pruned timestamptz;
      CREATE INDEX changeset_time_idx ON changeset (time);
      CREATE INDEX changeset_pruned_idx ON changeset (id) WHERE pruned IS NOT NULL;
      EXECUTE format('ALTER TABLE _history ADD bounds %s, ADD trace jsonb',
        (SELECT format_type(atttypid, atttypmod) FROM pg_attribute WHERE attrelid = '_history'::regclass AND attname = 'geom'));
      CREATE INDEX history_geom_idx ON _history USING gist (geom) WHERE geom IS NOT NULL;
      CREATE INDEX history_bounds_idx ON _history USING gist (bounds) WHERE pieces IS NOT NULL;
      -- _feature_as_of gives way to a function with more columns. The routines then replace this stand-in, which users' views may depend on.
      CREATE OR REPLACE FUNCTION feature_as_of(changeset bigint) RETURNS TABLE (id bigint, layer text, key text, properties jsonb, geom geometry)
      LANGUAGE plpgsql AS $$ BEGIN RAISE 'this dataset needs "topostore repair"'; END $$;
      BEGIN
        DROP FUNCTION IF EXISTS _feature_as_of(bigint);
      EXCEPTION WHEN dependent_objects_still_exist THEN
        RAISE EXCEPTION 'a view or a function of your own uses %._feature_as_of, which is internal', own
          USING HINT = 'Have it use feature_as_of, and migrate again.';
      END;
      IF EXISTS (SELECT FROM _history_piece) THEN
        UPDATE _history h SET bounds = (SELECT ST_Envelope(geom) FROM history WHERE feature = h.feature AND changeset = h.changeset)
        WHERE pieces IS NOT NULL;
      END IF;
    EXCEPTION WHEN undefined_table OR undefined_column THEN
      -- One damaged dataset must not lock everyone out of the others. Its audit says what it lacks.
      NULL;
    END;
  END LOOP;
  PERFORM set_config('search_path', path, true);
END
$migration$;
