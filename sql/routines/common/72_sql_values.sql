-- Internal: which new values an UPDATE of a layer's view may store, and how they are spelt.

-- What the kernel must work out again when a field changes, in words, if there is anything.
CREATE OR REPLACE FUNCTION _dependent_of(layer_name text, field_name text) RETURNS text
LANGUAGE plpgsql STABLE AS $$
BEGIN
  RETURN coalesce((
    SELECT format('the derived layer "%s"', name) FROM layer
    WHERE layer_name IN (source, name) AND field_name = ANY (source_field || further_fields) AND NOT is_dropped ORDER BY position LIMIT 1),
    (SELECT 'the key' FROM layer WHERE name = layer_name AND key_field = field_name),
    CASE WHEN field_name = ANY (_spatial_filter_fields(layer_name)) THEN 'the filter of a spatial rule' END);
END
$$;

-- The value of a column, as to_json gives it in UTC, as the JSON of a property. Null if the field cannot hold it.
CREATE OR REPLACE FUNCTION _spell(field_type text, value json) RETURNS text
LANGUAGE plpgsql IMMUTABLE AS $$
BEGIN
  RETURN CASE
    WHEN json_typeof(value) = 'null' THEN 'null'
    WHEN field_type IN ('number', 'decimal') THEN CASE WHEN json_typeof(value) = 'number' THEN value::text END
    WHEN field_type IN ('date', 'datetime') THEN CASE WHEN value::text ~ '^"[0-9]{4}-[^B]*$' THEN replace(value::text, '+00:00', 'Z') END
    WHEN field_type = 'json' THEN CASE WHEN json_typeof(value) IN ('object', 'array') AND NOT value::jsonb @? 'strict $.**{89}' THEN _compact(value::text) END
    ELSE value::text END;
END
$$;

-- The columns in which two rows of a layer's view differ, as the argument `changes` of _with_values. Null if there is none.
CREATE OR REPLACE FUNCTION _changed_values(dataset_name text, layer_name text, subject text, old_row json, new_row json) RETURNS text
LANGUAGE plpgsql AS $$
DECLARE
  changed record;
  members text[];
BEGIN
  FOR changed IN
    SELECT c.name AS column_name, f.name, f.type, c.after, _spell(f.type, c.after) AS spelt, _dependent_of(layer_name, f.name) AS dependent
    FROM ROWS FROM (json_each(old_row), json_each(new_row)) c (name, before, same_name, after)
    LEFT JOIN LATERAL (SELECT * FROM field WHERE layer = layer_name AND column_name = c.name LIMIT 1) f ON true
    WHERE c.before::text <> c.after::text
  LOOP
    IF changed.name IS NULL THEN
      PERFORM _refuse_in_sql(format('the %s of %s cannot be changed with SQL', changed.column_name, subject), CASE changed.column_name
        WHEN 'key' THEN 'With "topostore edit", delete the feature and insert it under the new key.' ELSE 'topostore keeps that column. Leave it out.' END);
    ELSIF EXISTS (SELECT FROM layer WHERE name = layer_name AND key_field = changed.name) THEN
      PERFORM _fail('key-mismatch', format('the field "%s" of %s always equals its key', changed.name, subject),
        'Leave it as it is. A new number needs a new feature.', subject);
    ELSIF changed.dependent IS NOT NULL THEN
      PERFORM _refuse_in_sql(format('"%s" of %s cannot be changed with SQL, since %s depends on it', changed.name, subject, changed.dependent),
        format('Use: topostore update %s %s --where CONDITION --set FIELD=VALUE', dataset_name,
          coalesce((SELECT source FROM layer WHERE name = layer_name AND changed.name = ANY (source_field || further_fields)), layer_name)));
    ELSIF changed.spelt IS NULL THEN
      PERFORM _fail('value-mismatch',
        format('the field "%s" of layer "%s" is of type %s, and cannot hold %s', changed.name, layer_name, changed.type, left(changed.after::text, 60)),
        'A number must be finite, a year from 1 to 9999, and JSON an object or an array that is nested less than 90 deep.', subject);
    END IF;
    members := members || (to_json(changed.name)::text || ':' || changed.spelt);
  END LOOP;
  RETURN '{' || array_to_string(members, ',') || '}';
END
$$;

-- A field that has had no value so far has a column of text, and takes that type with its first.
CREATE OR REPLACE FUNCTION _type_fields(layer_name text, changes jsonb, number bigint) RETURNS void
LANGUAGE plpgsql AS $$
BEGIN
  IF EXISTS (SELECT FROM field WHERE layer = layer_name AND type = 'null' AND changes ? name) THEN
    UPDATE field SET type = 'text' WHERE layer = layer_name AND type = 'null' AND changes ? name;
    UPDATE changeset SET footprint = '{"altersLayers": true}' WHERE id = number;
  END IF;
END
$$;

-- The date that a transaction has set for its changeset, if it has set one.
CREATE OR REPLACE FUNCTION _effective_setting() RETURNS date
LANGUAGE plpgsql AS $$
DECLARE
  given text := nullif(current_setting('topostore.effective', true), '');
  day date := CASE WHEN length(given) = 10 THEN _typed_date(to_jsonb(given)) END;
BEGIN
  IF given IS NOT NULL AND day IS NULL THEN
    PERFORM _fail('invalid-argument', format('topostore.effective is "%s", which is no date', left(given, 60)), 'Write it as 2026-03-01.');
  ELSIF day > (clock_timestamp() AT TIME ZONE 'UTC')::date THEN
    PERFORM _fail('effective-future', format('%s is in the future', given), 'Make the change on that day, or prepare it in a draft.');
  END IF;
  RETURN day;
END
$$;

CREATE OR REPLACE FUNCTION _refuse_in_sql(what text, advice text) RETURNS void
LANGUAGE plpgsql AS $$
BEGIN
  RAISE EXCEPTION USING ERRCODE = 'TS001', MESSAGE = what, HINT = advice;
END
$$;
