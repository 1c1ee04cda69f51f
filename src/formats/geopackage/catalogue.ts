import { type Box, isEmptyBox } from "../../geometry/box.js";
import { WGS84 } from "../../geometry/crs/definition.js";
import { GEOMETRY_TYPES } from "../../geometry/curves/compound.js";
import { SHAPE_TYPES } from "../../geometry/shape.js";
import type { OutputColumn } from "../columns.js";
import { NOTES } from "../records.js";
import type { Output } from "../target.js";
import type { Indexed } from "./spatial-index.js";
import type { Sqlite } from "./sqlite.js";

const SPECIFICATION = "http://www.geopackage.org/spec120/#extension_";

const CATALOGUE = `
  PRAGMA journal_mode = off; PRAGMA application_id = 0x47504b47; PRAGMA user_version = 10300; BEGIN;
  CREATE TABLE gpkg_spatial_ref_sys (
    srs_name TEXT NOT NULL, srs_id INTEGER NOT NULL PRIMARY KEY, organization TEXT NOT NULL,
    organization_coordsys_id INTEGER NOT NULL, definition TEXT NOT NULL, description TEXT);
  CREATE TABLE gpkg_contents (
    table_name TEXT NOT NULL PRIMARY KEY, data_type TEXT NOT NULL, identifier TEXT UNIQUE, description TEXT DEFAULT '',
    last_change DATETIME NOT NULL DEFAULT (strftime('%Y-%m-%dT%H:%M:%fZ','now')),
    min_x DOUBLE, min_y DOUBLE, max_x DOUBLE, max_y DOUBLE, srs_id INTEGER REFERENCES gpkg_spatial_ref_sys (srs_id));
  CREATE TABLE gpkg_geometry_columns (
    table_name TEXT NOT NULL UNIQUE REFERENCES gpkg_contents (table_name), column_name TEXT NOT NULL,
    geometry_type_name TEXT NOT NULL, srs_id INTEGER NOT NULL REFERENCES gpkg_spatial_ref_sys (srs_id),
    z TINYINT NOT NULL, m TINYINT NOT NULL, PRIMARY KEY (table_name, column_name));
  CREATE TABLE gpkg_extensions (
    table_name TEXT, column_name TEXT, extension_name TEXT NOT NULL, definition TEXT NOT NULL, scope TEXT NOT NULL,
    UNIQUE (table_name, column_name, extension_name));
  CREATE TABLE gpkg_data_columns (
    table_name TEXT NOT NULL, column_name TEXT NOT NULL, name TEXT, title TEXT, description TEXT, mime_type TEXT,
    constraint_name TEXT, PRIMARY KEY (table_name, column_name), UNIQUE (table_name, name));
  CREATE TABLE gpkg_data_column_constraints (
    constraint_name TEXT NOT NULL, constraint_type TEXT NOT NULL, value TEXT, min NUMERIC, min_is_inclusive BOOLEAN,
    max NUMERIC, max_is_inclusive BOOLEAN, description TEXT, UNIQUE (constraint_name, constraint_type, value));
  INSERT INTO gpkg_extensions SELECT column1, NULL, 'gpkg_schema', '${SPECIFICATION}schema', 'read-write'
  FROM (VALUES ('gpkg_data_columns'), ('gpkg_data_column_constraints'));
  INSERT INTO gpkg_spatial_ref_sys VALUES
    ('Undefined Cartesian SRS', -1, 'NONE', -1, 'undefined', NULL), ('Undefined geographic SRS', 0, 'NONE', 0, 'undefined', NULL),
    ('WGS 84', 4326, 'EPSG', 4326, '${WGS84}', NULL)`;

/** The standard's numbers for heights or measures that are prohibited, mandatory and optional. */
const PRESENCE = { none: 0, all: 1, some: 2 };

export type Presence = keyof typeof PRESENCE;

interface Description {
  type: string;
  srid: number;
  extent: Box;
  z: Presence;
  m: Presence;
  hasCurves: boolean;
  columns: OutputColumn[];
}

export const isJson = ({ type }: OutputColumn): boolean => type === "json" || type === "mixed";

/** It begins a transaction, and leaves that open. */
export function createCatalogue(db: Sqlite, { label, srid, name, wkt }: Output["crs"]): void {
  db.exec(CATALOGUE);
  const { authority = "NONE", code = srid } = label.kind === "code" && !label.vertical ? label : {};
  const system = [name, srid, authority, code, wkt];
  if (srid !== 0) db.run("INSERT OR REPLACE INTO gpkg_spatial_ref_sys VALUES (?, ?, ?, ?, ?, NULL)", system);
}

export function describeTable(db: Sqlite, { table, geometry }: Indexed, description: Description): void {
  const { type, srid, extent, z, m, hasCurves, columns } = description;
  db.run(
    "INSERT INTO gpkg_contents (table_name, identifier, data_type, srs_id, min_x, min_y, max_x, max_y) VALUES (?, ?, 'features', ?, ?, ?, ?, ?)",
    [table, table, srid, ...(isEmptyBox(extent) ? extent.map(() => null) : extent)],
  );
  db.run("INSERT INTO gpkg_geometry_columns VALUES (?, ?, ?, ?, ?, ?)", [
    table,
    geometry,
    type,
    srid,
    PRESENCE[z],
    PRESENCE[m],
  ]);
  const extend = (name: string, section: string, scope: string): unknown =>
    db.run("INSERT INTO gpkg_extensions VALUES (?, ?, ?, ?, ?)", [
      table,
      geometry,
      name,
      SPECIFICATION + section,
      scope,
    ]);
  for (const name of hasCurves ? GEOMETRY_TYPES.slice(SHAPE_TYPES.length) : [])
    extend(`gpkg_geom_${name.toUpperCase()}`, "geometry_types", "read-write");
  extend("gpkg_rtree_index", "rtree", "write-only");
  describeColumns(db, table, columns);
}

/** The description tells an import that this table is a layer, and no list of codes or styles. */
export function describeAttributes(db: Sqlite, table: string, columns: OutputColumn[]): void {
  const row = [table, table, NOTES.table];
  db.run(
    "INSERT INTO gpkg_contents (table_name, identifier, description, data_type) VALUES (?, ?, ?, 'attributes')",
    row,
  );
  describeColumns(db, table, columns);
}

function describeColumns(db: Sqlite, table: string, columns: OutputColumn[]): void {
  for (const column of columns.filter((other) => other.note || isJson(other))) {
    const described = [table, column.name, column.note ?? null, isJson(column) ? "application/json" : null];
    db.run(
      "INSERT INTO gpkg_data_columns (table_name, column_name, description, mime_type) VALUES (?, ?, ?, ?)",
      described,
    );
  }
}
