-- Internal: lays new values over a feature's properties. `changes` is a JSON object, in which null takes a value away.

CREATE OR REPLACE FUNCTION _with_values(properties jsonb, changes jsonb) RETURNS jsonb
LANGUAGE plpgsql IMMUTABLE AS $$
BEGIN
  IF NOT changes @? 'strict $.* ? (@.type() == "null")' THEN
    RETURN properties || changes;
  END IF;
  RETURN (properties || changes) - ARRAY(SELECT key FROM jsonb_each(changes) WHERE value = 'null' AND properties -> key IS DISTINCT FROM 'null');
END
$$;

CREATE OR REPLACE FUNCTION _compact(spaced text) RETURNS text
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN regexp_replace(spaced, $r$("(?:[^"\\]|\\.)*")|\s+$r$, $r$\1$r$, 'g');

-- The members of a JSON object as they are spelt. json_each refuses NUL and half a surrogate pair, so a mark stands in for their escapes.
CREATE OR REPLACE FUNCTION _json_members(object text) RETURNS TABLE (name text, member text, is_null boolean, place bigint)
LANGUAGE plpgsql IMMUTABLE AS $$
DECLARE
  mark text := md5(object);
BEGIN
  IF strpos(object, $r$\u$r$) > 0 THEN
    object := regexp_replace(object, $r$(?<!\\)((?:\\\\)*)\\u(?=0000|d[89a-f])$r$, $r$\1$r$ || mark, 'g');
  END IF;
  RETURN QUERY
  SELECT CASE WHEN strpos(key, mark) > 0 THEN regexp_replace(key, mark || '....', chr(65533), 'g') ELSE key END,
    replace(to_json(key)::text || ':' || value::text, mark, $r$\u$r$), value::text = 'null', ordinality
  FROM json_each(object::json) WITH ORDINALITY;
END
$$;

-- The same for properties_text. The other values keep their spelling, and all keep their order.
CREATE OR REPLACE FUNCTION _text_with_values(layer_name text, properties jsonb, properties_text text, changes text) RETURNS text
LANGUAGE plpgsql STABLE AS $$
BEGIN
  RETURN (
    SELECT '{' || coalesce(string_agg(coalesce(given.member, kept.member), ',' ORDER BY
      CASE WHEN properties_text IS NULL THEN (SELECT min(position) FROM field f WHERE f.layer = layer_name AND f.name = listed.name) END,
      kept.place, given.place), '') || '}'
    FROM _json_members(coalesce(properties_text, _compact(properties::text))) kept FULL JOIN _json_members(changes) given USING (name) AS listed
    WHERE given.is_null IS NOT TRUE OR kept.is_null);
END
$$;
