-- A row of account is a user with a token, a person whom a provider knows by a subject, or a group of that provider's.
-- Its grants are in the row, so that a copy of the row carries them. Each is a Grant of src/requests/options/users.ts.
ALTER TABLE topostore.account DROP CONSTRAINT account_role_check, ALTER token_hash DROP NOT NULL,
  ADD grants jsonb CHECK (jsonb_typeof(grants) = 'array'),
  ADD issuer text,
  ADD subject text,
  ADD expires timestamptz,
  ADD lifetime_days double precision,
  ADD last_used timestamptz,
  ADD UNIQUE (issuer, subject),
  ADD CHECK ((issuer IS NULL) = (subject IS NULL) AND (subject IS NULL OR token_hash IS NULL));
COMMENT ON COLUMN topostore.account.grants IS 'internal';
COMMENT ON COLUMN topostore.account.lifetime_days IS 'internal';

CREATE TABLE topostore._account_log (
  id bigint PRIMARY KEY GENERATED ALWAYS AS IDENTITY,
  time timestamptz NOT NULL DEFAULT clock_timestamp(),
  author text NOT NULL,
  action text NOT NULL CHECK (action IN ('add', 'rotate', 'drop', 'grant', 'revoke')),
  name text NOT NULL,
  -- What was granted or revoked.
  rights jsonb
);

CREATE FUNCTION topostore._author() RETURNS text LANGUAGE sql STABLE
RETURN coalesce(nullif(current_setting('topostore.author', true), ''), session_user);

-- The columns role and dataset show the first grant. Whoever writes only those, as a copy from release 0.1.0 does, gets that one grant.
-- A user who is copied from another database has no grant for a dataset that was left behind.
DROP FUNCTION topostore._require_dataset() CASCADE;
CREATE FUNCTION topostore._complete_grants() RETURNS trigger LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
BEGIN
  IF NEW.grants IS NULL OR (NEW.grants = OLD.grants AND (NEW.role, NEW.dataset) IS DISTINCT FROM (OLD.role, OLD.dataset)) THEN
    NEW.grants := CASE WHEN NEW.role <> 'none' THEN jsonb_build_array(jsonb_build_object('role', NEW.role, 'dataset', NEW.dataset)) ELSE '[]' END;
  END IF;
  SELECT coalesce(jsonb_agg(jsonb_build_object('id', left(gen_random_uuid()::text, 8), 'dataset', NULL, 'layers', NULL, 'area', NULL, 'areaId', NULL,
    'grantedBy', topostore._author(), 'grantedAt', to_char(now() AT TIME ZONE 'UTC', 'YYYY-MM-DD"T"HH24:MI:SS.MS"Z"')) || one ORDER BY n), '[]')
  INTO NEW.grants FROM jsonb_array_elements(NEW.grants) WITH ORDINALITY AS given (one, n)
  WHERE one -> 'layers' IS DISTINCT FROM '[]' AND (one ->> 'dataset' IS NULL OR one ->> 'dataset' IN (SELECT name FROM topostore.dataset));
  NEW.role := coalesce(NEW.grants -> 0 ->> 'role', 'none');
  NEW.dataset := NEW.grants -> 0 ->> 'dataset';
  RETURN NEW;
END
$$;
CREATE TRIGGER complete_grants BEFORE INSERT OR UPDATE OF role, dataset, grants ON topostore.account
FOR EACH ROW EXECUTE FUNCTION topostore._complete_grants();

-- What the first list gives and the second does not. A grant that has lost some layers is listed with those.
CREATE FUNCTION topostore._grants_except(these jsonb, those jsonb) RETURNS SETOF jsonb LANGUAGE sql IMMUTABLE SET search_path = pg_catalog, pg_temp AS $$
  SELECT CASE WHEN other IS NULL THEN one ELSE one || jsonb_build_object('layers', layers) END
  FROM jsonb_array_elements(these) one LEFT JOIN jsonb_array_elements(those) other ON one -> 'id' = other -> 'id',
    LATERAL (SELECT jsonb_agg(layer) FROM jsonb_array_elements(nullif(one -> 'layers', 'null')) layer WHERE NOT other -> 'layers' @> layer) lost (layers)
  WHERE other IS NULL OR layers IS NOT NULL
$$;

-- A trigger keeps the log, so that it also has what is done in SQL, and what ends with a dataset or a layer.
CREATE FUNCTION topostore._log_account() RETURNS trigger LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
BEGIN
  INSERT INTO topostore._account_log (author, name, action, rights)
  SELECT topostore._author(), coalesce(NEW.name, OLD.name), * FROM (
    SELECT 'add', NULL::jsonb WHERE TG_OP = 'INSERT'
    UNION ALL SELECT 'rotate', NULL WHERE NEW.token_hash <> OLD.token_hash
    UNION ALL SELECT 'revoke', topostore._grants_except(OLD.grants, NEW.grants)
    UNION ALL SELECT 'grant', topostore._grants_except(NEW.grants, OLD.grants)
    UNION ALL SELECT 'drop', NULL WHERE TG_OP = 'DELETE') deeds;
  RETURN NULL;
END
$$;
CREATE TRIGGER log_account AFTER INSERT OR DELETE OR UPDATE OF role, dataset, grants, token_hash ON topostore.account
FOR EACH ROW WHEN (current_setting('topostore.renames_layer', true) IS DISTINCT FROM 'on') EXECUTE FUNCTION topostore._log_account();

UPDATE topostore.account SET grants = NULL;
ALTER TABLE topostore.account ALTER grants SET NOT NULL;

CREATE OR REPLACE FUNCTION topostore._end_roles() RETURNS trigger LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
BEGIN
  UPDATE topostore.account
  SET grants = jsonb_path_query_array(grants, '$[*] ? (@.dataset != $name)', jsonb_build_object('name', OLD.name))
  WHERE grants @> jsonb_build_array(jsonb_build_object('dataset', OLD.name));
  RETURN OLD;
END
$$;

-- Grants follow a layer to its new name, and without one they lose it. Whoever may alter the layer need have no right on the users.
CREATE FUNCTION topostore._follow_layer(of_dataset text, old_name text, new_name text) RETURNS void
LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
BEGIN
  IF NOT has_table_privilege(coalesce(nullif(current_setting('role'), 'none'), session_user), format('%I.layer', 'topo_' || of_dataset), 'UPDATE') THEN
    RAISE insufficient_privilege USING MESSAGE = 'permission denied for table layer';
  END IF;
  PERFORM set_config('topostore.renames_layer', CASE WHEN new_name IS NULL THEN '' ELSE 'on' END, true);
  UPDATE topostore.account SET grants = (
    SELECT jsonb_agg(CASE WHEN one ->> 'dataset' = of_dataset THEN one || jsonb_build_object(
      'layers', CASE WHEN one -> 'layers' ? old_name THEN ((one -> 'layers') - old_name) || coalesce(to_jsonb(new_name), '[]') ELSE one -> 'layers' END,
      'area', CASE WHEN split_part(one ->> 'area', '/', 1) = old_name
        THEN coalesce(new_name, old_name) || substr(one ->> 'area', length(old_name) + 1) ELSE one ->> 'area' END) ELSE one END ORDER BY n)
    FROM jsonb_array_elements(grants) WITH ORDINALITY AS held (one, n))
  WHERE grants @> jsonb_build_array(jsonb_build_object('dataset', of_dataset));
  PERFORM set_config('topostore.renames_layer', '', true);
END
$$;

-- Whether the feature that a grant is bound to is there. Its id alone could be another's in a database that the grant was copied to.
CREATE FUNCTION topostore._has_area(one jsonb) RETURNS boolean LANGUAGE plpgsql STABLE SET search_path = pg_catalog, pg_temp AS $$
DECLARE
  is_there boolean;
BEGIN
  EXECUTE format('SELECT EXISTS (SELECT FROM %I.feature WHERE id = $1 AND layer || ''/'' || key = $2)', 'topo_' || (one ->> 'dataset'))
  INTO is_there USING (one ->> 'areaId')::bigint, one ->> 'area';
  RETURN is_there;
EXCEPTION WHEN undefined_table OR invalid_schema_name OR insufficient_privilege THEN
  RETURN false;
END
$$;

-- It runs with its owner's rights, so that a role that may serve needs no further one. It waits for nobody.
CREATE FUNCTION topostore._note_use(names text[]) RETURNS void LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
BEGIN
  IF current_setting('transaction_read_only') = 'off'
    AND has_any_column_privilege(coalesce(nullif(current_setting('role'), 'none'), session_user), 'topostore.account', 'SELECT') THEN
    UPDATE topostore.account SET last_used = now()
    WHERE name IN (SELECT name FROM topostore.account WHERE name = ANY (names) FOR UPDATE SKIP LOCKED);
  END IF;
END
$$;

REVOKE ALL ON FUNCTION topostore._log_account() FROM PUBLIC;
GRANT EXECUTE ON FUNCTION topostore._author, topostore._grants_except, topostore._follow_layer, topostore._has_area, topostore._note_use TO PUBLIC;

-- Whoever may read the users may read their log, now and later.
CREATE VIEW topostore._readable_account_log WITH (security_barrier) AS
SELECT * FROM topostore._account_log WHERE has_table_privilege('topostore.account', 'SELECT');
GRANT SELECT ON topostore._readable_account_log TO PUBLIC;

DO $$
DECLARE
  owner regrole := (SELECT relowner FROM pg_class WHERE oid = 'topostore.account'::regclass);
  routine text;
BEGIN
  EXECUTE format('ALTER TABLE topostore._account_log OWNER TO %s', owner);
  EXECUTE format('ALTER VIEW topostore._readable_account_log OWNER TO %s', owner);
  FOREACH routine IN ARRAY '{_author,_complete_grants,_grants_except,_log_account,_follow_layer,_has_area,_note_use}'::text[] LOOP
    EXECUTE format('ALTER FUNCTION topostore.%I OWNER TO %s', routine, owner);
  END LOOP;
END
$$;
