-- Moves each counter past the keys of 16 digits, as migrations/3_counters.sql does in a database.
UPDATE layer SET last_key = highest FROM (
  SELECT layer, max(key::bigint)::text AS highest FROM feature
  WHERE key ~ '^[1-9][0-9]{15}$' AND key COLLATE "C" <= '9007199254740991' GROUP BY layer) long
WHERE name = long.layer;
