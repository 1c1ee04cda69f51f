-- A store may keep datasets on further servers. These tables stay empty until one is added.

-- In a hub and in each of its servers, one row: the hub's id, and this database's name there, which is "hub" for the hub.
CREATE TABLE topostore._membership (hub text NOT NULL, server text NOT NULL);
CREATE UNIQUE INDEX _membership_single ON topostore._membership ((true));

-- The address of each is the foreign server topostore_NAME.
CREATE TABLE topostore._server (name text PRIMARY KEY CHECK (name ~ '^[a-z0-9_]{1,50}$' AND name <> 'hub'));

-- In a hub: the datasets that are on servers. Each has its row of topostore.dataset there, and none here.
CREATE TABLE topostore._location (
  dataset text PRIMARY KEY,
  server text NOT NULL REFERENCES topostore._server,
  -- By name, the oids that its tables and views have on the server. They tell a rename from a replacement.
  oids jsonb NOT NULL DEFAULT '{}',
  -- The last row of the server's _layer_fate that the grants have followed.
  followed bigint NOT NULL DEFAULT 0
);

-- In a hub: the moves that are under way. src/commands/restore/move/journal.ts explains the stages. A null server is the hub.
CREATE TABLE topostore._move (
  dataset text PRIMARY KEY,
  source text REFERENCES topostore._server,
  target text REFERENCES topostore._server,
  stage text NOT NULL CHECK (stage IN ('copying', 'switched', 'settled')),
  mover text NOT NULL
);

-- In a server: the layers that were renamed or dropped. The row commits with the change, so the hub learns of it even after a crash.
CREATE TABLE topostore._layer_fate (
  id bigint PRIMARY KEY GENERATED ALWAYS AS IDENTITY,
  dataset text NOT NULL REFERENCES topostore.dataset ON DELETE CASCADE,
  old_name text NOT NULL,
  new_name text,
  author text NOT NULL
);

GRANT SELECT ON topostore._membership, topostore._server, topostore._location, topostore._move TO PUBLIC;
GRANT SELECT (id, dataset) ON topostore._layer_fate TO PUBLIC;

-- While this is set, only the move itself writes this copy of the dataset. The guard of its tables then calls _refuse_while_moving too.
ALTER TABLE topostore.dataset ADD is_moving boolean NOT NULL DEFAULT false;
COMMENT ON COLUMN topostore.dataset.is_moving IS 'internal';

CREATE FUNCTION topostore._refuse_while_moving(dataset text) RETURNS void LANGUAGE plpgsql AS $$
BEGIN
  IF current_setting('topostore.passes_fence', true) IS DISTINCT FROM 'on' THEN
    RAISE EXCEPTION 'dataset "%" is being moved to another server', dataset USING ERRCODE = 'TS002', DETAIL = 'dataset-moving',
      HINT = format('Nothing was changed. Try again in a moment. If the move was interrupted, run "topostore move %s" again, or with --abort.', dataset);
  END IF;
END
$$;

CREATE FUNCTION topostore._keep_moving_row() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
  PERFORM topostore._refuse_while_moving(OLD.name);
  RETURN NULL;
END
$$;
CREATE TRIGGER keep_moving_row AFTER UPDATE OR DELETE ON topostore.dataset
FOR EACH ROW WHEN (OLD.is_moving) EXECUTE FUNCTION topostore._keep_moving_row();

-- Grants name datasets wherever those are. They end when a dataset leaves either table, unless a move is switching it.
CREATE OR REPLACE FUNCTION topostore._complete_grants() RETURNS trigger LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
BEGIN
  IF NEW.grants IS NULL OR (NEW.grants = OLD.grants AND (NEW.role, NEW.dataset) IS DISTINCT FROM (OLD.role, OLD.dataset)) THEN
    NEW.grants := CASE WHEN NEW.role <> 'none' THEN jsonb_build_array(jsonb_build_object('role', NEW.role, 'dataset', NEW.dataset)) ELSE '[]' END;
  END IF;
  SELECT coalesce(jsonb_agg(jsonb_build_object('id', left(gen_random_uuid()::text, 8), 'dataset', NULL, 'layers', NULL, 'area', NULL, 'areaId', NULL,
    'grantedBy', topostore._author(), 'grantedAt', to_char(now() AT TIME ZONE 'UTC', 'YYYY-MM-DD"T"HH24:MI:SS.MS"Z"')) || one ORDER BY n), '[]')
  INTO NEW.grants FROM jsonb_array_elements(NEW.grants) WITH ORDINALITY AS given (one, n)
  WHERE one -> 'layers' IS DISTINCT FROM '[]' AND (one ->> 'dataset' IS NULL
    OR one ->> 'dataset' IN (SELECT name FROM topostore.dataset) OR one ->> 'dataset' IN (SELECT l.dataset FROM topostore._location l));
  NEW.role := coalesce(NEW.grants -> 0 ->> 'role', 'none');
  NEW.dataset := NEW.grants -> 0 ->> 'dataset';
  RETURN NEW;
END
$$;

CREATE OR REPLACE FUNCTION topostore._end_roles() RETURNS trigger LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
DECLARE
  gone text := to_jsonb(OLD) ->> CASE TG_TABLE_NAME WHEN 'dataset' THEN 'name' ELSE 'dataset' END;
BEGIN
  UPDATE topostore.account
  SET grants = jsonb_path_query_array(grants, '$[*] ? (@.dataset != $name)', jsonb_build_object('name', gone))
  WHERE grants @> jsonb_build_array(jsonb_build_object('dataset', gone))
    AND NOT EXISTS (SELECT FROM topostore._move m WHERE m.dataset = gone AND stage <> 'settled');
  RETURN OLD;
END
$$;
CREATE TRIGGER end_roles BEFORE DELETE ON topostore._location FOR EACH ROW EXECUTE FUNCTION topostore._end_roles();

CREATE OR REPLACE FUNCTION topostore._follow_layer(of_dataset text, old_name text, new_name text) RETURNS void
LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
BEGIN
  IF NOT has_table_privilege(coalesce(nullif(current_setting('role'), 'none'), session_user), format('%I.layer', 'topo_' || of_dataset), 'UPDATE') THEN
    RAISE insufficient_privilege USING MESSAGE = 'permission denied for table layer';
  END IF;
  INSERT INTO topostore._layer_fate (dataset, old_name, new_name, author)
  SELECT of_dataset, _follow_layer.old_name, _follow_layer.new_name, topostore._author() FROM topostore._membership WHERE server <> 'hub';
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

-- Null if only the dataset's server can tell. To read the foreign table would let one silent server hold up every request of the user.
CREATE OR REPLACE FUNCTION topostore._has_area(one jsonb) RETURNS boolean LANGUAGE plpgsql STABLE SET search_path = pg_catalog, pg_temp AS $$
DECLARE
  features regclass;
  is_there boolean;
BEGIN
  features := format('%I.feature', 'topo_' || (one ->> 'dataset'));
  IF (SELECT relkind FROM pg_class WHERE oid = features) = 'f' THEN
    RETURN NULL;
  END IF;
  EXECUTE format('SELECT EXISTS (SELECT FROM %s WHERE id = $1 AND layer || ''/'' || key = $2)', features)
  INTO is_there USING (one ->> 'areaId')::bigint, one ->> 'area';
  RETURN is_there;
EXCEPTION WHEN undefined_table OR invalid_schema_name OR insufficient_privilege THEN
  RETURN false;
END
$$;

GRANT EXECUTE ON FUNCTION topostore._refuse_while_moving TO PUBLIC;

DO $$
DECLARE
  owner regrole := (SELECT relowner FROM pg_class WHERE oid = 'topostore.account'::regclass);
  added text;
BEGIN
  FOREACH added IN ARRAY '{_membership,_server,_location,_move,_layer_fate}'::text[] LOOP
    EXECUTE format('ALTER TABLE topostore.%I OWNER TO %s', added, owner);
  END LOOP;
  FOREACH added IN ARRAY '{_refuse_while_moving,_keep_moving_row}'::text[] LOOP
    EXECUTE format('ALTER FUNCTION topostore.%I OWNER TO %s', added, owner);
  END LOOP;
END
$$;
