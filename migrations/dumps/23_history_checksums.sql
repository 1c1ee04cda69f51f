-- Gives the past states of an older dump their checksums, as the migration of this number does in a database.
ALTER TABLE _history ADD IF NOT EXISTS pieces text, ADD IF NOT EXISTS bounds text, ADD IF NOT EXISTS trace text, ADD checksum bytea;
UPDATE _history SET checksum = substr(sha256(
  convert_to(concat_ws('/', feature, changeset, layer, key, properties::jsonb, properties_text, curves::jsonb, pieces), 'UTF8')
  || coalesce(ST_AsBinary(geom::geometry, 'NDR'), '') || coalesce(ST_AsBinary(curved::geometry, 'NDR'), '')
  || coalesce(ST_AsBinary(bounds::geometry, 'NDR'), '') || coalesce(array_send(loans::double precision[]), '')), 1, 8)
WHERE trace IS NULL;

CREATE TABLE IF NOT EXISTS _history_piece (feature text, number text, bytes text);
ALTER TABLE _history_piece ADD checksum bytea;
UPDATE _history_piece SET checksum = substr(sha256(int8send(feature::bigint) || int4send(number::integer) || bytes::bytea), 1, 8);
