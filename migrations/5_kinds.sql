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
      -- Small imports and cleanings are known only by their default messages. A sync must not take them for edits.
      EXECUTE format($$
        UPDATE %1$I.changeset SET kind = CASE WHEN message LIKE 'Clean %%' THEN 'clean' ELSE 'import' END
        WHERE kind = 'edit' AND digest IS NULL AND metadata IS NULL AND result -> 'deleted' = '[]' AND (
          message IN (SELECT 'Clean ' || name FROM %1$I.layer) AND result -> 'created' = '[]'
          OR message ~ '^Import (a stream|a query|.*\.\w+)( and \d+ more)?\Z' AND result -> 'updated' = '[]')$$, own);
    EXCEPTION WHEN undefined_table OR undefined_column THEN
      -- One damaged dataset must not lock everyone out of the others.
      NULL;
    END;
  END LOOP;
  PERFORM set_config('topostore.writing', coalesce(writing, ''), true);
END
$migration$;
