-- Internal: what an edit reads to bring the complex up to date. Arguments and results may change in any release.

-- The features whose boxes meet some boxes, six numbers each, but for those that are known.
CREATE OR REPLACE FUNCTION _edit_near(boxes double precision[], known bigint[]) RETURNS bigint[]
LANGUAGE plpgsql STABLE :planned AS $$
BEGIN
  RETURN ARRAY(
    SELECT id FROM generate_series(1, cardinality(boxes), 6) i,
      LATERAL (SELECT ST_MakeLine(ST_PointZ(boxes[i], boxes[i + 1], boxes[i + 2], :srid), ST_PointZ(boxes[i + 3], boxes[i + 4], boxes[i + 5], :srid)) AS box OFFSET 0) b
    JOIN feature ON geom &&& box
    EXCEPT SELECT unnest(known));
END
$$;

-- The faces of some features' surfaces that lie within one of some boxes.
CREATE OR REPLACE FUNCTION _edit_within(boxes double precision[], features bigint[]) RETURNS bigint[]
LANGUAGE plpgsql STABLE :planned AS $$
BEGIN
  RETURN ARRAY(
    SELECT id FROM (
      SELECT DISTINCT f.id FROM generate_series(1, cardinality(boxes), 6) i, LATERAL (
        SELECT id FROM face, Box3D(geom) b WHERE geom @ ST_MakeEnvelope(boxes[i], boxes[i + 1], boxes[i + 3], boxes[i + 4], :srid)
          AND ST_XMin(b) >= boxes[i] AND ST_YMin(b) >= boxes[i + 1] AND ST_ZMin(b) >= boxes[i + 2]
          AND ST_XMax(b) <= boxes[i + 3] AND ST_YMax(b) <= boxes[i + 4] AND ST_ZMax(b) <= boxes[i + 5] OFFSET 0) f) inside
    WHERE EXISTS (SELECT FROM feature_face WHERE face = inside.id AND feature + 0 = ANY (features) OFFSET 0));
END
$$;

-- The primitives of some features and some more faces, with their boundaries and the nodes that touch those faces.
-- Without `ids`, all that there is.
CREATE OR REPLACE FUNCTION _edit_closure(ids bigint[], more bigint[]) RETURNS text
LANGUAGE plpgsql STABLE :planned AS $$
DECLARE
  faces bigint[] := ARRAY(
    SELECT unnest(more) UNION SELECT face FROM feature_face WHERE feature = ANY (ids)
    UNION SELECT abs(d.id) FROM feature_solid l JOIN directed_face d USING (solid) WHERE l.feature = ANY (ids) AND d.shell IS NOT NULL);
  edges bigint[] := ARRAY(SELECT edge FROM feature_edge WHERE feature = ANY (ids) UNION SELECT edge FROM face_edge WHERE face = ANY (faces));
  nodes bigint[] := ARRAY(
    SELECT node FROM feature_node WHERE feature = ANY (ids) UNION SELECT id FROM node WHERE face = ANY (faces)
    UNION SELECT unnest(ARRAY[start_node, end_node]) FROM edge WHERE id = ANY (edges));
BEGIN
  IF ids IS NULL THEN
    SELECT ARRAY(SELECT id FROM node), ARRAY(SELECT id FROM edge), ARRAY(SELECT id FROM face) INTO nodes, edges, faces;
  END IF;
  RETURN json_build_object(
    'nodes', ARRAY(SELECT json_build_array(id, ST_X(geom), ST_Y(geom), ST_Z(geom), face, solid, computed) FROM node WHERE id = ANY (nodes)),
    'edges', ARRAY(
      SELECT json_build_array(id, start_node, end_node, solid, CASE WHEN ST_NPoints(geom) > 2 THEN encode(ST_AsBinary(geom), 'hex') END)
      FROM edge WHERE id = ANY (edges)),
    'faces', ARRAY(SELECT json_build_array(face, array_agg(direction * edge), array_agg(angle)) FROM face_edge WHERE face = ANY (faces) GROUP BY face),
    'sides', ARRAY(SELECT json_build_array(id, solid, shell) FROM directed_face WHERE id = ANY (faces || ARRAY(SELECT -unnest(faces)))));
END
$$;

-- The solids of some features, or without `ids` of all.
CREATE OR REPLACE FUNCTION _edit_solids(ids bigint[]) RETURNS text
LANGUAGE plpgsql STABLE :planned AS $$
BEGIN
  ids := coalesce(ids, ARRAY(SELECT id FROM feature));
  RETURN to_json(ARRAY(
    SELECT json_build_array(feature, solid, (SELECT volume FROM solid WHERE id = l.solid)) FROM feature_solid l WHERE feature = ANY (ids) ORDER BY feature, part));
END
$$;

-- The opposite corners of each face of some features' surfaces that has one of some nodes and edges, but for the known faces.
CREATE OR REPLACE FUNCTION _edit_bounded(nodes bigint[], edges bigint[], features bigint[], known bigint[]) RETURNS text
LANGUAGE plpgsql STABLE :planned AS $$
DECLARE
  faces bigint[];
BEGIN
  edges := ARRAY(SELECT unnest(edges) UNION SELECT id FROM edge WHERE start_node = ANY (nodes) UNION SELECT id FROM edge WHERE end_node = ANY (nodes));
  faces := ARRAY(SELECT face FROM face_edge WHERE edge = ANY (edges) EXCEPT SELECT unnest(known));
  RETURN to_json(ARRAY(
    SELECT json_build_array(ARRAY[ST_XMin(b), ST_YMin(b), ST_ZMin(b)], ARRAY[ST_XMax(b), ST_YMax(b), ST_ZMax(b)]) FROM face f, Box3D(geom) b
    WHERE id = ANY (faces) AND EXISTS (SELECT FROM feature_face WHERE face = f.id AND feature + 0 = ANY (features) OFFSET 0)));
END
$$;

-- The features that have one of some primitives in their closure.
CREATE OR REPLACE FUNCTION _edit_holders(nodes bigint[], edges bigint[], faces bigint[]) RETURNS bigint[]
LANGUAGE plpgsql STABLE :planned AS $$
BEGIN
  edges := ARRAY(SELECT unnest(edges) UNION SELECT id FROM edge WHERE start_node = ANY (nodes) UNION SELECT id FROM edge WHERE end_node = ANY (nodes));
  faces := ARRAY(SELECT unnest(faces) UNION SELECT face FROM face_edge WHERE edge = ANY (edges));
  RETURN ARRAY(
    SELECT feature FROM feature_node WHERE node = ANY (nodes) UNION SELECT feature FROM feature_edge WHERE edge = ANY (edges)
    UNION SELECT feature FROM feature_face WHERE face = ANY (faces)
    UNION SELECT feature FROM directed_face d JOIN feature_solid USING (solid) WHERE d.id = ANY (faces || ARRAY(SELECT -unnest(faces))) AND d.shell IS NOT NULL);
END
$$;
