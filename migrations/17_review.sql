-- A dataset or a layer can be protected, a draft keeps its review, and the changeset that merges it says who wrote and who approved it.
ALTER TABLE topostore.dataset ADD protection jsonb;

DO $migration$
DECLARE
  own regnamespace;
BEGIN
  FOR own IN SELECT n.oid FROM topostore.dataset JOIN pg_namespace n ON nspname = 'topo_' || name LOOP
    -- One damaged dataset must not lock everyone out of the others. Its audit says what it lacks.
    EXECUTE format('ALTER TABLE IF EXISTS %s.changeset ADD draft text, ADD authors text[], ADD approvers text[]', own);
    CONTINUE WHEN to_regclass(format('%s.draft', own)) IS NULL;
    EXECUTE format($$ALTER TABLE %1$s.draft ADD review jsonb NOT NULL DEFAULT '[]'; COMMENT ON COLUMN %1$s.draft.review IS 'internal'$$, own);
  END LOOP;
END
$migration$;
