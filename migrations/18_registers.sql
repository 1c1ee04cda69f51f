-- Changesets have a date and a record, and a layer may be a register or have a field for its keys.
DO $migration$
DECLARE
  path text := current_setting('search_path');
  own regnamespace;
BEGIN
  FOR own IN SELECT n.oid FROM topostore.dataset JOIN pg_namespace n ON nspname = 'topo_' || name LOOP
    PERFORM set_config('search_path', own::text || ', pg_temp', true), set_config('topostore.writing', own::text, true);
    CREATE TABLE _enactment (layer text NOT NULL, changeset bigint NOT NULL, effective date NOT NULL, voided_by bigint, PRIMARY KEY (layer, changeset));
    CREATE INDEX _enactment_effective_idx ON _enactment (effective);
    PERFORM topostore._copy_rights('feature', '{_enactment}');
    ALTER TABLE IF EXISTS changeset ADD effective date, ADD record text;
    ALTER TABLE IF EXISTS layer ADD is_register boolean NOT NULL DEFAULT false, ADD key_field text, ADD key_source text;
    BEGIN
      COMMENT ON COLUMN layer.key_source IS 'internal';
      CREATE INDEX changeset_undoes_idx ON changeset (undoes) WHERE undoes IS NOT NULL;
      -- Imports did not record which field the keys came from. It is the first that repeats the key in most features.
      UPDATE layer l SET key_source = (
        SELECT f.name FROM field f, (SELECT key, properties FROM feature WHERE layer = l.name LIMIT 1000) sample
        WHERE f.layer = l.name GROUP BY f.position, f.name
        HAVING count(*) FILTER (WHERE properties ->> f.name = key) > greatest(1, count(*) / 2) ORDER BY f.position LIMIT 1)
      WHERE source IS NULL;
    EXCEPTION WHEN undefined_table OR undefined_column THEN
      -- One damaged dataset must not lock everyone out of the others. Its audit says what it lacks.
      NULL;
    END;
  END LOOP;
  PERFORM set_config('search_path', path, true);
END
$migration$;
