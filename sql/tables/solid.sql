-- The complex of a structured 3D dataset. All of it follows from the geometry of the features.

CREATE TABLE node (
  id bigint NOT NULL,
  -- The face whose interior it touches. If it has no edge and no face, the solid that it lies in.
  face bigint,
  solid bigint,
  computed boolean NOT NULL DEFAULT false,
  geom geometry(PointZ, :srid) NOT NULL
);

CREATE TABLE edge (
  id bigint NOT NULL CHECK (id > 0),
  start_node bigint NOT NULL,
  end_node bigint NOT NULL,
  -- If it is on no face, the solid that it lies in.
  solid bigint,
  geom geometry(LineStringZ, :srid) NOT NULL
);

CREATE TABLE face (
  id bigint NOT NULL CHECK (id > 0),
  area double precision NOT NULL,
  -- Of length 1.
  normal double precision[] NOT NULL,
  -- One of its interior.
  point geometry(PointZ, :srid) NOT NULL,
  geom geometry(PolygonZ, :srid) NOT NULL
);

-- The rings of each face, the outer one first. `angle` is where the face stands round the edge, counter-clockwise in radians.
CREATE TABLE face_edge (
  face bigint NOT NULL,
  ring integer NOT NULL,
  position integer NOT NULL,
  edge bigint NOT NULL,
  direction integer NOT NULL CHECK (direction IN (1, -1)),
  angle double precision NOT NULL
);

-- Both sides of each face. `id` is +face for the solid that its normal points out of, and -face for the other.
CREATE TABLE directed_face (
  id bigint NOT NULL CHECK (id <> 0),
  solid bigint NOT NULL,
  -- 1 is the solid's outer shell, and the others are cavities. Null in the universe, and where a face only lies in a solid.
  shell integer
);

CREATE TABLE solid (
  id bigint NOT NULL CHECK (id >= 0),
  -- What its faces enclose.
  volume double precision
);

INSERT INTO solid (id) VALUES (0);

CREATE TABLE feature_node (
  feature bigint NOT NULL,
  node bigint NOT NULL
);

CREATE TABLE feature_edge (
  feature bigint NOT NULL,
  part integer NOT NULL,
  position integer NOT NULL,
  edge bigint NOT NULL,
  direction integer NOT NULL CHECK (direction IN (1, -1))
);

CREATE TABLE feature_face (
  feature bigint NOT NULL,
  face bigint NOT NULL,
  direction integer NOT NULL CHECK (direction IN (1, -1))
);

CREATE TABLE feature_solid (
  feature bigint NOT NULL,
  part integer NOT NULL,
  solid bigint NOT NULL
);
