-- Internal: runs the rules, of every kind and in every storage.

-- Where the spatial rules are to look. A list that `asked` lacks is empty, but without `features` all are complete.
CREATE OR REPLACE FUNCTION _rule_scope(asked jsonb, OUT nodes bigint[], OUT edges bigint[], OUT faces bigint[], OUT solids bigint[], OUT features bigint[])
LANGUAGE plpgsql STABLE :planned AS $$
BEGIN
  IF asked ? 'features' THEN
    SELECT coalesce(s.nodes, '{}'), coalesce(s.edges, '{}'), coalesce(s.faces, '{}'), s.solids, s.features INTO nodes, edges, faces, solids, features
    FROM jsonb_to_record(asked) s (nodes bigint[], edges bigint[], faces bigint[], solids bigint[], features bigint[]);
  ELSE
    nodes := ARRAY(SELECT id FROM node);
    edges := ARRAY(SELECT id FROM edge);
    faces := ARRAY(SELECT id FROM face WHERE id <> 0);
    features := ARRAY(SELECT id FROM feature);
  END IF;
  IF :space = 3 AND solids IS NULL THEN
    solids := ARRAY(SELECT solid FROM feature_solid WHERE feature = ANY (features) GROUP BY 1);
  END IF;
END
$$;

-- Those of some features that the newest changeset may have moved into a spatial rule's filter, or out of one.
CREATE OR REPLACE FUNCTION _refiltered(ids bigint[]) RETURNS bigint[]
LANGUAGE plpgsql STABLE :planned AS $$
DECLARE
  newest bigint := (SELECT max(id) FROM changeset);
BEGIN
  RETURN ARRAY(
    SELECT f.id FROM feature f JOIN _history h ON h.feature = f.id AND h.changeset + 0 = newest
    WHERE f.id = ANY (ids) AND h.change = 'updated' AND EXISTS (
      SELECT FROM unnest(_spatial_filter_fields(f.layer)) name WHERE (f.properties ->> name) IS DISTINCT FROM (h.properties ->> name)));
END
$$;

-- `asked` may have:
--   implied   the profile's rules
--   rule      the id of the only stored rule to run
--   layers    those that an edit has changed: rules on other layers are passed over
--   nodes, edges, faces, solids, features   where to look; without `features`, everywhere
--   edited    the features that were made, updated or deleted, and not only adjusted; by default `features`
--   excepted  to list the violations that are exceptions too
--   geometryOnly   to pass over the rules that read values
CREATE OR REPLACE FUNCTION _violations(asked jsonb) RETURNS text
LANGUAGE plpgsql STABLE :planned AS $$
DECLARE
  given record;
  scope record;
  has_scope boolean := false;
  r rule;
  moved bigint[];
  listed jsonb := '[]';
BEGIN
  SELECT s.rule, s.layers, coalesce(s.edited, s.features) AS edited INTO given
  FROM jsonb_to_record(asked) s (rule integer, layers text[], features bigint[], edited bigint[]);
  FOR r IN
    SELECT * FROM jsonb_populate_recordset(NULL::rule, asked -> 'implied')
    UNION ALL
    SELECT * FROM rule WHERE coalesce(id = given.rule, true) AND coalesce(layers || other_layers && given.layers, true)
      AND NOT (asked ? 'geometryOnly' AND options ?| '{field,where,otherWhere}')
    ORDER BY id
  LOOP
    IF r.options ? 'field' THEN
      CONTINUE WHEN given.edited = '{}';
      listed := listed || _value_violations(r, given.edited, asked ? 'excepted');
      CONTINUE;
    END IF;
    IF NOT has_scope THEN
      scope := _rule_scope(asked);
      has_scope := true;
    END IF;
    IF r.options ?| '{where,otherWhere}' AND given.edited IS NOT NULL AND moved IS NULL THEN
      moved := _refiltered(given.edited);
      SELECT coalesce(array_agg(id) FILTER (WHERE dim = 0), '{}'), coalesce(array_agg(id) FILTER (WHERE dim = 1), '{}'),
        coalesce(array_agg(id) FILTER (WHERE dim = 2), '{}'), coalesce(array_agg(id) FILTER (WHERE dim = 3), '{}')
      INTO scope.nodes, scope.edges, scope.faces, scope.solids
      FROM (SELECT * FROM _surroundings(moved, '{}') UNION SELECT 0, unnest(scope.nodes) UNION SELECT 1, unnest(scope.edges)
        UNION SELECT 2, unnest(scope.faces) UNION SELECT 3, unnest(scope.solids)) widened;
      scope.features := scope.features || moved;
    END IF;
    listed := listed || _spatial_violations(r, scope.nodes, scope.edges, scope.faces, scope.solids, scope.features, asked ? 'excepted');
  END LOOP;
  RETURN listed;
END
$$;

-- One of the violations that _violations lists, in words, for a caller in SQL.
CREATE OR REPLACE FUNCTION _violation_text(violation jsonb) RETURNS text
LANGUAGE plpgsql STABLE AS $$
DECLARE
  r rule := jsonb_populate_record(NULL::rule, violation -> 'rule');
BEGIN
  RETURN format('%s (rule %s, %s)',
    coalesce(violation ->> 'message', 'a rule is broken at ' || array_to_string(ARRAY(SELECT jsonb_array_elements_text(violation -> 'features') LIMIT 4), ', ')),
    r.id, trim(concat_ws(' ', r.rule, array_to_string(r.layers, ','), array_to_string(r.other_layers, ','))));
END
$$;

-- All that these withdrawn exceptions may have covered, as the members of the argument of _violations that say where to look.
CREATE OR REPLACE FUNCTION _exception_scope(ids bigint[]) RETURNS text
LANGUAGE plpgsql STABLE :planned AS $$
DECLARE
  near bigint[] := ARRAY(
    WITH withdrawn AS (SELECT * FROM _withdrawn_exception WHERE id = ANY (ids))
    SELECT f.id FROM withdrawn e JOIN feature f ON f.id = ANY (e.feature_ids)
    UNION SELECT f.id FROM withdrawn e JOIN feature f ON f.geom && ST_Expand(e.geom, :reach) WHERE e.digest IS NULL);
BEGIN
  IF NOT EXISTS (SELECT FROM _withdrawn_exception WHERE id = ANY (ids) AND digest IS NULL) THEN
    RETURN json_build_object('features', near);
  END IF;
  RETURN (
    WITH around AS (SELECT * FROM _surroundings(near, ARRAY(SELECT n.id FROM _withdrawn_exception e JOIN node n ON n.id = e.node WHERE e.id = ANY (ids))))
    SELECT json_build_object('features', near,
      'nodes', ARRAY(SELECT id FROM around WHERE dim = 0), 'edges', ARRAY(SELECT id FROM around WHERE dim = 1),
      'faces', ARRAY(SELECT id FROM around WHERE dim = 2), 'solids', ARRAY(SELECT id FROM around WHERE dim = 3)));
END
$$;
