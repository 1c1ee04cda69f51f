-- Internal: how an edit starts. Its arguments and result may change in any release.

-- What every edit needs first, with the features that it names and the edges at the nodes that it names.
-- An edit of one operation also gives its name and the boxes of its geometry, and may get its neighbourhood too.
CREATE OR REPLACE FUNCTION _edit_begin(
  dataset_name text, wanted_key text, layers text[], keys text[], node_ids bigint[], operation text, boxes double precision[]
) RETURNS text
LANGUAGE plpgsql STABLE :planned AS $$
DECLARE
  ahead record;
BEGIN
  ahead := _edit_foresee(dataset_name, operation, boxes, node_ids, layers, keys);
  RETURN (
    SELECT json_build_object(
      'dataset', :datasetrow,
      'rowVersion', d.xmin,
      'schema', to_regnamespace(current_schema())::oid,
      'layers', (
        SELECT coalesce(json_agg(json_build_object('name', l.name, 'numericKeys', numeric_keys, 'lastKey', last_key, 'isAdaptive', is_adaptive, 'geometryType', geometry_type,
          'isClosed', is_closed, 'isRegister', is_register, 'keyField', key_field, 'keySource', key_source, 'position', l.position,
          'derivation', CASE WHEN source IS NOT NULL THEN json_build_object('source', source, 'fields', array_remove(source_field || further_fields, NULL), 'isDropped', is_dropped) END, 'fields', (
          SELECT coalesce(json_agg(json_build_object('name', f.name, 'type', type, 'column', column_name) ORDER BY f.position), '[]')
          FROM field f WHERE f.layer = l.name)) ORDER BY l.position), '[]')
        FROM layer l),
      'hasCurves', cardinality(node_ids) > 0 AND EXISTS (SELECT FROM feature WHERE curves IS NOT NULL),
      'hasDrafts', EXISTS (SELECT FROM draft WHERE closed IS NULL AND id::text <> coalesce(current_setting('topostore.draft', true), '')),
      'earlier', (SELECT json_build_object('digest', digest, 'result', result || jsonb_build_object('adjusted', _changed(id, 'adjusted'))) FROM changeset WHERE idempotency_key = wanted_key),
      'foreseen', json_build_object('boxes', ahead.zones, 'whole', ahead.whole),
      'loaded', CASE WHEN cardinality(keys) + cardinality(node_ids) + cardinality(ahead.zones) > 0
        THEN _edit_load(ahead.zones, '{}', node_ids, '{}', node_ids, '{}', 0, '{}', ahead.whole, layers, keys)::json END)
    FROM topostore.dataset d WHERE name = dataset_name);
END
$$;
