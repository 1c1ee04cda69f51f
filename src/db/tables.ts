/** The tables as kysely sees them. Those without a schema are found in the dataset's, by the search path. */
import type { Generated } from "kysely";

export interface CrsRow {
  srid: number;
  auth_name: string | null;
  auth_srid: number | null;
  srtext: string | null;
  proj4text: string | null;
}

export interface DatasetRow {
  name: string;
  profile: string;
  srid: number;
  resolution: number;
  tolerance: number;
  curve_tolerance: number;
  z: "none" | "strict" | "loose";
  z_tolerance: number;
  planarity: number;
  cover: string[];
  extent: string | null;
  /** Its row of `spatial_ref_sys` when it was created. Null for local coordinates, and if the row was gone before it could be kept. */
  crs_row: CrsRow | null;
  changeset: number;
  last_node: number;
  last_edge: number;
  last_face: number;
  last_solid: number;
  last_feature: number;
  last_rule: number;
}

type Counter = "changeset" | "last_node" | "last_edge" | "last_face" | "last_solid" | "last_feature" | "last_rule";

export interface LayerRow {
  name: string;
  position: number;
  numeric_keys: boolean;
  last_key: number;
  source: string | null;
  source_field: string | null;
  is_dropped: boolean;
  is_adaptive: boolean;
}

export interface FieldRow {
  layer: string;
  position: number;
  name: string;
  type: string;
  column_name: string | null;
}

export interface RuleRow {
  id: number;
  rule: string;
  layers: string[];
  other_layers: string[];
  severity: "error" | "warning";
  options: { size?: number; endsOnly?: true; allowCrossings?: true };
  exceptions_by: "editor" | "admin";
}

export const CHANGESET_KINDS = ["edit", "import", "undo", "dissolve", "clean", "promote", "repair"] as const;

export type ChangesetKind = (typeof CHANGESET_KINDS)[number];

export interface Tables {
  "topostore.dataset": Omit<DatasetRow, Counter> & Record<Counter, Generated<number>>;
  spatial_ref_sys: CrsRow;
  node: { id: number };
  edge: { id: number };
  face: { id: number };
  layer: LayerRow;
  field: FieldRow;
  feature: { id: number; layer: string; key: string; version: number };
  changeset: {
    id: number;
    author: string;
    message: string;
    time: Generated<Date>;
    kind: ChangesetKind;
    loaded: number | null;
    profile: string | null;
  };
  rule: RuleRow;
}

export const schemaOf = (dataset: string): string => `topo_${dataset}`;
