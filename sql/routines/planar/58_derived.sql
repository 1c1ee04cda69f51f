-- Internal: what derived layers consist of.

-- The key of the derived feature that a member with these properties belongs to, if any.
CREATE OR REPLACE FUNCTION _group_key(properties jsonb, field text) RETURNS text
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE WHEN field IS NULL THEN '1' ELSE (
  SELECT key FROM (
    SELECT CASE jsonb_typeof(properties -> field)
      WHEN 'number' THEN trim_scale((properties -> field)::numeric)::text
      WHEN 'string' THEN properties ->> field WHEN 'boolean' THEN properties ->> field END AS key) k
  WHERE octet_length(key) BETWEEN 1 AND 1000) END;

CREATE OR REPLACE FUNCTION _group_faces(source text, field text) RETURNS TABLE (key text, face bigint, member bigint)
LANGUAGE sql STABLE
BEGIN ATOMIC
  SELECT m.key, l.face, min(m.id)
  FROM (SELECT id, _group_key(properties, field) AS key FROM feature WHERE layer = source OFFSET 0) m JOIN feature_face l ON l.feature = m.id
  WHERE m.key IS NOT NULL GROUP BY m.key, l.face;
END;
