-- Internal: who may update this view is a writer. It holds that right while there is no layer, or a layer's view is made again.
CREATE OR REPLACE VIEW _writers AS SELECT true AS may_write;

-- Internal: lets the dataset's readers read new tables and views, and its writers update those of layers.
-- A reader is who may read all of these three. A writer may also try to insert and delete, and is then told how that is done.
CREATE OR REPLACE FUNCTION _share(names text[]) RETURNS void
LANGUAGE plpgsql AS $$
DECLARE
  command text;
BEGIN
  FOR command IN
    SELECT format('GRANT %s ON %s TO %s', rights, c.oid::regclass, CASE grantee WHEN 0 THEN 'PUBLIC' ELSE grantee::regrole::text END)
    FROM unnest(names) name JOIN pg_class c ON c.oid = to_regclass(format('%I.%I', current_schema(), name)), (
      SELECT grantee, 'SELECT' FROM pg_class, aclexplode(relacl)
      WHERE oid IN ('feature'::regclass, 'history'::regclass, 'changeset'::regclass) AND privilege_type = 'SELECT'
      GROUP BY grantee HAVING count(DISTINCT oid) = 3
      UNION SELECT grantee, 'INSERT, UPDATE, DELETE' FROM pg_class, aclexplode(relacl)
      WHERE oid = '_writers'::regclass AND privilege_type = 'UPDATE') granted (grantee, rights)
    WHERE grantee <> c.relowner AND (rights = 'SELECT' OR (c.relkind = 'v' AND name ~ '^(layer|draft)_'))
  LOOP
    EXECUTE command;
  END LOOP;
END
$$;
