-- Gives the features of an older dump their checksums, as migrations/2_checksums.sql does in a database.
CREATE TABLE _feature_values AS
SELECT id AS feature, v.*,
  substr(sha256(convert_to(concat_ws('/', id, v.version, v.layer, v.key), 'UTF8')), 1, 8) AS name_checksum,
  substr(sha256(convert_to(properties::jsonb::text || coalesce(' ' || properties_text, ''), 'UTF8')), 1, 8) AS properties_checksum,
  CASE WHEN h.feature IS NOT NULL THEN properties END AS properties, CASE WHEN h.feature IS NOT NULL THEN properties_text END AS properties_text
FROM feature f LEFT JOIN (
  SELECT DISTINCT ON (feature) feature, version, layer, key FROM history ORDER BY feature, changeset::bigint DESC) h ON h.feature = id,
  LATERAL (SELECT coalesce(h.version, '1'), coalesce(h.layer, f.layer), coalesce(h.key, f.key)) v (version, layer, key);
