-- Internal: lets the dataset's readers read new tables and views. A reader is who may read all of these three.
CREATE OR REPLACE FUNCTION _share(names text[]) RETURNS void
LANGUAGE plpgsql AS $$
DECLARE
  command text;
BEGIN
  FOR command IN
    SELECT format('GRANT SELECT ON %s TO %s', c.oid::regclass, CASE grantee WHEN 0 THEN 'PUBLIC' ELSE grantee::regrole::text END)
    FROM unnest(names) name JOIN pg_class c ON c.oid = to_regclass(format('%I.%I', current_schema(), name)), (
      SELECT grantee FROM pg_class, aclexplode(relacl)
      WHERE oid IN ('feature'::regclass, 'history'::regclass, 'changeset'::regclass) AND privilege_type = 'SELECT'
      GROUP BY grantee HAVING count(DISTINCT oid) = 3) readers
    WHERE grantee <> c.relowner
  LOOP
    EXECUTE command;
  END LOOP;
END
$$;
