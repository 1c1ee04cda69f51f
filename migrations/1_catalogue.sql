-- The catalogue. Each dataset's own tables are in the schema topo_NAME.
CREATE TABLE topostore.dataset (
  name text PRIMARY KEY CHECK (name ~ '^[a-z0-9_]{1,50}$'),
  profile text NOT NULL,
  srid integer NOT NULL CHECK (srid >= 0),
  resolution double precision NOT NULL CHECK (resolution > 0),
  tolerance double precision NOT NULL CHECK (tolerance >= 0),
  curve_tolerance double precision NOT NULL CHECK (curve_tolerance > 0),
  z text NOT NULL CHECK (z IN ('none', 'strict', 'loose')),
  z_tolerance double precision NOT NULL CHECK (z_tolerance >= 0),
  -- For a 3D profile: how far a polygon may leave its plane.
  planarity double precision NOT NULL CHECK (planarity > 0),
  -- For s100-3b: the layers that must cover without overlap or gap (all, if there is none), and what they must cover.
  cover text[] NOT NULL,
  extent text,
  -- The number of the last changeset. Writers take turns on this row.
  changeset bigint NOT NULL DEFAULT 0,
  -- The highest ids so far. None is used again.
  last_node bigint NOT NULL DEFAULT 0,
  last_edge bigint NOT NULL DEFAULT 0,
  last_face bigint NOT NULL DEFAULT 0,
  last_solid bigint NOT NULL DEFAULT 0,
  last_feature bigint NOT NULL DEFAULT 0,
  last_rule integer NOT NULL DEFAULT 0
);

CREATE FUNCTION topostore._refuse_direct_write() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
  IF current_setting('topostore.writing', true) <> '' THEN
    RETURN NULL;
  END IF;
  RAISE EXCEPTION 'topostore.dataset cannot be changed with SQL: use "topostore create" and "topostore drop"' USING ERRCODE = 'TS001';
END
$$;

CREATE TRIGGER guard BEFORE INSERT OR UPDATE OR DELETE OR TRUNCATE ON topostore.dataset
FOR EACH STATEMENT EXECUTE FUNCTION topostore._refuse_direct_write();

-- Which datasets exist is no secret: their schemas are listed to every role anyway.
GRANT USAGE ON SCHEMA topostore TO PUBLIC;
GRANT SELECT ON topostore.dataset, topostore.migrations TO PUBLIC;

-- The users of the HTTP service. A role for one dataset goes by its name, and so outlasts a drop and a new import.
CREATE TABLE topostore.account (
  name text PRIMARY KEY,
  role text NOT NULL CHECK (role IN ('viewer', 'editor', 'admin')),
  dataset text,
  token_hash text NOT NULL UNIQUE
);

COMMENT ON TABLE topostore.migrations IS 'internal';
COMMENT ON COLUMN topostore.dataset.last_node IS 'internal';
COMMENT ON COLUMN topostore.dataset.last_edge IS 'internal';
COMMENT ON COLUMN topostore.dataset.last_face IS 'internal';
COMMENT ON COLUMN topostore.dataset.last_solid IS 'internal';
COMMENT ON COLUMN topostore.dataset.last_feature IS 'internal';
COMMENT ON COLUMN topostore.dataset.last_rule IS 'internal';
