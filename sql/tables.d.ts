// biome-ignore-all format: "npm run manifest" writes this file from pg_catalog.
// Values are as `pg` reads them: a bigint is an `Int8`, by default a string, and a geometry is hexadecimal EWKB.
import type { Generated } from "kysely";

/** The public tables and views of the catalogue, for kysely. */
export interface CatalogueTables<Int8 = string> {
  "topostore.account": { name: string; role: string; dataset: string | null; token_hash: string | null; issuer: string | null; subject: string | null; expires: Date | null; last_used: Date | null };
  "topostore.dataset": { name: string; profile: string; srid: number; resolution: number; tolerance: number; curve_tolerance: number; z: "none" | "strict" | "loose"; z_tolerance: number; planarity: number; cover: string[]; extent: string | null; changeset: Int8; vertical_datum: string | null; protection: unknown };
}

/** The public tables and views of a free 2D dataset, for kysely. */
export interface FreeTables<Int8 = string> {
  audit_finding: { run: Int8; position: number; status: "new" | "remaining" | "gone" | "unchecked"; code: string; severity: string; message: string; subjects: string[]; geom: string | null; since: Date; problem: unknown };
  audit_run: { id: Int8; started: Date; finished: Date | null; scope: string; due: Date | null; changeset: Int8 | null; status: string; errors: Int8; warnings: Int8; new: Int8; remaining: Int8; gone: Int8; failure: string | null };
  changeset: { id: Int8; author: string; message: string; time: Date; metadata: unknown; undoes: Int8 | null; profile: string | null; kind: "edit" | "import" | "undo" | "dissolve" | "clean" | "promote" | "repair" | "schema" | "update" | "sql" | "merge" | "protect"; pruned: Date | null; draft: string | null; authors: string[] | null; approvers: string[] | null; effective: Date | null; record: string | null };
  draft: { id: Int8; name: string; status: "open" | "submitted" | "approved" | "merged" | "discarded"; base: Int8; changeset: Int8; author: string; role: string; message: string; time: Date };
  feature: { id: Int8; layer: string; key: string; version: number; properties: unknown; geom: string | null; properties_text: string | null };
  feature_change: { changeset: Int8; feature: Int8; layer: string; key: string; change: string; version: number | null };
  feature_curve: { id: Int8; layer: string; key: string; version: number; properties: unknown; geom: string | null; definition: unknown; length: number | null; area: number | null };
  field: { layer: string; position: number; name: string; type: string; column_name: string | null; is_indexed: boolean };
  history: { feature: Int8; changeset: Int8; change: "created" | "updated" | "deleted" | "adjusted"; layer: string | null; key: string | null; properties: unknown; properties_text: string | null; geom: string | null };
  layer: { name: string; position: number; source: string | null; source_field: string | null; is_dropped: boolean; is_adaptive: boolean; further_fields: string[]; geometry_type: "point" | "line" | "area" | "none" | "any"; is_closed: boolean; is_register: boolean; key_field: string | null };
  lineage: { changeset: Int8; parent: string; child: string; undone: boolean };
  original: { changeset: Int8; layer: string; key: string; code: string; message: string; geom: string };
  rule: { id: number; rule: string; layers: string[]; other_layers: string[]; severity: "error" | "warning"; options: unknown; exceptions_by: "editor" | "admin" };
  rule_exception: { id: Int8; rule: number; reason: string; author: string; time: Date; feature: string | null; features: string[]; geom: string | null; changeset: Int8 | null };
}

/** The public tables and views of a structured 2D dataset, for kysely. */
export interface PlanarTables<Int8 = string> {
  adjacency: { layer: string; key: string; neighbor_layer: string; neighbor_key: string; length: number };
  audit_finding: { run: Int8; position: number; status: "new" | "remaining" | "gone" | "unchecked"; code: string; severity: string; message: string; subjects: string[]; geom: string | null; since: Date; problem: unknown };
  audit_run: { id: Int8; started: Date; finished: Date | null; scope: string; due: Date | null; changeset: Int8 | null; status: string; errors: Int8; warnings: Int8; new: Int8; remaining: Int8; gone: Int8; failure: string | null };
  changeset: { id: Int8; author: string; message: string; time: Date; metadata: unknown; undoes: Int8 | null; profile: string | null; kind: "edit" | "import" | "undo" | "dissolve" | "clean" | "promote" | "repair" | "schema" | "update" | "sql" | "merge" | "protect"; pruned: Date | null; draft: string | null; authors: string[] | null; approvers: string[] | null; effective: Date | null; record: string | null };
  directed_edge: { id: Int8; origin: Int8; face: Int8; next: Int8 };
  draft: { id: Int8; name: string; status: "open" | "submitted" | "approved" | "merged" | "discarded"; base: Int8; changeset: Int8; author: string; role: string; message: string; time: Date };
  edge: { id: Int8; start_node: Int8; end_node: Int8; geom: string };
  edge_curve: { id: Int8; start_node: Int8; end_node: Int8; geom: string; definition: unknown; length: number };
  edge_face: { edge: Int8; position: number; face: Int8; direction: number };
  edge_side: { id: Int8; start_node: Int8; end_node: Int8; left_face: Int8; right_face: Int8; geom: string };
  face: { id: Int8; geom: string | null };
  face_edge: { face: Int8 | null; ring: number | null; position: number | null; edge: Int8 | null; direction: number | null };
  feature: { id: Int8; layer: string; key: string; version: number; properties: unknown; geom: string | null; properties_text: string | null };
  feature_change: { changeset: Int8; feature: Int8; layer: string; key: string; change: string; version: number | null };
  feature_curve: { id: Int8; layer: string; key: string; version: number; properties: unknown; geom: string | null; definition: unknown; length: number | null; area: number | null };
  feature_edge: { feature: Int8; part: number; position: number; directed_edge: Int8 };
  feature_face: { feature: Int8; face: Int8 };
  feature_node: { feature: Int8; node: Int8 };
  field: { layer: string; position: number; name: string; type: string; column_name: string | null; is_indexed: boolean };
  gap: { layer: string; id: Int8; area: number; geom: string };
  history: { feature: Int8; changeset: Int8; change: "created" | "updated" | "deleted" | "adjusted"; layer: string | null; key: string | null; properties: unknown; properties_text: string | null; geom: string | null };
  layer: { name: string; position: number; source: string | null; source_field: string | null; is_dropped: boolean; is_adaptive: boolean; further_fields: string[]; geometry_type: "point" | "line" | "area" | "none" | "any"; is_closed: boolean; is_register: boolean; key_field: string | null };
  line_side: { layer: string; key: string; side: string; area_layer: string; area_key: string; length: number };
  lineage: { changeset: Int8; parent: string; child: string; undone: boolean };
  node: { id: Int8; face: Int8 | null; computed: boolean; geom: string };
  node_edge: { node: Int8 | null; position: number | null; edge: Int8 | null; direction: number | null };
  original: { changeset: Int8; layer: string; key: string; code: string; message: string; geom: string };
  overlap: { layer: string; key: string; other_key: string; area: number; geom: string };
  placement: { id: Int8; node: Int8 | null; edges: string[]; geom: string };
  route_edge: { layer: string; id: Int8; source: Int8; target: Int8; cost: number; reverse_cost: number; key: string; directed_edge: Int8; source_node: Int8; target_node: Int8; length: number };
  rule: { id: number; rule: string; layers: string[]; other_layers: string[]; severity: "error" | "warning"; options: unknown; exceptions_by: "editor" | "admin" };
  rule_exception: { id: Int8; rule: number; reason: string; author: string; time: Date; feature: string | null; features: string[]; geom: string | null; changeset: Int8 | null };
}

/** The public tables and views of a free 3D dataset, for kysely. */
export interface Free3dTables<Int8 = string> {
  audit_finding: { run: Int8; position: number; status: "new" | "remaining" | "gone" | "unchecked"; code: string; severity: string; message: string; subjects: string[]; geom: string | null; since: Date; problem: unknown };
  audit_run: { id: Int8; started: Date; finished: Date | null; scope: string; due: Date | null; changeset: Int8 | null; status: string; errors: Int8; warnings: Int8; new: Int8; remaining: Int8; gone: Int8; failure: string | null };
  changeset: { id: Int8; author: string; message: string; time: Date; metadata: unknown; undoes: Int8 | null; profile: string | null; kind: "edit" | "import" | "undo" | "dissolve" | "clean" | "promote" | "repair" | "schema" | "update" | "sql" | "merge" | "protect"; pruned: Date | null; draft: string | null; authors: string[] | null; approvers: string[] | null; effective: Date | null; record: string | null };
  draft: { id: Int8; name: string; status: "open" | "submitted" | "approved" | "merged" | "discarded"; base: Int8; changeset: Int8; author: string; role: string; message: string; time: Date };
  feature: { id: Int8; layer: string; key: string; version: number; properties: unknown; geom: string | null; properties_text: string | null };
  feature_change: { changeset: Int8; feature: Int8; layer: string; key: string; change: string; version: number | null };
  feature_curve: { id: Int8; layer: string; key: string; version: number; properties: unknown; geom: string | null; definition: unknown; length: number | null; area: number | null };
  field: { layer: string; position: number; name: string; type: string; column_name: string | null; is_indexed: boolean };
  history: { feature: Int8; changeset: Int8; change: "created" | "updated" | "deleted" | "adjusted"; layer: string | null; key: string | null; properties: unknown; properties_text: string | null; geom: string | null };
  layer: { name: string; position: number; source: string | null; source_field: string | null; is_dropped: boolean; is_adaptive: boolean; further_fields: string[]; geometry_type: "point" | "line" | "area" | "none" | "any"; is_closed: boolean; is_register: boolean; key_field: string | null };
  lineage: { changeset: Int8; parent: string; child: string; undone: boolean };
  original: { changeset: Int8; layer: string; key: string; code: string; message: string; geom: string };
  rule: { id: number; rule: string; layers: string[]; other_layers: string[]; severity: "error" | "warning"; options: unknown; exceptions_by: "editor" | "admin" };
  rule_exception: { id: Int8; rule: number; reason: string; author: string; time: Date; feature: string | null; features: string[]; geom: string | null; changeset: Int8 | null };
}

/** The public tables and views of a structured 3D dataset, for kysely. */
export interface SolidTables<Int8 = string> {
  adjacency: { layer: string; key: string; neighbor_layer: string; neighbor_key: string; length: number; area: number };
  audit_finding: { run: Int8; position: number; status: "new" | "remaining" | "gone" | "unchecked"; code: string; severity: string; message: string; subjects: string[]; geom: string | null; since: Date; problem: unknown };
  audit_run: { id: Int8; started: Date; finished: Date | null; scope: string; due: Date | null; changeset: Int8 | null; status: string; errors: Int8; warnings: Int8; new: Int8; remaining: Int8; gone: Int8; failure: string | null };
  changeset: { id: Int8; author: string; message: string; time: Date; metadata: unknown; undoes: Int8 | null; profile: string | null; kind: "edit" | "import" | "undo" | "dissolve" | "clean" | "promote" | "repair" | "schema" | "update" | "sql" | "merge" | "protect"; pruned: Date | null; draft: string | null; authors: string[] | null; approvers: string[] | null; effective: Date | null; record: string | null };
  directed_face: { id: Int8; solid: Int8; shell: number | null };
  draft: { id: Int8; name: string; status: "open" | "submitted" | "approved" | "merged" | "discarded"; base: Int8; changeset: Int8; author: string; role: string; message: string; time: Date };
  edge: { id: Int8; start_node: Int8; end_node: Int8; solid: Int8 | null; geom: string };
  edge_face: { edge: Int8; position: number; face: Int8; direction: number; angle: number; next_solid: Int8 };
  face: { id: Int8; area: number; normal: number[]; point: string; geom: string };
  face_edge: { face: Int8; ring: number; position: number; edge: Int8; direction: number; angle: number };
  face_side: { id: Int8; back_solid: Int8; front_solid: Int8; area: number; geom: string };
  feature: { id: Int8; layer: string; key: string; version: number; properties: unknown; geom: string | null; properties_text: string | null };
  feature_change: { changeset: Int8; feature: Int8; layer: string; key: string; change: string; version: number | null };
  feature_curve: { id: Int8; layer: string; key: string; version: number; properties: unknown; geom: string | null; definition: unknown; length: number | null; area: number | null };
  feature_edge: { feature: Int8; part: number; position: number; edge: Int8; direction: number };
  feature_face: { feature: Int8; face: Int8; direction: number };
  feature_node: { feature: Int8; node: Int8 };
  feature_solid: { feature: Int8; part: number; solid: Int8 };
  field: { layer: string; position: number; name: string; type: string; column_name: string | null; is_indexed: boolean };
  history: { feature: Int8; changeset: Int8; change: "created" | "updated" | "deleted" | "adjusted"; layer: string | null; key: string | null; properties: unknown; properties_text: string | null; geom: string | null };
  layer: { name: string; position: number; source: string | null; source_field: string | null; is_dropped: boolean; is_adaptive: boolean; further_fields: string[]; geometry_type: "point" | "line" | "area" | "none" | "any"; is_closed: boolean; is_register: boolean; key_field: string | null };
  lineage: { changeset: Int8; parent: string; child: string; undone: boolean };
  node: { id: Int8; face: Int8 | null; solid: Int8 | null; computed: boolean; geom: string };
  node_edge: { node: Int8 | null; position: number | null; edge: Int8 | null; direction: number | null };
  original: { changeset: Int8; layer: string; key: string; code: string; message: string; geom: string };
  overlap: { layer: string; key: string; other_key: string; area: number; volume: number; point: string; geom: string };
  rule: { id: number; rule: string; layers: string[]; other_layers: string[]; severity: "error" | "warning"; options: unknown; exceptions_by: "editor" | "admin" };
  rule_exception: { id: Int8; rule: number; reason: string; author: string; time: Date; feature: string | null; features: string[]; geom: string | null; changeset: Int8 | null };
  solid: { id: Int8; volume: number | null };
}

/** Internal: every column that any of them has, as a `Session` reads it. */
export interface StoredTables {
  "topostore._account_log": { id: Generated<number>; time: Generated<Date>; author: string; action: "add" | "rotate" | "drop" | "grant" | "revoke"; name: string; rights: unknown };
  "topostore._import_fate": { id: string; is_cancelled: boolean; time: Generated<Date> };
  "topostore._layer_fate": { id: Generated<number>; dataset: string; old_name: string; new_name: string | null; author: string };
  "topostore._live_session": { hash: string | null; account: string | null; groups: string[] | null };
  "topostore._location": { dataset: string; server: string; oids: Generated<unknown>; followed: Generated<number> };
  "topostore._membership": { hub: string; server: string };
  "topostore._move": { dataset: string; source: string | null; target: string | null; stage: "copying" | "switched" | "settled"; mover: string };
  "topostore._readable_account_log": { id: number | null; time: Date | null; author: string | null; action: string | null; name: string | null; rights: unknown };
  "topostore._server": { name: string };
  "topostore._session": { hash: string; account: string; groups: string[]; expires: Date };
  "topostore.account": { name: string; role: string; dataset: string | null; token_hash: string | null; grants: unknown; issuer: string | null; subject: string | null; expires: Date | null; lifetime_days: number | null; last_used: Date | null };
  "topostore.dataset": { name: string; profile: string; srid: number; resolution: number; tolerance: number; curve_tolerance: number; z: "none" | "strict" | "loose"; z_tolerance: number; planarity: number; cover: string[]; extent: string | null; changeset: Generated<number>; last_node: Generated<number>; last_edge: Generated<number>; last_face: Generated<number>; last_solid: Generated<number>; last_feature: Generated<number>; last_rule: Generated<number>; crs_row: unknown; vertical_datum: string | null; protection: unknown; is_moving: Generated<boolean> };
  "topostore.migrations": { id: number; name: string; hash: string; executed_at: Generated<Date> };
  _audit_attempt: { id: Generated<number>; started: Generated<Date>; finished: Date | null; scope: string; due: Date | null; changeset: number | null; failure: string | null };
  _change: { changeset: number | null; feature: number | null; layer: string | null; key: string | null; change: string | null; version: number | null };
  _chart_file: { cell: string; changeset: number; follows: number | null; name: string; is_base: boolean; shared: string[]; fields: unknown; bytes: Buffer };
  _definition: { kind: string; name: string; detail: string; checksum: string; network: unknown };
  _delivered: { layer: string; key: string; changeset: number; shape: number | null; fields: unknown; shape_since: number | null; is_overruled: boolean };
  _descent: { changeset: number; parent: string; child: string };
  _draft_changeset: { draft: number; id: number; kind: string; author: string; role: string; message: string; time: Date; metadata: unknown; undoes: number | null; idempotency_key: string | null; digest: string | null; result: unknown; footprint: unknown; schema_steps: unknown; lineage: unknown; effective: Date | null; record: string | null };
  _draft_feature: { id: number; draft: number; until: number; change: string; layer: string | null; key: string | null; version: number | null; properties: unknown; properties_text: string | null; geom: string | null; loans: number[] | null; curves: unknown; curved: string | null; seal: number | null; pending: unknown };
  _enactment: { layer: string; changeset: number; effective: Date; voided_by: number | null };
  _feature_values: { feature: number; version: number; layer: string; key: string; name_checksum: Buffer; properties_checksum: Buffer; properties: unknown; properties_text: string | null };
  _feed: { layer: string; source: string; changeset: number; until: number | null };
  _history: { feature: number; changeset: number; change: "created" | "updated" | "deleted" | "adjusted"; layer: string | null; key: string | null; version: number | null; properties: unknown; properties_text: string | null; geom: string | null; loans: number[] | null; curves: unknown; curved: string | null; pieces: number[] | null; geom_size: number | null; bounds: string | null; trace: unknown; checksum: Buffer | null };
  _history_piece: { feature: number; number: number; bytes: Buffer; checksum: Buffer | null };
  _imported_shapes: { first_feature: number; changeset: number; digests: Buffer };
  _retired: { id: number | null; layer: string | null; key: string | null; geom: string | null; properties: unknown; created_on: Date | null; retired_on: Date | null; created_in: number | null; retired_in: number | null };
  _withdrawn_exception: { id: number; rule: number; reason: string; author: string; time: Date; feature: string | null; feature_ids: string[]; features: string[]; node: number | null; degree: number; geom: string | null; changeset: number | null; digest: string | null };
  _writers: { may_write: boolean | null };
  audit_finding: { run: number; position: number; status: "new" | "remaining" | "gone" | "unchecked"; code: string; severity: string; message: string; subjects: string[]; geom: string | null; since: Date; fingerprint: string; problem: unknown };
  audit_run: { id: number; started: Date; finished: Date | null; scope: string; due: Date | null; changeset: number | null; status: string; errors: number; warnings: number; new: number; remaining: number; gone: number; failure: string | null };
  changeset: { id: number; author: string; message: string; time: Generated<Date>; metadata: unknown; undoes: number | null; idempotency_key: string | null; digest: string | null; loaded: number | null; profile: string | null; derives: string | null; repaired: number | null; result: unknown; footprint: unknown; kind: Generated<"edit" | "import" | "undo" | "dissolve" | "clean" | "promote" | "repair" | "schema" | "update" | "sql" | "merge" | "protect">; schema_steps: unknown; pruned: Date | null; draft: string | null; authors: string[] | null; approvers: string[] | null; effective: Date | null; record: string | null };
  draft: { id: number; name: string; status: Generated<"open" | "submitted" | "approved" | "merged" | "discarded">; base: number; changeset: Generated<number>; author: string; role: Generated<string>; message: string; time: Generated<Date>; layers: unknown; closed: unknown; review: Generated<unknown> };
  feature: { id: number; layer: string; key: string; version: Generated<number>; properties: Generated<unknown>; geom: string | null; properties_text: string | null; loans: number[] | null; seal: number; curves: unknown; curved: string | null };
  feature_change: { changeset: number; feature: number; layer: string; key: string; change: string; version: number | null };
  feature_curve: { id: number; layer: string; key: string; version: number; properties: unknown; geom: string | null; definition: unknown; length: number | null; area: number | null };
  field: { layer: string; position: number; name: string; type: string; column_name: string | null; is_indexed: Generated<boolean> };
  history: { feature: number; changeset: number; change: "created" | "updated" | "deleted" | "adjusted"; layer: string | null; key: string | null; version: number | null; properties: unknown; properties_text: string | null; geom: string | null; loans: number[] | null; curves: unknown; curved: string | null };
  layer: { name: string; position: number; numeric_keys: boolean; last_key: number; source: string | null; source_field: string | null; is_dropped: Generated<boolean>; is_adaptive: Generated<boolean>; further_fields: Generated<string[]>; geometry_type: Generated<"point" | "line" | "area" | "none" | "any">; is_closed: Generated<boolean>; is_register: Generated<boolean>; key_field: string | null; key_source: string | null };
  lineage: { changeset: number; parent: string; child: string; undone: boolean };
  original: { changeset: number; layer: string; key: string; code: string; message: string; geom: string };
  rule: { id: number; rule: string; layers: string[]; other_layers: string[]; severity: "error" | "warning"; options: unknown; exceptions_by: Generated<"editor" | "admin"> };
  rule_exception: { id: Generated<number>; rule: number; reason: string; author: string; time: Generated<Date>; feature: string | null; feature_ids: Generated<string[]>; features: Generated<string[]>; node: number | null; degree: number; geom: string | null; changeset: number | null; digest: string | null };
  _border: { feature: number; neighbor: number; length: number | null; edges: string[] };
  _both_ways: { feature: number | null; neighbor: number | null; length: number | null; area: number | null };
  _cleaned: { feature: number; changeset: number; is_gain: boolean; geom: string; raised: string | null; sections: unknown };
  _face_area: { id: number | null; geom: string | null; area: number | null };
  adjacency: { layer: string; key: string; neighbor_layer: string; neighbor_key: string; length: number; area: number };
  directed_edge: { id: number; origin: number; face: number; next: number };
  edge: { id: number; start_node: number; end_node: number; geom: string; curves: unknown; curved: string | null; solid: number | null };
  edge_curve: { id: number; start_node: number; end_node: number; geom: string; definition: unknown; length: number };
  edge_face: { edge: number; position: number; face: number; direction: number; angle: number; next_solid: number };
  edge_side: { id: number; start_node: number; end_node: number; left_face: number; right_face: number; geom: string };
  face: { id: number; geom: string | null; area: number; normal: number[]; point: string };
  face_edge: { face: number | null; ring: number | null; position: number | null; edge: number | null; direction: number | null; angle: number };
  feature_edge: { feature: number; part: number; position: number; directed_edge: number; edge: number; direction: number };
  feature_face: { feature: number; face: number; direction: number };
  feature_node: { feature: number; node: number };
  gap: { layer: string; id: number; area: number; geom: string };
  line_side: { layer: string; key: string; side: string; area_layer: string; area_key: string; length: number };
  node: { id: number; face: number | null; computed: Generated<boolean>; geom: string; solid: number | null };
  node_edge: { node: number | null; position: number | null; edge: number | null; direction: number | null };
  overlap: { layer: string; key: string; other_key: string; area: number; geom: string; volume: number; point: string };
  placement: { id: number; node: number | null; edges: string[]; geom: string; loans: number[] | null; seal: number; curves: unknown; curved: string | null };
  route_edge: { layer: string; id: number; source: number; target: number; cost: number; reverse_cost: number; key: string; directed_edge: number; source_node: number; target_node: number; length: number };
  _member: { feature: number | null; dim: number | null; id: number | null; times: number | null };
  directed_face: { id: number; solid: number; shell: number | null };
  face_side: { id: number; back_solid: number; front_solid: number; area: number; geom: string };
  feature_solid: { feature: number; part: number; solid: number };
  solid: { id: number; volume: number | null };
}
