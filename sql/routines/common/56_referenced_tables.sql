-- Internal: the trigger on a user's table that a rule refers to. Its argument is the rule's id.
-- It takes the dataset's lock, so of a deletion and an edit that needs the row, the later one sees the earlier.
CREATE OR REPLACE FUNCTION _keep_referenced() RETURNS trigger
LANGUAGE plpgsql SECURITY DEFINER SET search_path FROM CURRENT AS $$
DECLARE
  r rule := (SELECT own FROM rule own WHERE id = TG_ARGV[0]::integer);
  lost jsonb := to_jsonb(OLD) -> (r.options ->> 'column');
  violation jsonb;
BEGIN
  IF r.id IS NULL OR lost = 'null' OR lost = to_jsonb(NEW) -> (r.options ->> 'column') THEN
    RETURN NULL;
  END IF;
  IF (_referenced_column(r.options)).relation IS NULL THEN
    RAISE foreign_key_violation USING HINT = 'Give it that name again, or drop the rule and add it with the new one.',
      MESSAGE = format('dataset "%s" may still need this row: rule %s refers to %s.%s, which has been renamed or dropped',
        substr(current_schema(), 6), r.id, r.options ->> 'table', r.options ->> 'column');
  END IF;
  PERFORM FROM topostore.dataset WHERE 'topo_' || name = current_schema() FOR NO KEY UPDATE;
  SELECT _value_violations(own, CASE WHEN TG_OP <> 'TRUNCATE' THEN _orphans(own, ARRAY[_value_text(lost), rtrim(_value_text(lost))]) END, false) -> 0
  INTO violation FROM rule own WHERE id = r.id;
  IF violation IS NOT NULL THEN
    RAISE foreign_key_violation USING MESSAGE = format('dataset "%s" still needs this row: %s', substr(current_schema(), 6), _violation_text(violation)),
      HINT = 'Give its features other values first, or drop the rule.';
  END IF;
  RETURN NULL;
END
$$;

REVOKE ALL ON FUNCTION _keep_referenced() FROM PUBLIC;
