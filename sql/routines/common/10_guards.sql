-- Every table refuses writes in plain SQL.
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
