-- How an edit reads a draft.

-- The state before a draft's first changeset is its base, and none is ever pruned.
CREATE OR REPLACE FUNCTION _has_state(wanted bigint, oldest bigint) RETURNS boolean
LANGUAGE plpgsql STABLE AS $$
BEGIN
  RETURN true;
END
$$;

-- The dataset's would show its own features, as if they were the draft's.
CREATE OR REPLACE FUNCTION _state_effective(first_day date, day date, wanted bigint)
RETURNS TABLE (id bigint, layer text, key text, properties jsonb, properties_text text, geom geometry, curves jsonb, curved geometry, bounds geometry)
LANGUAGE plpgsql STABLE AS $$
BEGIN
  PERFORM _fail('invalid-argument', 'a draft has no place in the legal order until it is merged', 'Leave the day out, or ask the dataset.');
END
$$;

-- It answers as that of a free dataset does, and `near` are the features that meet the boxes. Derived features take no part in a complex.
CREATE OR REPLACE FUNCTION _edit_load(
  boxes double precision[], face_ids bigint[], star_ids bigint[], edge_ids bigint[], node_ids bigint[],
  walk_from bigint[], walk_length integer, feature_ids bigint[], whole_ids bigint[], layers text[], keys text[]
) RETURNS text
LANGUAGE plpgsql STABLE :planned AS $$
DECLARE
  own :own.draft;
  named json;
  near bigint[] := '{}';
BEGIN
  SELECT * INTO own FROM :own.draft WHERE id = _draft();
  IF cardinality(keys) > 0 THEN
    SELECT json_agg(json_build_array(f.id, greatest(
        (SELECT max(version) FROM :own._history h WHERE h.layer = k.layer AND h.key = k.key AND changeset + 0 <= own.base),
        (SELECT max(version) FROM :own._draft_feature h WHERE h.layer = k.layer AND h.key = k.key AND draft + 0 = own.id AND until > 0))) ORDER BY n),
      feature_ids || array_agg(f.id)
    INTO named, feature_ids
    FROM unnest(layers, keys) WITH ORDINALITY k (layer, key, n)
    LEFT JOIN LATERAL (SELECT id FROM _draft_state(own.id, 0) s WHERE s.layer = k.layer AND s.key = k.key OFFSET 0) f ON true;
  END IF;
  IF cardinality(boxes) > 0 THEN
    near := ARRAY(
      SELECT DISTINCT id FROM generate_series(1, cardinality(boxes), 4) i, ST_MakeEnvelope(boxes[i], boxes[i + 1], boxes[i + 2], boxes[i + 3], :srid) box,
        LATERAL (SELECT id, layer FROM _draft_state(own.id, 0) WHERE bounds && box AND (NOT :planar OR ST_Intersects(geom, box) IS TRUE) OFFSET 0) f
      WHERE (jsonb_path_query_array(own.layers, '$[*] ? (exists(@.derivation.source)).name') ? layer) IS NOT TRUE);
  END IF;
  RETURN json_build_object('named', named, 'near', near, 'features', (
    SELECT json_agg(json_build_array(
      id, layer, coalesce(key, ''), coalesce(version, 0), coalesce(properties_text, properties::text, '{}'), properties_text IS NULL, loans,
      '[]'::json, NULL, coalesce(encode(ST_AsBinary(geom), 'hex'), ''), curves -> 'sections', seal))
    FROM _draft_state(own.id, 0) WHERE id = ANY (feature_ids || near)));
END
$$;

-- Each use of the view feature is three relations. Beyond its limit the planner joins in the written order, and so reads all features.
DO $$ BEGIN
  IF to_regproc(':drafts.neighbors') IS NULL THEN RETURN; END IF;
  ALTER FUNCTION :drafts.neighbors SET join_collapse_limit = 20 SET from_collapse_limit = 20;
  ALTER FUNCTION :drafts._within_steps SET join_collapse_limit = 20 SET from_collapse_limit = 20;
END $$;
