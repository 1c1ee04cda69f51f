-- Internal: how an edit reads a free or a 3D dataset. It answers as the planar one does, with the features that meet the boxes.
CREATE OR REPLACE FUNCTION _edit_load(
  boxes double precision[], face_ids bigint[], star_ids bigint[], edge_ids bigint[], node_ids bigint[],
  walk_from bigint[], walk_length integer, feature_ids bigint[], whole_ids bigint[], layers text[], keys text[]
) RETURNS text
LANGUAGE plpgsql STABLE :planned AS $$
DECLARE
  named json;
BEGIN
  SELECT json_agg(json_build_array(f.id, (SELECT max(version) FROM _history h WHERE (h.layer, h.key) = (k.layer, k.key))) ORDER BY n),
    feature_ids || array_agg(f.id)
  INTO named, feature_ids
  FROM unnest(layers, keys) WITH ORDINALITY k (layer, key, n) LEFT JOIN feature f USING (layer, key);
  feature_ids := feature_ids || ARRAY(
    SELECT id FROM generate_series(1, cardinality(boxes), 4) i
    JOIN feature ON geom && ST_MakeEnvelope(boxes[i], boxes[i + 1], boxes[i + 2], boxes[i + 3], :srid));
  RETURN json_build_object('named', named, 'features', (
    SELECT json_agg(json_build_array(
      id, layer, key, version, coalesce(properties_text, properties::text), properties_text IS NULL, NULL, '[]'::json, NULL,
      coalesce(encode(ST_AsBinary(geom), 'hex'), ''), curves -> 'sections', seal))
    FROM feature WHERE id = ANY (feature_ids)));
END
$$;
