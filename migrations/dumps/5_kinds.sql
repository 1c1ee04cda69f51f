-- Gives each changeset its kind, as migrations/5_kinds.sql does in a database.
ALTER TABLE changeset ADD kind text DEFAULT 'edit';
UPDATE changeset SET kind = CASE WHEN undoes IS NOT NULL THEN 'undo' WHEN profile IS NOT NULL THEN 'promote' WHEN repaired IS NOT NULL THEN 'repair'
  WHEN derives IS NOT NULL THEN 'dissolve' ELSE 'import' END
WHERE num_nonnulls(undoes, profile, repaired, derives, loaded) > 0;
UPDATE changeset SET kind = CASE WHEN message LIKE 'Clean %' THEN 'clean' ELSE 'import' END
WHERE kind = 'edit' AND digest IS NULL AND metadata IS NULL AND result::jsonb -> 'deleted' = '[]' AND (
  message IN (SELECT 'Clean ' || name FROM layer) AND result::jsonb -> 'created' = '[]'
  OR message ~ '^Import (a stream|a query|.*\.\w+)( and \d+ more)?\Z' AND result::jsonb -> 'updated' = '[]');
