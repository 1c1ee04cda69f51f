-- Finds the field that each layer's keys came from, as the migration of this number does in a database.
ALTER TABLE layer ADD key_source text;
UPDATE layer l SET key_source = (
  SELECT f.name FROM field f, (SELECT key, properties::jsonb FROM feature WHERE layer = l.name LIMIT 1000) sample
  WHERE f.layer = l.name GROUP BY f.position, f.name
  HAVING count(*) FILTER (WHERE properties ->> f.name = key) > greatest(1, count(*) / 2) ORDER BY f.position::integer LIMIT 1)
WHERE source IS NULL;
