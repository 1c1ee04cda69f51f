-- Drafts can be edited. Their changesets have a date and a record, and their geometry is stored as the dataset's is.
DO $migration$
DECLARE
  own regnamespace;
BEGIN
  FOR own IN SELECT n.oid FROM topostore.dataset JOIN pg_namespace n ON nspname = 'topo_' || name LOOP
    EXECUTE format('ALTER TABLE IF EXISTS %s._draft_changeset ADD effective date, ADD record text', own);
    EXECUTE format('ALTER TABLE IF EXISTS %s._draft_feature ALTER geom SET STORAGE EXTERNAL', own);
  END LOOP;
END
$migration$;
