-- Internal: which new values an UPDATE of a layer's view may store, and how they are spelt.

-- What the kernel must work out again when a field changes, in words, if there is anything.
CREATE OR REPLACE FUNCTION _dependent_of(layer_name text, field_name text) RETURNS text
LANGUAGE plpgsql STABLE AS $$
BEGIN
  RETURN coalesce((
    SELECT format('the derived layer "%s"', name) FROM layer
    WHERE layer_name IN (source, name) AND field_name = ANY (source_field || further_fields) AND NOT is_dropped ORDER BY position LIMIT 1),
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

CREATE OR REPLACE FUNCTION _refuse_in_sql(what text, advice text) RETURNS void
LANGUAGE plpgsql AS $$
BEGIN
  RAISE EXCEPTION USING ERRCODE = 'TS001', MESSAGE = what, HINT = advice;
END
$$;
