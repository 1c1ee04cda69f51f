-- Internal: how an edit writes. Its arguments and result may change in any release.

-- Waits for the dataset's one lock, which the transaction then holds, and tells what was committed since a changeset.
CREATE OR REPLACE FUNCTION edit_lock(dataset_name text, since bigint) RETURNS text
LANGUAGE plpgsql :planned AS $$
DECLARE
  locked topostore.dataset;
BEGIN
  SELECT * INTO locked FROM topostore.dataset WHERE name = dataset_name FOR NO KEY UPDATE;
  RETURN json_build_object(
    'dataset', CASE WHEN FOUND THEN to_json(locked) END,
    'schema', to_regnamespace(current_schema())::oid,
    'lastKeys', (SELECT json_agg(json_build_array(name, last_key)) FROM layer),
    'footprints', (SELECT json_agg(footprint) FROM changeset WHERE id > since));
END
$$;

-- Each geometry of a difference is a stretch of one byte string.
CREATE OR REPLACE FUNCTION edit_geometry(wkb bytea, span integer[]) RETURNS geometry
LANGUAGE sql IMMUTABLE
RETURN ST_GeomFromEWKB(substring(wkb FROM span[1] + 1 FOR span[2]));

-- Requires: the lock is held. Writes one changeset. A member of d is absent if it would be empty.
CREATE OR REPLACE FUNCTION edit_write(dataset_name text, d jsonb, wkb bytea) RETURNS void
LANGUAGE plpgsql :planned AS $$
DECLARE
  number bigint := d -> 'changeset' -> 'id';
  gone bigint[];
BEGIN
  UPDATE topostore.dataset SET changeset = number, last_node = c.node, last_edge = c.edge, last_face = c.face, last_feature = c.feature
  FROM jsonb_to_record(d -> 'counters') c (node bigint, edge bigint, face bigint, feature bigint) WHERE name = dataset_name;
  INSERT INTO changeset SELECT * FROM jsonb_populate_record(NULL::changeset, (d -> 'changeset') || jsonb_build_object('time', clock_timestamp()));
  IF d ? 'lastKeys' THEN
    UPDATE layer SET last_key = k.value FROM jsonb_to_recordset(d -> 'lastKeys') k (layer text, value bigint) WHERE name = k.layer;
  END IF;
  IF d ? 'descents' THEN
    INSERT INTO descent SELECT DISTINCT number, parent, child FROM jsonb_to_recordset(d -> 'descents') r (parent text, child text);
  END IF;
  IF d ? 'history' THEN
    INSERT INTO history
    SELECT r.id, number, r.change, r.layer, r.key, r.version, f.properties, f.properties_text, coalesce(f.geom, p.geom), coalesce(f.loans, p.loans)
    FROM jsonb_to_recordset(d -> 'history') r (id bigint, change text, layer text, key text, version integer)
    LEFT JOIN feature f USING (id) LEFT JOIN placement p USING (id);
  END IF;

  IF d ? 'goneFeatures' THEN
    gone := ARRAY(SELECT jsonb_array_elements(d -> 'goneFeatures')::bigint);
    DELETE FROM feature WHERE id = ANY (gone);
    DELETE FROM placement WHERE id = ANY (gone);
  END IF;
  IF d ? 'goneEdges' THEN
    gone := ARRAY(SELECT jsonb_array_elements(d -> 'goneEdges')::bigint);
    DELETE FROM edge WHERE id = ANY (gone);
    DELETE FROM directed_edge WHERE id = ANY (gone || ARRAY(SELECT -unnest(gone)));
  END IF;
  IF d ? 'goneNodes' THEN
    DELETE FROM node WHERE id = ANY (ARRAY(SELECT jsonb_array_elements(d -> 'goneNodes')::bigint));
  END IF;
  IF d ? 'goneFaces' THEN
    DELETE FROM face WHERE id = ANY (ARRAY(SELECT jsonb_array_elements(d -> 'goneFaces')::bigint));
  END IF;

  IF d ? 'nodes' THEN
    INSERT INTO node SELECT id, face, computed, edit_geometry(wkb, span)
    FROM jsonb_to_recordset(d -> 'nodes') r (id bigint, face bigint, computed boolean, span integer[])
    ON CONFLICT (id) DO UPDATE SET (face, computed, geom) = (excluded.face, excluded.computed, excluded.geom);
  END IF;
  IF d ? 'edges' THEN
    INSERT INTO edge SELECT id, start_node, end_node, edit_geometry(wkb, span)
    FROM jsonb_to_recordset(d -> 'edges') r (id bigint, start_node bigint, end_node bigint, span integer[])
    ON CONFLICT (id) DO UPDATE SET (start_node, end_node, geom) = (excluded.start_node, excluded.end_node, excluded.geom);
  END IF;
  IF d ? 'directedEdges' THEN
    INSERT INTO directed_edge SELECT * FROM jsonb_to_recordset(d -> 'directedEdges') r (id bigint, origin bigint, face bigint, next bigint)
    ON CONFLICT (id) DO UPDATE SET (origin, face, next) = (excluded.origin, excluded.face, excluded.next);
  END IF;
  IF d ? 'faces' THEN
    INSERT INTO face SELECT id, edit_geometry(wkb, span) FROM jsonb_to_recordset(d -> 'faces') r (id bigint, span integer[])
    ON CONFLICT (id) DO UPDATE SET geom = excluded.geom;
  END IF;
  IF d ? 'features' THEN
    INSERT INTO feature SELECT id, layer, key, version, properties::jsonb, edit_geometry(wkb, span), properties_text, loans
    FROM jsonb_to_recordset(d -> 'features')
      r (id bigint, layer text, key text, version integer, properties text, properties_text text, loans double precision[], span integer[])
    ON CONFLICT (id) DO UPDATE SET (version, properties, properties_text, loans, geom) = (
      excluded.version, excluded.properties, excluded.properties_text, excluded.loans,
      CASE WHEN d -> 'sameShapes' ? feature.id::text THEN feature.geom ELSE excluded.geom END);
  END IF;
  IF d ? 'placements' THEN
    INSERT INTO placement SELECT id, node, edges, edit_geometry(wkb, span), loans
    FROM jsonb_to_recordset(d -> 'placements') r (id bigint, node bigint, edges bigint[], loans double precision[], span integer[])
    ON CONFLICT (id) DO UPDATE SET (node, edges, geom, loans) = (excluded.node, excluded.edges, excluded.geom, excluded.loans);
  END IF;

  IF d ? 'relinked' THEN
    gone := ARRAY(SELECT jsonb_array_elements(d -> 'relinked')::bigint);
    DELETE FROM feature_node WHERE feature = ANY (gone);
    DELETE FROM feature_edge WHERE feature = ANY (gone);
  END IF;
  IF d ? 'featureNodes' THEN
    INSERT INTO feature_node SELECT * FROM jsonb_to_recordset(d -> 'featureNodes') r (feature bigint, node bigint);
  END IF;
  IF d ? 'featureEdges' THEN
    INSERT INTO feature_edge SELECT * FROM jsonb_to_recordset(d -> 'featureEdges') r (feature bigint, part integer, position integer, edge bigint);
  END IF;
  IF d ? 'goneFeatureFaces' THEN
    DELETE FROM feature_face l USING jsonb_to_recordset(d -> 'goneFeatureFaces') r (feature bigint, face bigint)
    WHERE (l.feature, l.face) = (r.feature, r.face);
  END IF;
  IF d ? 'featureFaces' THEN
    INSERT INTO feature_face SELECT * FROM jsonb_to_recordset(d -> 'featureFaces') r (feature bigint, face bigint);
  END IF;
END
$$;
