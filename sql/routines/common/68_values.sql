-- Internal: keeps _feature_values. Whatever writes features calls the first function before it does, and the second after.

-- Writing a feature that was altered would put the damage into history, and give it a valid checksum.
CREATE OR REPLACE FUNCTION _require_unaltered(dataset_name text, ids bigint[]) RETURNS void
LANGUAGE plpgsql :planned AS $$
BEGIN
  PERFORM _fail('needs-repair', format('%s/%s was changed outside of any changeset, and this one would write it', p.layer, p.key),
    format('Nothing was changed. "topostore repair %s" shows how it can be mended.', dataset_name), p.layer || '/' || p.key)
  FROM :presentvalues p LEFT JOIN _feature_values kept USING (feature)
  WHERE p.feature = ANY (ids) AND (p.name_checksum, p.properties_checksum) IS DISTINCT FROM (kept.name_checksum, kept.properties_checksum);
END
$$;

CREATE OR REPLACE FUNCTION _record_values(ids bigint[], keeps_copy boolean) RETURNS void
LANGUAGE plpgsql :planned AS $$
BEGIN
  DELETE FROM _feature_values WHERE feature = ANY (ids);
  INSERT INTO _feature_values
  SELECT feature, version, layer, key, name_checksum, properties_checksum,
    CASE WHEN keeps_copy THEN properties END, CASE WHEN keeps_copy THEN properties_text END
  FROM :presentvalues p WHERE feature = ANY (ids);
END
$$;
