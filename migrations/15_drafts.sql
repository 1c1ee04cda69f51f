-- Drafts. The tables start empty, and have the owner and the rights of feature.
DO $migration$
DECLARE
  path text := current_setting('search_path');
  own regnamespace;
BEGIN
  FOR own IN SELECT n.oid FROM topostore.dataset JOIN pg_namespace n ON nspname = 'topo_' || name LOOP
    PERFORM set_config('search_path', format('%s, %s, pg_temp', own, extnamespace::regnamespace), true) FROM pg_extension WHERE extname = 'postgis';
    IF to_regclass(format('%s.draft', own)) IS NOT NULL THEN
      RAISE EXCEPTION 'a table or a view of your own has the name %.draft, which drafts need', own USING HINT = 'Rename it, and migrate again.';
    END IF;
    CREATE TABLE draft (id bigint PRIMARY KEY, name text NOT NULL,
      status text NOT NULL DEFAULT 'open' CHECK (status IN ('open', 'submitted', 'approved', 'merged', 'discarded')),
      base bigint NOT NULL, changeset bigint NOT NULL DEFAULT 0, author text NOT NULL, role text NOT NULL DEFAULT session_user,
      message text NOT NULL, time timestamptz NOT NULL DEFAULT clock_timestamp(), layers jsonb NOT NULL, closed jsonb);
    CREATE TABLE _draft_changeset (draft bigint NOT NULL, id bigint NOT NULL, kind text NOT NULL, author text NOT NULL, role text NOT NULL,
      message text NOT NULL, time timestamptz NOT NULL, metadata jsonb, undoes bigint, idempotency_key text, digest text, result jsonb,
      footprint jsonb, schema_steps jsonb, lineage jsonb, PRIMARY KEY (draft, id));
    EXECUTE format('CREATE TABLE _draft_feature (id bigint NOT NULL, draft bigint NOT NULL, until bigint NOT NULL, change text NOT NULL,
      layer text, key text, version integer, properties jsonb, properties_text text, geom %1$s, loans double precision[], curves jsonb,
      curved %1$s, seal bigint, pending jsonb, PRIMARY KEY (id, draft, until))',
      (SELECT CASE z WHEN 'none' THEN format('geometry(Geometry, %s)', srid) ELSE 'geometry' END FROM topostore.dataset WHERE 'topo_' || name = current_schema()));
    CREATE INDEX _draft_feature_draft_idx ON _draft_feature (draft, until);
    CREATE INDEX _draft_feature_key_idx ON _draft_feature (layer, key);
    CREATE INDEX _draft_feature_geom_idx ON _draft_feature USING gist (geom);
    COMMENT ON COLUMN draft.layers IS 'internal';
    COMMENT ON COLUMN draft.closed IS 'internal';
    PERFORM topostore._copy_rights('feature', '{draft,_draft_changeset,_draft_feature}');
  END LOOP;
  PERFORM set_config('search_path', path, true);
END
$migration$;
