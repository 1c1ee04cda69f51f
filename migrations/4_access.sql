-- A role for one dataset ends with that dataset. The user stays, with the role "none": a service that found no user at its
-- next start would be open.
ALTER TABLE topostore.account DROP CONSTRAINT account_role_check,
  ADD CONSTRAINT account_role_check CHECK (role IN ('none', 'viewer', 'editor', 'admin'));

-- A user who is copied from another database has no role for a dataset that was left behind.
CREATE FUNCTION topostore._require_dataset() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
  IF NEW.dataset IS NOT NULL AND NOT EXISTS (SELECT FROM topostore.dataset WHERE name = NEW.dataset) THEN
    NEW.role := 'none';
    NEW.dataset := NULL;
  END IF;
  RETURN NEW;
END
$$;
CREATE TRIGGER require_dataset BEFORE INSERT OR UPDATE ON topostore.account FOR EACH ROW EXECUTE FUNCTION topostore._require_dataset();

UPDATE topostore.account SET role = 'none', dataset = NULL
WHERE dataset IS NOT NULL AND NOT EXISTS (SELECT FROM topostore.dataset d WHERE d.name = account.dataset);

-- It runs with its owner's rights, since a database role that may drop a dataset need not have any on the users.
CREATE FUNCTION topostore._end_roles() RETURNS trigger LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
BEGIN
  UPDATE topostore.account SET role = 'none', dataset = NULL WHERE dataset = OLD.name;
  RETURN OLD;
END
$$;
REVOKE ALL ON FUNCTION topostore._end_roles() FROM PUBLIC;
CREATE TRIGGER end_roles BEFORE DELETE ON topostore.dataset FOR EACH ROW EXECUTE FUNCTION topostore._end_roles();

-- A rule says who may record its exceptions, and an exception which changeset made it. For those that are stored, that is not known.
DO $migration$
DECLARE
  path text := current_setting('search_path');
  own regnamespace;
BEGIN
  EXECUTE format('ALTER FUNCTION topostore._end_roles() OWNER TO %s', (SELECT relowner::regrole FROM pg_class WHERE oid = 'topostore.account'::regclass));

  FOR own IN SELECT n.oid FROM topostore.dataset JOIN pg_namespace n ON nspname = 'topo_' || name LOOP
    PERFORM set_config('search_path', own::text || ', pg_temp', true);
    -- A free dataset has no rules. A damaged one must not lock everyone out of the others, and its audit says what it lacks.
    CONTINUE WHEN to_regclass('rule') IS NULL;
    ALTER TABLE rule ADD exceptions_by text NOT NULL DEFAULT 'admin' CHECK (exceptions_by IN ('editor', 'admin'));
    CONTINUE WHEN to_regclass('rule_exception') IS NULL;
    ALTER TABLE rule_exception ADD changeset bigint;
    CREATE INDEX rule_exception_changeset_idx ON rule_exception (changeset);
    BEGIN
      CREATE TABLE _withdrawn_exception (LIKE rule_exception, PRIMARY KEY (id), FOREIGN KEY (rule) REFERENCES rule ON DELETE CASCADE);
    EXCEPTION WHEN undefined_column OR undefined_object THEN
      -- The table of rules has lost its key.
      CREATE TABLE _withdrawn_exception (LIKE rule_exception);
    END;

    PERFORM topostore._copy_rights('rule_exception', '{_withdrawn_exception}');
  END LOOP;
  PERFORM set_config('search_path', path, true);
END
$migration$;
