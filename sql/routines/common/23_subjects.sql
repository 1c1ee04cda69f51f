-- Internal: a subject is a feature, as LAYER/KEY, or a primitive, as node:1, edge:2, face:3 or solid:4.

-- The code is one of the manual's, and travels as the error's detail.
CREATE OR REPLACE FUNCTION _fail(code text, what text, advice text, subject text DEFAULT '') RETURNS boolean
LANGUAGE plpgsql AS $$
BEGIN
  RAISE EXCEPTION USING ERRCODE = 'TS002', MESSAGE = what, DETAIL = code, HINT = advice, COLUMN = subject;
END
$$;

CREATE OR REPLACE FUNCTION _name(dim integer, id bigint) RETURNS text
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN (ARRAY['node:', 'edge:', 'face:', 'solid:'])[dim + 1] || id::text;

CREATE OR REPLACE FUNCTION _require_layers(names text[]) RETURNS void
LANGUAGE plpgsql STABLE SET search_path FROM CURRENT AS $$
BEGIN
  PERFORM _fail('unknown-layer', format('there is no layer "%s"', wanted),
    format('The layers are: %s.', coalesce((SELECT string_agg(name, ', ' ORDER BY position) FROM layer), 'none')))
  FROM unnest(names) wanted WHERE NOT EXISTS (SELECT FROM layer WHERE name = wanted);
END
$$;

CREATE OR REPLACE FUNCTION _require_fields(layer_name text, names text[]) RETURNS void
LANGUAGE plpgsql STABLE AS $$
BEGIN
  PERFORM _require_layers(ARRAY[layer_name]);
  PERFORM _fail('unknown-field', format('layer "%s" has no field "%s"', layer_name, wanted),
    format('Its fields are: %s.', coalesce((SELECT string_agg(name, ', ' ORDER BY position) FROM field WHERE layer = layer_name AND position <= 30), 'none')))
  FROM unnest(array_remove(names, NULL)) wanted WHERE NOT EXISTS (SELECT FROM field WHERE layer = layer_name AND name = wanted);
END
$$;

-- A feature has the dimension -1 here.
CREATE OR REPLACE FUNCTION _find(subject text, OUT dim integer, OUT id bigint)
LANGUAGE plpgsql STABLE AS $$
DECLARE
  slash integer := strpos(subject, '/');
BEGIN
  IF slash > 1 THEN
    SELECT -1, f.id INTO dim, id FROM feature f WHERE f.layer = left(subject, slash - 1) AND f.key = substr(subject, slash + 1);
    IF FOUND THEN RETURN; END IF;
    PERFORM _require_layers(ARRAY[left(subject, slash - 1)]);
    PERFORM _fail('unknown-feature', 'there is no feature ' || subject, format('Keys in "%s" look like: %s.', left(subject, slash - 1),
      array_to_string(ARRAY(SELECT key FROM feature WHERE layer = left(subject, slash - 1) ORDER BY key LIMIT 3), ', ')), subject);
  ELSIF subject ~ '^(node|edge|face|solid):\d{1,18}$' THEN
    dim := array_position(ARRAY['node', 'edge', 'face', 'solid'], split_part(subject, ':', 1)) - 1;
    id := split_part(subject, ':', 2);
    IF NOT _has_primitive(dim, id) THEN
      PERFORM _fail('unknown-primitive', 'there is no ' || subject, 'An edit may have removed it. Look its id up in the dataset''s tables.', subject);
    END IF;
  ELSE
    PERFORM _fail('invalid-argument', format('%s names no feature and no primitive', coalesce(to_json(subject)::text, 'null')),
      'Write LAYER/KEY, such as parcels/7, or node:1, edge:2 or face:3.');
  END IF;
END
$$;

CREATE OR REPLACE FUNCTION _find_feature(subject text) RETURNS bigint
LANGUAGE plpgsql STABLE AS $$
DECLARE
  named record := _find(subject);
BEGIN
  IF named.dim >= 0 THEN
    PERFORM _fail('invalid-argument', subject || ' is not a feature', 'Write LAYER/KEY, such as parcels/7.');
  END IF;
  RETURN named.id;
END
$$;
