-- A derived layer may group by several fields, so _group_faces takes a list of them. A layer may declare its kind of geometry.
DO $migration$
DECLARE
  own regnamespace;
BEGIN
  FOR own IN SELECT n.oid FROM topostore.dataset JOIN pg_namespace n ON nspname = 'topo_' || name LOOP
    EXECUTE format('DROP FUNCTION IF EXISTS %s._group_faces(text, text)', own);
    EXECUTE format($$ALTER TABLE IF EXISTS %s.layer ADD further_fields text[] NOT NULL DEFAULT '{}',
      ADD geometry_type text NOT NULL DEFAULT 'any' CHECK (geometry_type IN ('any', 'point', 'line', 'area', 'none'))$$, own);
  END LOOP;
END
$migration$;
