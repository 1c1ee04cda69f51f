-- The tables of a new dataset. Keys and indexes are in keys.sql, so that a bulk load can add them afterwards.

CREATE TABLE node (
  id bigint NOT NULL,
  face bigint,
  computed boolean NOT NULL DEFAULT false,
  geom geometry(Point, :srid) NOT NULL
);

CREATE TABLE edge (
  id bigint NOT NULL CHECK (id > 0),
  start_node bigint NOT NULL,
  end_node bigint NOT NULL,
  geom geometry(LineString, :srid) NOT NULL
);

CREATE TABLE directed_edge (
  id bigint NOT NULL CHECK (id <> 0),
  origin bigint NOT NULL,
  face bigint NOT NULL,
  next bigint NOT NULL
);

CREATE TABLE face (
  id bigint NOT NULL CHECK (id >= 0),
  geom geometry(Polygon, :srid)
);

INSERT INTO face (id) VALUES (0);

CREATE TABLE layer (
  name text PRIMARY KEY CHECK (name ~ '^[a-z0-9_]{1,50}$'),
  position integer NOT NULL UNIQUE,
  -- Whether the keys came as numbers, and so are exported as numbers.
  numeric_keys boolean NOT NULL
);

CREATE TABLE field (
  layer text NOT NULL REFERENCES layer,
  position integer NOT NULL,
  name text NOT NULL,
  type text NOT NULL,
  -- Its column in the layer's view, if there is room for one.
  column_name text,
  PRIMARY KEY (layer, position),
  UNIQUE (layer, column_name)
);

CREATE TABLE feature (
  id bigint NOT NULL,
  layer text NOT NULL,
  key text NOT NULL,
  version integer NOT NULL DEFAULT 1 CHECK (version > 0),
  properties jsonb NOT NULL DEFAULT '{}',
  geom geometry(Geometry, :srid),
  -- The properties as JSON text, kept only where jsonb and the order of the layer's fields would not give them back.
  properties_text text
);

CREATE TABLE feature_node (
  feature bigint NOT NULL,
  node bigint NOT NULL
);

CREATE TABLE feature_edge (
  feature bigint NOT NULL,
  part integer NOT NULL,
  position integer NOT NULL,
  directed_edge bigint NOT NULL
);

CREATE TABLE feature_face (
  feature bigint NOT NULL,
  face bigint NOT NULL
);

CREATE TABLE changeset (
  id bigint PRIMARY KEY,
  author text NOT NULL,
  message text NOT NULL,
  time timestamptz NOT NULL DEFAULT clock_timestamp()
);

-- Features that were repaired or that collapsed on import, with the geometry that they came with.
CREATE TABLE original (
  changeset bigint NOT NULL REFERENCES changeset,
  layer text NOT NULL,
  key text NOT NULL,
  code text NOT NULL,
  message text NOT NULL,
  geom geometry(Geometry, :srid) NOT NULL,
  PRIMARY KEY (changeset, layer, key)
);
