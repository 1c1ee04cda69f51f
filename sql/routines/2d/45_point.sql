CREATE OR REPLACE FUNCTION representative_point(subject text) RETURNS geometry
LANGUAGE sql STABLE RETURN _point_on(geometry_of(subject));
