-- A write in plain SQL would leave the other tables behind, so only topostore's own transactions may write.
CREATE OR REPLACE FUNCTION _refuse_direct_write() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
  IF TG_LEVEL = 'STATEMENT' AND current_setting('topostore.writing', true) = TG_TABLE_SCHEMA THEN
    RETURN NULL;
  END IF;
  RAISE EXCEPTION '%.% cannot be changed with SQL: use "topostore edit"', TG_TABLE_SCHEMA, TG_TABLE_NAME
    USING ERRCODE = 'TS001', HINT = 'topostore keeps nodes, edges, faces and features in step. SQL may read them all.';
END
$$;

DO $$
DECLARE
  guarded text;
BEGIN
  FOREACH guarded IN ARRAY :tables LOOP
    EXECUTE format(
      'CREATE OR REPLACE TRIGGER guard BEFORE INSERT OR UPDATE OR DELETE OR TRUNCATE ON %I
       FOR EACH STATEMENT EXECUTE FUNCTION _refuse_direct_write()', guarded);
  END LOOP;
END
$$;
