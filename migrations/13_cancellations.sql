-- An import over HTTP and its cancellation may reach different instances, in either order. Each writes the same row, so one waits for the other.
CREATE TABLE topostore._import_fate (
  id text PRIMARY KEY,
  is_cancelled boolean NOT NULL,
  time timestamptz NOT NULL DEFAULT now()
);
CREATE INDEX ON topostore._import_fate (time);

-- It runs with its owner's rights, so that a role that may serve needs no further one.
CREATE FUNCTION topostore._settle_import(import text, cancels boolean) RETURNS boolean
LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
BEGIN
  IF NOT has_any_column_privilege(coalesce(nullif(current_setting('role'), 'none'), session_user), 'topostore.account', 'SELECT') THEN
    RAISE insufficient_privilege USING MESSAGE = 'permission denied for table account';
  END IF;
  INSERT INTO topostore._import_fate AS own VALUES (import, cancels)
  ON CONFLICT (id) DO UPDATE SET is_cancelled = own.is_cancelled OR excluded.is_cancelled, time = excluded.time
  RETURNING is_cancelled INTO cancels;
  DELETE FROM topostore._import_fate
  WHERE id IN (SELECT id FROM topostore._import_fate WHERE time < now() - interval '7 days' FOR UPDATE SKIP LOCKED);
  RETURN cancels;
END
$$;
GRANT EXECUTE ON FUNCTION topostore._settle_import(text, boolean) TO PUBLIC;

DO $$
DECLARE
  owner regrole := (SELECT relowner FROM pg_class WHERE oid = 'topostore.account'::regclass);
BEGIN
  EXECUTE format('ALTER TABLE topostore._import_fate OWNER TO %s', owner);
  EXECUTE format('ALTER FUNCTION topostore._settle_import(text, boolean) OWNER TO %s', owner);
END
$$;
