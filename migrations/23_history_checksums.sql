-- Past states get checksums, as src/db/schema/checksums.ts defines them. History is taken as it is now.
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
      ALTER TABLE _history ADD checksum bytea;
      ALTER TABLE _history_piece ADD checksum bytea;
      UPDATE _history SET checksum = substr(sha256(
        convert_to(concat_ws('/', feature, changeset, layer, key, properties, properties_text, curves, pieces), 'UTF8')
        || coalesce(ST_AsBinary(geom, 'NDR'), '') || coalesce(ST_AsBinary(curved, 'NDR'), '')
        || coalesce(ST_AsBinary(bounds, 'NDR'), '') || coalesce(array_send(loans), '')), 1, 8)
      WHERE trace IS NULL;
      UPDATE _history_piece SET checksum = substr(sha256(int8send(feature) || int4send(number) || bytes), 1, 8);
    EXCEPTION WHEN undefined_table OR undefined_column THEN
      -- One damaged dataset must not lock everyone out of the others. Its audit says what it lacks.
      NULL;
    END;
  END LOOP;
  PERFORM set_config('search_path', path, true);
END
$migration$;
