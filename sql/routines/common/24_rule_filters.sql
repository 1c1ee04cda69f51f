-- Internal: the features that a rule speaks of. A filter goes by its rule's id and its option, such as "3 otherWhere".

-- src/catalog/rule-filters.ts compiles two functions from the text of the rules' filters:
--   _passes(filters, layer, key, properties)   whether a feature passes one of these filters
--   _spatial_filter_fields(layer)              the fields on which the filters of its spatial rules depend
:filters

-- Stands for the layers of one side of a rule, wherever a function takes `layers`. Under a filter, each has a "?" before it.
CREATE OR REPLACE FUNCTION _selection(rule_id integer, options jsonb, side text, layers text[]) RETURNS text[]
LANGUAGE plpgsql IMMUTABLE AS $$
BEGIN
  RETURN CASE WHEN options ? side THEN ARRAY(SELECT '?' || unnest(layers)) || concat(rule_id, ' ', side) ELSE layers END;
END
$$;

CREATE OR REPLACE FUNCTION _is_selected(feature_id bigint, selection text[]) RETURNS boolean
LANGUAGE plpgsql STABLE COST 1 AS $$
BEGIN
  RETURN (SELECT _passes(selection, layer, key, properties) FROM feature WHERE id = feature_id);
END
$$;

-- The planner folds this into its caller, so a layer without a filter costs no call.
CREATE OR REPLACE FUNCTION _is_among(feature_id bigint, layer text, selection text[]) RETURNS boolean
LANGUAGE sql STABLE
RETURN layer = ANY (selection) OR ('?' || layer = ANY (selection) AND _is_selected(feature_id, selection));
