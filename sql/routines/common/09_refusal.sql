-- A write in plain SQL would leave the other tables behind, so only topostore's own transactions may write.
-- While the dataset is being moved, the function is made with a fence that stops those too.
CREATE OR REPLACE FUNCTION _refuse_direct_write() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN:fence
  IF TG_LEVEL = 'STATEMENT' AND current_setting('topostore.writing', true) = TG_TABLE_SCHEMA THEN
    RETURN NULL;
  END IF;
  RAISE EXCEPTION '%.% cannot be changed with SQL: use "topostore edit"', TG_TABLE_SCHEMA, TG_TABLE_NAME
    USING ERRCODE = 'TS001', HINT = 'topostore keeps nodes, edges, faces and features in step. SQL may read them all.';
END
$$;
