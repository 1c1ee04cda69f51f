/** The tables as kysely sees them: the types that `npm run manifest` generates, with what pg_catalog cannot say of their JSON. */

import type { ColumnType, Selectable } from "kysely";
import type { PlanarTables, StoredTables } from "../../../sql/tables.js";
import type { Problem } from "../../problems/problem.js";
import type { StoredStep } from "../../requests/options/review.js";
import type { Grant, Role } from "../../requests/options/users.js";
import type { Layer } from "../../values/fields.js";

export interface CrsRow {
  srid: number;
  auth_name: string | null;
  auth_srid: number | null;
  srtext: string | null;
  proj4text: string | null;
}

interface RuleOptions {
  size?: number;
  endsOnly?: true;
  allowCrossings?: true;
  /** Set for the rules on attributes, and for no others. */
  field?: string;
  values?: (string | number | boolean)[];
  min?: number | string;
  max?: number | string;
  pattern?: string;
  table?: string;
  column?: string;
  /** Filters, as the user wrote them. */
  where?: string;
  otherWhere?: string;
}

export type DraftStatus = "open" | "submitted" | "approved" | "merged" | "discarded";

/** A layer that changes only by the merge of a draft, or without a `layer` the whole dataset. */
export interface Protection {
  layer?: string;
  /** How many people must have approved the draft. */
  approvals: number;
}

interface Refinements {
  /** `crs_row` is its row of `spatial_ref_sys` when it was created. Null for local coordinates, and if that was gone by then. */
  "topostore.dataset": { crs_row: CrsRow | null; protection: Protection[] | null };
  "topostore.account": { role: Role | "none"; grants: ColumnType<Grant[], string, string> };
  rule: { options: RuleOptions };
  draft: { status: DraftStatus; layers: (Layer & { view?: string })[]; review: StoredStep[] };
  audit_finding: { problem: Problem };
}

/** Those without a schema are found in the dataset's, by the search path. */
export type Tables = Omit<StoredTables, keyof Refinements> & {
  [Name in keyof Refinements]: Omit<StoredTables[Name], keyof Refinements[Name]> & Refinements[Name];
} & { spatial_ref_sys: CrsRow };

/** With `draft` it is the dataset as that draft has it, and `changeset` is the last of the draft's own. */
export type DatasetRow = Selectable<Tables["topostore.dataset"]> & {
  draft?: Pick<DraftRow, "id" | "name" | "base" | "status">;
};
export type LayerRow = Selectable<Tables["layer"]>;
export type DraftRow = Omit<Selectable<Tables["draft"]>, "time">;
export type RuleRow = Selectable<Tables["rule"]>;

/** The columns that every view `layer_NAME` has before those of its fields. */
export type LayerView<Int8 = string> = Pick<PlanarTables<Int8>["feature"], "id" | "key" | "version" | "geom">;
export type NetworkView<Int8 = string> = Omit<PlanarTables<Int8>["route_edge"], "layer">;

export const CHANGESET_KINDS = [
  "edit",
  "import",
  "undo",
  "dissolve",
  "clean",
  "promote",
  "repair",
  "schema",
  "update",
  "sql",
  "merge",
  "protect",
] as const;

export type ChangesetKind = (typeof CHANGESET_KINDS)[number];

export const schemaOf = (dataset: string): string => `topo_${dataset}`;
export const draftSchemaOf = (dataset: string): string => `topodraft_${dataset}`;
