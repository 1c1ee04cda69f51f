-- Internal: what derived layers consist of. The keys must agree with those of src/write/derived/group-key.ts.

-- A field's value as a key, if it can be one. Without a field, all features have the same.
CREATE OR REPLACE FUNCTION _group_key(properties jsonb, field text) RETURNS text
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE WHEN field IS NULL THEN '1' ELSE (
  SELECT key FROM (
    SELECT CASE jsonb_typeof(properties -> field)
      WHEN 'number' THEN trim_scale((properties -> field)::numeric)::text
      WHEN 'string' THEN properties ->> field WHEN 'boolean' THEN properties ->> field END AS key) k
  WHERE octet_length(key) BETWEEN 1 AND 1000) END;

-- The values of several fields as one key, if each can be a key.
CREATE OR REPLACE FUNCTION _joint_key(properties jsonb, fields text[]) RETURNS text
LANGUAGE sql STABLE PARALLEL SAFE
RETURN (
  SELECT CASE WHEN octet_length(key) <= 1000 THEN key ELSE encode(sha256(convert_to(key, 'UTF8')), 'hex') END FROM (
    SELECT string_agg(replace(replace(part, chr(92), repeat(chr(92), 2)), ':', chr(92) || ':'), ':' ORDER BY n) AS key
    FROM unnest(fields) WITH ORDINALITY f (field, n), _group_key(properties, field) part HAVING count(part) = count(*)) k);

CREATE OR REPLACE FUNCTION _group_faces(source text, fields text[]) RETURNS TABLE (key text, face bigint, member bigint)
LANGUAGE sql STABLE
BEGIN ATOMIC
  SELECT m.key, l.face, min(m.id) FROM (
    SELECT id, CASE WHEN cardinality(fields) > 1 THEN _joint_key(properties, fields) ELSE _group_key(properties, fields[1]) END AS key
    FROM feature WHERE layer = source OFFSET 0) m JOIN feature_face l ON l.feature = m.id
  WHERE m.key IS NOT NULL GROUP BY m.key, l.face;
END;
