-- The complex of a structured 2D dataset.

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
  geom geometry(LineString, :srid) NOT NULL,
  -- As for a feature, but derived from those that run along it.
  curves jsonb,
  curved geometry(Geometry, :srid)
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

-- A node or an edge that a user placed. It keeps its primitives alive as a feature would, and has an id of that series.
CREATE TABLE placement (
  id bigint PRIMARY KEY,
  node bigint,
  -- The directed edges that it has been cut into.
  edges bigint[] NOT NULL,
  geom :shape NOT NULL,
  loans double precision[],
  seal bigint NOT NULL,
  curves jsonb,
  curved :shape
);

CREATE INDEX placement_node_idx ON placement (node);
CREATE INDEX placement_edges_idx ON placement USING gin (edges) WITH (fastupdate = off);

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

-- Each pair of areas on opposite sides of an edge that bounds both. Joining them anew for each query takes ten times as long.
CREATE TABLE _border (
  feature bigint NOT NULL,
  neighbor bigint NOT NULL CHECK (feature < neighbor),
  length double precision,
  edges bigint[] NOT NULL
);

-- What a cleaning has given to a feature or taken from it: polygons, and stretches from the end of a line to where that was.
CREATE TABLE _cleaned (
  feature bigint NOT NULL,
  changeset bigint NOT NULL,
  is_gain boolean NOT NULL,
  geom :shape NOT NULL,
  -- For a loss, the feature as it was if it had heights or measures, and the sections of its curves.
  raised :shape,
  sections jsonb,
  PRIMARY KEY (feature, changeset, is_gain)
);

CREATE INDEX _cleaned_geom_idx ON _cleaned USING gist (geom);

-- Coordinates hardly compress, and trying makes every write of a large geometry several times slower.
ALTER TABLE edge ALTER geom SET STORAGE EXTERNAL;
ALTER TABLE face ALTER geom SET STORAGE EXTERNAL;

COMMENT ON COLUMN edge.curves IS 'internal';
COMMENT ON COLUMN edge.curved IS 'internal';
COMMENT ON COLUMN placement.loans IS 'internal';
COMMENT ON COLUMN placement.seal IS 'internal';
COMMENT ON COLUMN placement.curves IS 'internal';
COMMENT ON COLUMN placement.curved IS 'internal';
