-- _edit_begin has more arguments now, so making the routines again would leave the old one beside it.
DO $migration$
DECLARE
  own name;
BEGIN
  FOR own IN SELECT nspname FROM topostore.dataset JOIN pg_namespace ON nspname = 'topo_' || name LOOP
    EXECUTE format('DROP FUNCTION IF EXISTS %I._edit_begin(text, text, text[], text[], bigint[])', own);
  END LOOP;
END
$migration$;
