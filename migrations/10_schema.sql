-- Layers may be closed and fields indexed, and a changeset records what it did to either.
DO $migration$
DECLARE
  own regnamespace;
BEGIN
  FOR own IN SELECT n.oid FROM topostore.dataset JOIN pg_namespace n ON nspname = 'topo_' || name LOOP
    EXECUTE format('ALTER TABLE IF EXISTS %s.layer ADD is_closed boolean NOT NULL DEFAULT false', own);
    EXECUTE format('ALTER TABLE IF EXISTS %s.field ADD is_indexed boolean NOT NULL DEFAULT false', own);
    EXECUTE format('ALTER TABLE IF EXISTS %s.changeset ADD schema_steps jsonb', own);
    IF to_regclass(format('%s.changeset', own)) IS NOT NULL THEN
      EXECUTE format($$COMMENT ON COLUMN %s.changeset.schema_steps IS 'internal'$$, own);
    END IF;
  END LOOP;
END
$migration$;
