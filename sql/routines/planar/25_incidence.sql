-- Internal: what lies on a primitive, and beside it. A primitive is its dimension and its id.
-- Each of these is one query, which the planner folds into its caller.

CREATE OR REPLACE FUNCTION _points_on(node_id bigint, layers text[]) RETURNS TABLE (feature bigint, layer text)
LANGUAGE sql STABLE
BEGIN ATOMIC
  SELECT f.id, f.layer FROM feature_node l JOIN feature f ON f.id = l.feature WHERE l.node = node_id AND _is_among(f.id, f.layer, layers);
END;

-- A row for every time that a line runs along an edge, either way.
CREATE OR REPLACE FUNCTION _lines_on(edge_id bigint, layers text[])
RETURNS TABLE (feature bigint, layer text, part integer, place integer, directed_edge bigint)
LANGUAGE sql STABLE
BEGIN ATOMIC
  SELECT f.id, f.layer, l.part, l.position, l.directed_edge FROM feature_edge l JOIN feature f ON f.id = l.feature
  WHERE l.directed_edge = ANY (ARRAY[edge_id, -edge_id]) AND _is_among(f.id, f.layer, layers);
END;

CREATE OR REPLACE FUNCTION _areas_on(face_id bigint, layers text[]) RETURNS TABLE (feature bigint, layer text)
LANGUAGE sql STABLE
BEGIN ATOMIC
  SELECT f.id, f.layer FROM feature_face l JOIN feature f ON f.id = l.feature WHERE l.face = face_id AND _is_among(f.id, f.layer, layers);
END;

-- The features that are made of a primitive.
CREATE OR REPLACE FUNCTION _users(dim integer, primitive bigint, layers text[]) RETURNS TABLE (feature bigint, layer text)
LANGUAGE sql STABLE
BEGIN ATOMIC
  SELECT * FROM _points_on(primitive, layers) WHERE dim = 0
  UNION ALL SELECT DISTINCT l.feature, l.layer FROM _lines_on(primitive, layers) l WHERE dim = 1
  UNION ALL SELECT * FROM _areas_on(primitive, layers) WHERE dim = 2;
END;

-- The primitives that a feature is made of.
CREATE OR REPLACE FUNCTION _members(feature_id bigint) RETURNS TABLE (dim integer, id bigint)
LANGUAGE sql STABLE
BEGIN ATOMIC
  SELECT 0, node FROM feature_node WHERE feature = feature_id
  UNION ALL SELECT DISTINCT 1, abs(directed_edge) FROM feature_edge WHERE feature = feature_id
  UNION ALL SELECT 2, face FROM feature_face WHERE feature = feature_id;
END;

-- The areas that are on just one side of an edge.
CREATE OR REPLACE FUNCTION _bounded_by(edge_id bigint, layers text[]) RETURNS TABLE (feature bigint, layer text)
LANGUAGE sql STABLE
BEGIN ATOMIC
  SELECT a.feature, a.layer FROM directed_edge d, _areas_on(d.face, layers) a
  WHERE d.id = ANY (ARRAY[edge_id, -edge_id]) GROUP BY a.feature, a.layer HAVING count(*) = 1;
END;

-- A row for every way that a line or an area's boundary leaves a node. `part` is null for an area.
CREATE OR REPLACE FUNCTION _spokes(node_id bigint, line_layers text[], area_layers text[])
RETURNS TABLE (feature bigint, layer text, part integer, spoke bigint)
LANGUAGE sql STABLE
BEGIN ATOMIC
  SELECT l.feature, l.layer, l.part, d.id FROM directed_edge d, _lines_on(d.id, line_layers) l WHERE d.origin = node_id
  UNION ALL
  SELECT a.feature, a.layer, NULL, d.id FROM directed_edge d, _bounded_by(d.id, area_layers) a
  WHERE d.origin = node_id AND cardinality(area_layers) > 0;
END;

-- A row for every start or end of a line at a node.
CREATE OR REPLACE FUNCTION _ends_at(node_id bigint, layers text[]) RETURNS TABLE (feature bigint)
LANGUAGE sql STABLE
BEGIN ATOMIC
  SELECT l.feature FROM directed_edge d, _lines_on(d.id, layers) l
  WHERE d.origin = node_id AND CASE WHEN l.directed_edge = d.id THEN l.place = 1 ELSE NOT EXISTS (
    SELECT FROM feature_edge onward WHERE (onward.feature, onward.part, onward.position) = (l.feature, l.part, l.place + 1)) END;
END;

-- An edge gives its end less its start, and a face the edges that have it on their left.
CREATE OR REPLACE FUNCTION _below(dim integer, primitive bigint) RETURNS TABLE (id bigint, sign integer)
LANGUAGE sql STABLE
BEGIN ATOMIC
  SELECT d.origin, -sign(d.id)::integer FROM directed_edge d WHERE dim = 1 AND d.id = ANY (ARRAY[primitive, -primitive])
  UNION ALL SELECT abs(d.id), sign(d.id)::integer FROM directed_edge d WHERE dim = 2 AND d.face = primitive;
END;

-- A node gives the edges that end there less those that start, and an edge its left face less its right.
CREATE OR REPLACE FUNCTION _above(dim integer, primitive bigint) RETURNS TABLE (id bigint, sign integer)
LANGUAGE sql STABLE
BEGIN ATOMIC
  SELECT abs(d.id), -sign(d.id)::integer FROM directed_edge d WHERE dim = 0 AND d.origin = primitive
  UNION ALL SELECT d.face, sign(d.id)::integer FROM directed_edge d WHERE dim = 1 AND d.id = ANY (ARRAY[primitive, -primitive]);
END;

-- A primitive, and those whose closure holds it. A face may come more than once.
CREATE OR REPLACE FUNCTION _star(of_dim integer, primitive bigint) RETURNS TABLE (dim integer, id bigint)
LANGUAGE sql STABLE
BEGIN ATOMIC
  SELECT of_dim, primitive
  UNION ALL SELECT 1, abs(d.id) FROM directed_edge d WHERE of_dim = 0 AND d.origin = primitive
  UNION ALL SELECT 2, d.face FROM directed_edge d WHERE of_dim = 0 AND d.origin = primitive
  UNION ALL SELECT 2, n.face FROM node n WHERE of_dim = 0 AND n.id = primitive AND n.face + 0 IS NOT NULL
  UNION ALL SELECT 2, d.face FROM directed_edge d WHERE of_dim = 1 AND d.id = ANY (ARRAY[primitive, -primitive]);
END;

CREATE OR REPLACE FUNCTION _primitives(nodes bigint[], edges bigint[], faces bigint[]) RETURNS TABLE (dim integer, id bigint)
LANGUAGE sql IMMUTABLE
BEGIN ATOMIC
  SELECT 0, unnest(nodes) UNION ALL SELECT 1, unnest(edges) UNION ALL SELECT 2, unnest(faces);
END;

CREATE OR REPLACE FUNCTION _shape(dim integer, primitive bigint) RETURNS TABLE (geom geometry)
LANGUAGE sql STABLE
BEGIN ATOMIC
  SELECT n.geom::geometry FROM node n WHERE dim = 0 AND n.id = primitive
  UNION ALL SELECT e.geom FROM edge e WHERE dim = 1 AND e.id = primitive
  UNION ALL SELECT f.geom FROM face f WHERE dim = 2 AND f.id = primitive;
END;
