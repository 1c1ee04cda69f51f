-- Internal: how an edit starts. Its arguments and result may change in any release.

-- What every edit needs first, with the features that it names and the edges at the nodes that it names.
CREATE OR REPLACE FUNCTION _edit_begin(dataset_name text, wanted_key text, layers text[], keys text[], node_ids bigint[]) RETURNS text
LANGUAGE plpgsql STABLE :planned AS $$
BEGIN
  RETURN (
    SELECT json_build_object(
      'dataset', to_json(d),
      'schema', to_regnamespace(current_schema())::oid,
      'layers', (
        SELECT coalesce(json_agg(json_build_object('name', l.name, 'numericKeys', numeric_keys, 'lastKey', last_key, 'isAdaptive', is_adaptive,
          'derivation', CASE WHEN source IS NOT NULL THEN json_build_object('source', source, 'field', source_field, 'isDropped', is_dropped) END, 'fields', (
          SELECT coalesce(json_agg(json_build_object('name', f.name, 'type', type, 'column', column_name) ORDER BY f.position), '[]')
          FROM field f WHERE f.layer = l.name)) ORDER BY l.position), '[]')
        FROM layer l),
      'hasCurves', cardinality(node_ids) > 0 AND EXISTS (SELECT FROM feature WHERE curves IS NOT NULL),
      'earlier', (SELECT json_build_object('digest', digest, 'result', result || jsonb_build_object('adjusted', _changed(id, 'adjusted'))) FROM changeset WHERE idempotency_key = wanted_key),
      'loaded', CASE WHEN cardinality(keys) + cardinality(node_ids) > 0
        THEN _edit_load('{}', '{}', node_ids, '{}', node_ids, '{}', 0, '{}', '{}', layers, keys)::json END)
    FROM topostore.dataset d WHERE name = dataset_name);
END
$$;
