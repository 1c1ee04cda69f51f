-- Internal: as the planar function of this name, but an edit of a free or a 3D dataset loads nothing ahead.
CREATE OR REPLACE FUNCTION _edit_foresee(
  dataset_name text, operation text, boxes double precision[], node_ids bigint[], layers text[], keys text[],
  OUT zones double precision[], OUT whole bigint[]
)
LANGUAGE plpgsql STABLE AS $$
BEGIN
  zones := '{}';
  whole := '{}';
END
$$;
