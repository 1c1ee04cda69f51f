-- A process of an older release may still be running. It would make datasets with the tables of its own time, so it may not write.
CREATE OR REPLACE FUNCTION topostore._refuse_direct_write() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
  IF coalesce(current_setting('topostore.writing', true), '') = '' THEN
    RAISE EXCEPTION 'topostore.dataset cannot be changed with SQL: use "topostore create" and "topostore drop"' USING ERRCODE = 'TS001';
  END IF;
  -- A write from within another trigger comes from a layer's view, whose code is the database's own.
  IF pg_trigger_depth() = 1
    AND coalesce(nullif(current_setting('topostore.version', true), '')::integer, 1) < (SELECT max(id) FROM topostore.migrations)
  THEN
    RAISE EXCEPTION 'a newer topostore has migrated the database since this process started'
      USING ERRCODE = 'TS002', DETAIL = 'database-newer', HINT = 'Nothing was changed. Upgrade this topostore, and start it again.';
  END IF;
  RETURN NULL;
END
$$;
