-- A free dataset has rules too, and an exception to a rule on attributes says which value it is for.
DO $migration$
DECLARE
  path text := current_setting('search_path');
  own regnamespace;
  shape text;
BEGIN
  FOR own, shape IN
    SELECT n.oid, format(CASE z WHEN 'none' THEN '%s.geometry(Geometry, %s)' ELSE '%s.geometry' END, extnamespace::regnamespace, srid)
    FROM topostore.dataset JOIN pg_namespace n ON nspname = 'topo_' || name, pg_extension WHERE extname = 'postgis'
  LOOP
    PERFORM set_config('search_path', own::text || ', pg_temp', true);
    BEGIN
      IF to_regclass('node') IS NULL AND to_regclass('rule') IS NULL THEN
        CREATE TABLE rule (
          id integer PRIMARY KEY, rule text NOT NULL, layers text[] NOT NULL, other_layers text[] NOT NULL,
          severity text NOT NULL CHECK (severity IN ('error', 'warning')), options jsonb NOT NULL,
          exceptions_by text NOT NULL DEFAULT 'admin' CHECK (exceptions_by IN ('editor', 'admin')));
        EXECUTE format($table$CREATE TABLE rule_exception (
          id bigint PRIMARY KEY GENERATED ALWAYS AS IDENTITY, rule integer NOT NULL REFERENCES rule ON DELETE CASCADE,
          reason text NOT NULL, author text NOT NULL, time timestamptz NOT NULL DEFAULT clock_timestamp(), feature text,
          feature_ids bigint[] NOT NULL DEFAULT '{}', features text[] NOT NULL DEFAULT '{}', node bigint, degree integer NOT NULL,
          geom %s, changeset bigint)$table$, shape);
        CREATE TABLE _withdrawn_exception (LIKE rule_exception, PRIMARY KEY (id), FOREIGN KEY (rule) REFERENCES rule ON DELETE CASCADE);
        CREATE INDEX rule_exception_feature_idx ON rule_exception (feature);
        CREATE INDEX rule_exception_node_idx ON rule_exception (node);
        CREATE INDEX rule_exception_geom_idx ON rule_exception USING gist (geom);
        CREATE INDEX rule_exception_changeset_idx ON rule_exception (changeset);
        COMMENT ON COLUMN rule_exception.feature_ids IS 'internal';
        COMMENT ON COLUMN rule_exception.node IS 'internal';
        COMMENT ON COLUMN rule_exception.degree IS 'internal';

        PERFORM topostore._copy_rights('feature', '{rule,rule_exception,_withdrawn_exception}');
      END IF;
      ALTER TABLE rule_exception ADD digest text;
      ALTER TABLE _withdrawn_exception ADD digest text;
      CREATE INDEX rule_exception_digest_idx ON rule_exception (digest);
      COMMENT ON COLUMN rule_exception.digest IS 'internal';
    EXCEPTION WHEN undefined_table OR duplicate_table THEN
      -- One damaged dataset must not lock everyone out of the others. Its audit says what it lacks.
      NULL;
    END;
  END LOOP;
  PERFORM set_config('search_path', path, true);
END
$migration$;
