-- Where a subject is.

CREATE OR REPLACE FUNCTION geometry_of(subject text) RETURNS geometry
LANGUAGE plpgsql STABLE STRICT :planned AS $$
DECLARE
  named record := _find(subject);
BEGIN
  IF named.dim < 0 THEN
    RETURN (SELECT geom FROM feature WHERE id = named.id);
  END IF;
  RETURN (SELECT geom FROM _shape(named.dim, named.id));
END
$$;

CREATE OR REPLACE FUNCTION envelope(subject text) RETURNS geometry
LANGUAGE sql STABLE RETURN ST_Envelope(geometry_of(subject));
