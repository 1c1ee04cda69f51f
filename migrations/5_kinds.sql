-- A changeset says what made it. For those that are stored, their other columns tell.
DO $migration$
DECLARE
  own name;
  writing text := current_setting('topostore.writing', true);
BEGIN
  FOR own IN SELECT nspname FROM topostore.dataset JOIN pg_namespace ON nspname = 'topo_' || name LOOP
    PERFORM set_config('topostore.writing', own, true);
    BEGIN
      EXECUTE format($$ALTER TABLE %I.changeset ADD kind text NOT NULL DEFAULT 'edit'$$, own);
      EXECUTE format($$
        UPDATE %I.changeset SET kind = CASE WHEN undoes IS NOT NULL THEN 'undo' WHEN profile IS NOT NULL THEN 'promote' WHEN repaired IS NOT NULL THEN 'repair'
          WHEN derives IS NOT NULL THEN 'dissolve' ELSE 'import' END
        WHERE num_nonnulls(undoes, profile, repaired, derives, loaded) > 0$$, own);
    EXCEPTION WHEN undefined_table OR undefined_column THEN
      -- One damaged dataset must not lock everyone out of the others.
      NULL;
    END;
  END LOOP;
  PERFORM set_config('topostore.writing', coalesce(writing, ''), true);
END
$migration$;
