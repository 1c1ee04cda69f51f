-- Internal: how an edit reads. Its arguments and result may change in any release.

-- Returns what meets some boxes, and what is asked for by id. With each edge come its nodes, its faces and the lines
-- along it. Each face that meets a box, or is in face_ids or a feature of whole_ids, comes whole,
-- and each such node with all of its edges. A large geometry is left out, since JSON is slow to carry it.
CREATE OR REPLACE FUNCTION _edit_load(
  boxes double precision[], face_ids bigint[], star_ids bigint[], edge_ids bigint[], node_ids bigint[],
  walk_from bigint[], walk_length integer, feature_ids bigint[], whole_ids bigint[], layers text[], keys text[]
) RETURNS text
LANGUAGE plpgsql STABLE :planned AS $$
DECLARE
  zones geometry[];
  near bigint[] := '{}';
  lone bigint[] := '{}';
  holders bigint[] := '{}';
  crossed bigint[];
  directed bigint[];
  sides bigint[];
  named json;
  asked bigint[] := feature_ids;
  many_faced bigint[];
  derived_ids bigint[];
  derived json;
  primitives json;
  features json;
  placements json;
BEGIN
  IF cardinality(boxes) > 0 THEN
    zones := ARRAY(
      SELECT ST_MakeEnvelope(boxes[i], boxes[i + 1], boxes[i + 2], boxes[i + 3], :srid)
      FROM generate_series(1, cardinality(boxes), 4) i);
    SELECT coalesce(array_agg(DISTINCT e.id), '{}'), array_agg(DISTINCT z.n), star_ids || array_agg(e.start_node) || array_agg(e.end_node)
    INTO near, crossed, star_ids
    FROM unnest(zones) WITH ORDINALITY z (box, n) JOIN edge e ON ST_Intersects(z.box, e.geom);
    lone := ARRAY(
      SELECT DISTINCT n.id FROM unnest(zones) box JOIN node n ON n.geom && box
      WHERE n.face + 0 IS NOT NULL AND EXISTS (SELECT FROM node WHERE face IS NOT NULL));
    -- A box that no edge crosses lies in one face.
    IF coalesce(cardinality(crossed), 0) < cardinality(zones) THEN
      -- Face by face, so that a large one is read once for all the soundings in its box.
      holders := ARRAY(
        SELECT c.id FROM (
          SELECT f.id, array_agg(corner) AS corners
          FROM (SELECT generate_series(1, cardinality(zones)) EXCEPT SELECT unnest(crossed)) z (n)
          CROSS JOIN ST_SetSRID(ST_Point(boxes[4 * n - 3], boxes[4 * n - 2]), :srid) corner
          JOIN face f ON f.geom && corner GROUP BY f.id) c
        WHERE (SELECT EXISTS (SELECT FROM unnest(corners) corner WHERE ST_Intersects(f.geom, corner)) FROM face f WHERE f.id = c.id));
    END IF;
    face_ids := face_ids || holders || ARRAY(
      SELECT DISTINCT d.face FROM unnest(near) e, LATERAL (VALUES (e), (-e)) side (id) JOIN directed_edge d ON d.id = side.id);
  END IF;
  IF cardinality(whole_ids) > 0 THEN
    SELECT face_ids || ARRAY(SELECT face FROM feature_face WHERE feature = ANY (whole_ids)),
      edge_ids || ARRAY(SELECT abs(directed_edge) FROM feature_edge WHERE feature = ANY (whole_ids))
    INTO face_ids, edge_ids;
  END IF;
  face_ids := array_remove(face_ids, 0);

  IF cardinality(walk_from) > 0 THEN
    edge_ids := edge_ids || ARRAY(
      WITH RECURSIVE walk (id, first, steps) AS (
        SELECT id, id, 1 FROM unnest(walk_from) id
        UNION ALL
        SELECT d.next, first, steps + 1 FROM walk JOIN directed_edge d USING (id) WHERE steps < walk_length AND d.next <> first)
      SELECT abs(id) FROM walk);
  END IF;
  IF cardinality(edge_ids) + cardinality(node_ids) + cardinality(face_ids) + cardinality(star_ids) + cardinality(lone) > 0 THEN
    edge_ids := ARRAY(
      SELECT unnest(edge_ids)
      UNION SELECT abs(id) FROM directed_edge WHERE face = ANY (face_ids)
      UNION SELECT abs(id) FROM directed_edge WHERE origin = ANY (star_ids));
    directed := edge_ids || ARRAY(SELECT -unnest(edge_ids));
    SELECT node_ids || lone || array_agg(origin), face_ids || array_agg(face) INTO node_ids, sides
    FROM directed_edge WHERE id = ANY (directed);
    node_ids := node_ids || ARRAY(SELECT id FROM node WHERE face = ANY (face_ids));
    feature_ids := feature_ids || ARRAY(
      SELECT feature FROM feature_face WHERE face = ANY (face_ids)
      UNION ALL SELECT feature FROM feature_edge WHERE directed_edge = ANY (directed)
      UNION ALL SELECT feature FROM feature_node WHERE node = ANY (node_ids)
      -- A GIN index takes time by the square of the number of keys in one search.
      UNION ALL SELECT p.id FROM generate_series(1, cardinality(directed), 64) i,
        LATERAL (SELECT id FROM placement WHERE edges && directed[i:i + 63] OFFSET 0) p WHERE EXISTS (SELECT FROM placement)
      UNION ALL SELECT id FROM placement WHERE node = ANY (node_ids));
  END IF;
  -- Derived features follow their members, so an edit needs no more than their names.
  IF sides IS NOT NULL AND EXISTS (SELECT FROM layer WHERE source IS NOT NULL) THEN
    SELECT json_agg(json_build_array(id, layer, key)), array_agg(id) INTO derived, derived_ids
    FROM feature WHERE id = ANY (ARRAY(SELECT feature FROM feature_face WHERE face = ANY (sides)))
      AND layer || '' = ANY (ARRAY(SELECT name FROM layer WHERE source IS NOT NULL));
    feature_ids := ARRAY(SELECT unnest(feature_ids) EXCEPT SELECT unnest(derived_ids)) || asked;
  END IF;
  IF cardinality(keys) > 0 THEN
    SELECT json_agg(json_build_array(f.id, (SELECT max(version) FROM _history h WHERE (h.layer, h.key) = (k.layer, k.key))) ORDER BY n),
      feature_ids || array_agg(f.id), asked || array_agg(f.id)
    INTO named, feature_ids, asked
    FROM unnest(layers, keys) WITH ORDINALITY k (layer, key, n) LEFT JOIN feature f USING (layer, key);
  END IF;
  IF cardinality(asked) > 0 THEN
    many_faced := ARRAY(SELECT id FROM unnest(asked) id WHERE EXISTS (SELECT FROM feature_face WHERE feature = id OFFSET 16));
  END IF;
  feature_ids := ARRAY(SELECT DISTINCT id FROM unnest(feature_ids) id WHERE id IS NOT NULL);

  IF directed IS NOT NULL THEN
    primitives := json_build_object(
      'nodes', (SELECT json_agg(json_build_array(id, ST_X(geom), ST_Y(geom), face, computed)) FROM node WHERE id = ANY (node_ids)),
      'edges', (
        SELECT json_agg(json_build_array(e.id, start_node, end_node, f.face, b.face, f.next, b.next,
          CASE WHEN pg_column_size(geom) < 20000 THEN encode(ST_AsBinary(geom), 'hex') END))
        FROM edge e JOIN directed_edge f ON f.id = e.id JOIN directed_edge b ON b.id = -e.id WHERE e.id = ANY (edge_ids)),
      'faces', (
        SELECT json_agg(json_build_array(id, ARRAY(SELECT feature FROM feature_face WHERE face = id)))
        FROM (SELECT DISTINCT unnest(sides)) s (id)));
  END IF;
  IF cardinality(feature_ids) > 0 THEN
    features := (
      SELECT json_agg(json_build_array(
        id, layer, key, version, coalesce(properties_text, properties::text), properties_text IS NULL, loans,
        ARRAY(SELECT node FROM feature_node WHERE feature = id),
        (SELECT json_agg(line ORDER BY part) FROM (
          SELECT part, array_agg(directed_edge ORDER BY position) AS line FROM feature_edge WHERE feature = id GROUP BY part) parts),
        CASE WHEN geom IS NULL THEN '' WHEN pg_column_size(geom) < 2000 THEN encode(ST_AsBinary(geom), 'hex') END, curves -> 'sections', seal))
      FROM feature WHERE id = ANY (feature_ids));
  END IF;
  IF cardinality(feature_ids) > coalesce(json_array_length(features), 0) THEN
    placements := (
      SELECT json_agg(json_build_array(
        id, NULL, '', 0, '{}'::text, false, loans, array_remove(ARRAY[node], NULL), CASE WHEN node IS NULL THEN ARRAY[edges] END,
        encode(ST_AsBinary(geom), 'hex'), curves -> 'sections', seal))
      FROM placement WHERE id = ANY (feature_ids));
  END IF;
  RETURN json_build_object(
    'near', near, 'lone', lone, 'holders', holders, 'open', face_ids, 'stars', star_ids, 'named', named, 'derived', derived,
    'manyFaced', many_faced, 'primitives', primitives, 'features', features, 'placements', placements);
END
$$;
