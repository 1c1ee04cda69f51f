-- Each feature with its circular arcs, its definition if it has curves, and its true size. Each half has a spatial index.
CREATE OR REPLACE VIEW feature_curve AS
SELECT id, layer, key, version, properties, shown AS geom, curves -> 'definition' AS definition,
  length_of(geom) + coalesce((curves ->> 'extraLength')::double precision, 0) AS length,
  area_of(geom) + coalesce((curves ->> 'extraArea')::double precision, 0) AS area
FROM (SELECT *, geom AS shown FROM feature WHERE curves IS NULL UNION ALL SELECT *, curved FROM feature WHERE curves IS NOT NULL) f;
