-- Internal: the part of _edit_write that only a structured dataset has. Rules are checked last, against the tables.
CREATE OR REPLACE FUNCTION _edit_write_primitives(d jsonb, wkb bytea) RETURNS text
LANGUAGE plpgsql AS $$
DECLARE
  gone bigint[];
BEGIN
  IF d ? 'placementHistory' THEN
    WITH kept AS (
      SELECT r.id AS feature, (d -> 'changeset')::bigint AS changeset, r.change, NULL AS layer, NULL AS key, NULL AS properties, NULL AS properties_text,
        p.geom, p.loans, p.curves, p.curved, NULL AS pieces, NULL::geometry AS bounds
      FROM jsonb_to_recordset(d -> 'placementHistory') r (id bigint, change text) LEFT JOIN placement p USING (id))
    INSERT INTO _history (feature, changeset, change, geom, loans, curves, curved, checksum)
    SELECT feature, changeset, change, geom, loans, curves, curved, :statechecksum FROM kept state
    ON CONFLICT DO NOTHING;
  END IF;
  IF d ? 'gonePlacements' THEN
    DELETE FROM placement WHERE id = ANY (ARRAY(SELECT jsonb_array_elements(d -> 'gonePlacements')::bigint));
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
    INSERT INTO node SELECT id, face, computed, _edit_geometry(wkb, span)
    FROM jsonb_to_recordset(d -> 'nodes') r (id bigint, face bigint, computed boolean, span integer[])
    ON CONFLICT (id) DO UPDATE SET (face, computed, geom) = (excluded.face, excluded.computed, excluded.geom);
  END IF;
  IF d ? 'edges' THEN
    INSERT INTO edge SELECT id, start_node, end_node, _edit_geometry(wkb, span), curves, _edit_geometry(wkb, curved)
    FROM jsonb_to_recordset(d -> 'edges') r (id bigint, start_node bigint, end_node bigint, span integer[], curves jsonb, curved integer[])
    ON CONFLICT (id) DO UPDATE SET (start_node, end_node, geom, curves, curved) = (
      excluded.start_node, excluded.end_node, excluded.geom, excluded.curves, excluded.curved);
  END IF;
  IF d ? 'directedEdges' THEN
    INSERT INTO directed_edge SELECT * FROM jsonb_to_recordset(d -> 'directedEdges') r (id bigint, origin bigint, face bigint, next bigint)
    ON CONFLICT (id) DO UPDATE SET (origin, face, next) = (excluded.origin, excluded.face, excluded.next);
  END IF;
  IF d ? 'faces' THEN
    INSERT INTO face SELECT id, _edit_geometry(wkb, span) FROM jsonb_to_recordset(d -> 'faces') r (id bigint, span integer[])
    ON CONFLICT (id) DO UPDATE SET geom = excluded.geom;
  END IF;
  IF d ? 'placements' THEN
    INSERT INTO placement SELECT id, node, edges, _edit_geometry(wkb, span), loans, seal, curves, _edit_geometry(wkb, curved)
    FROM jsonb_to_recordset(d -> 'placements')
      r (id bigint, node bigint, edges bigint[], loans double precision[], span integer[], seal bigint, curves jsonb, curved integer[])
    ON CONFLICT (id) DO UPDATE SET (node, edges, geom, loans, seal, curves, curved) = (
      excluded.node, excluded.edges, excluded.geom, excluded.loans, excluded.seal, excluded.curves, excluded.curved);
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
  IF d ? 'borders' THEN
    WITH changed AS (
      SELECT feature, neighbor, ARRAY(SELECT e FROM unnest(b.edges) e WHERE e <> ALL (r.lost)) || r.gained AS edges
      FROM jsonb_to_recordset(d -> 'borders') r (feature bigint, neighbor bigint, lost bigint[], gained bigint[])
      LEFT JOIN _border b USING (feature, neighbor)
    ), ended AS (
      DELETE FROM _border b USING changed c WHERE (b.feature, b.neighbor) = (c.feature, c.neighbor) AND c.edges = '{}')
    INSERT INTO _border SELECT feature, neighbor, (SELECT sum(_length(geom, curves)) FROM edge WHERE id = ANY (edges)), edges
    FROM changed WHERE edges <> '{}'
    ON CONFLICT (feature, neighbor) DO UPDATE SET (length, edges) = (excluded.length, excluded.edges);
  END IF;
  IF d ? 'inspection' THEN
    RETURN _violations(d -> 'inspection');
  END IF;
  RETURN NULL;
END
$$;
