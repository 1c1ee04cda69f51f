-- Renames the table of history, as migrations/7_edits.sql does in a database.
ALTER TABLE history RENAME TO _history;
