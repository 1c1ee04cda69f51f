-- A dataset whose system is only horizontal notes the vertical datum that its files name.
ALTER TABLE topostore.dataset ADD vertical_datum text;
