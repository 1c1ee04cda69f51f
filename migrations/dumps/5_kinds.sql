-- Gives each changeset its kind, as migrations/5_kinds.sql does in a database.
ALTER TABLE changeset ADD kind text DEFAULT 'edit';
UPDATE changeset SET kind = CASE WHEN undoes IS NOT NULL THEN 'undo' WHEN profile IS NOT NULL THEN 'promote' WHEN repaired IS NOT NULL THEN 'repair'
  WHEN derives IS NOT NULL THEN 'dissolve' ELSE 'import' END
WHERE num_nonnulls(undoes, profile, repaired, derives, loaded) > 0;
