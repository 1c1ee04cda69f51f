-- Metres on the ellipsoid in a geographic dataset, else the units of its coordinates.
CREATE OR REPLACE FUNCTION length_of(geom geometry) RETURNS double precision
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN :length;
