-- A layer's counter passes keys of 16 digits too, so it must know of those that are stored.
DO $migration$
DECLARE
  own name;
  writing text := current_setting('topostore.writing', true);
BEGIN
  FOR own IN SELECT nspname FROM topostore.dataset JOIN pg_namespace ON nspname = 'topo_' || name LOOP
    PERFORM set_config('topostore.writing', own, true);
    BEGIN
      EXECUTE format($$
        UPDATE %1$I.layer SET last_key = highest FROM (
          SELECT layer, max(key::bigint) AS highest FROM %1$I.feature
          WHERE key ~ '^[1-9][0-9]{15}$' AND key COLLATE "C" <= '9007199254740991' GROUP BY layer) long
        WHERE name = long.layer$$, own);
    EXCEPTION WHEN undefined_table OR undefined_column THEN
      -- One damaged dataset must not lock everyone out of the others.
      NULL;
    END;
  END LOOP;
  PERFORM set_config('topostore.writing', coalesce(writing, ''), true);
END
$migration$;
