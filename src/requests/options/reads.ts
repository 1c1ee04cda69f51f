/** The options of the log, of relations and of audits. */
import type { Problem } from "../../problems/problem.js";
import {
  box,
  choice,
  count,
  day,
  flag,
  type Given,
  kind,
  listOf,
  moment,
  names,
  opaque,
  text,
  whole,
} from "../kinds.js";
import * as Type from "../typebox.js";
import { BULK_OPTIONS } from "./writes.js";

export const LOG_OPTIONS = {
  feature: text("Only the changesets that changed or adjusted this feature, given as layer/key.", "layer/key"),
  bbox: box("Only the changesets that changed a feature which intersected this box, before or after the change."),
  before: count("Only the changesets before this one.", "changeset"),
  since: moment("Only the changesets after this one, or after this time.", "changeset|time"),
  after: whole(0, "Only the changesets after this one, listed oldest first, so that a limit gives the next page."),
  author: text("Only the changesets of this author.", "name"),
  effective: day("Only the changesets that take effect on this day."),
  record: text("Only the changesets that carry this deed or plan number.", "number"),
  limit: whole(1, "The maximum number of changesets to list.", "n"),
};
export interface LogOptions extends Given<typeof LOG_OPTIONS> {}

export const LINEAGE_OPTIONS = {
  ancestors: flag("Only the features that this feature came from."),
  descendants: flag("Only the features that came from this feature."),
};
export interface LineageOptions extends Given<typeof LINEAGE_OPTIONS> {}

export const CHANGES_OPTIONS = {
  after: whole(
    0,
    "The feed starts after this changeset. By default the newest, and with 0 the feed starts at the first.",
  ),
  signal: opaque<AbortSignal>("Ends the feed. So does closing the store."),
};
export interface ChangesOptions extends Given<typeof CHANGES_OPTIONS> {}

export const DIFF_OPTIONS = {
  to: moment("The changeset or the time of the new state. By default the newest changeset."),
  layers: names("Only these layers.", "names"),
  limit: whole(0, "The maximum number of features to list. The counts still cover all features.", "n"),
  offset: whole(0, "The number of features to skip at the start of the list.", "n"),
  report: kind(Type.Union([Type.String(), listOf(Type.String())]), "a path or a list of paths")(
    "Also write an .html report, which shows the old and the new state on a map.",
    "file",
  ),
  overwrite: flag("Replace the report if it exists."),
};
export interface DiffOptions extends Given<typeof DIFF_OPTIONS> {}

export const GAP_OPTIONS = { beside: flag("Add `features`, the layer's features that touch each gap.") };

export const RELATE_OPTIONS = {
  pattern: text("Also say whether the relation matches this pattern, such as T*F**F***.", "pattern"),
  form: choice(
    ["de9im", "boolean", "egenhofer", "full"],
    "The layout of the pattern: DE-9IM, which is the default, or one of the three relate operators of ISO 19107.",
    "form",
  ),
};
export interface RelateOptions extends Given<typeof RELATE_OPTIONS> {}

export const COMPONENT_OPTIONS = {
  by: choice(
    ["face", "edge", "node"],
    "What two features must share to be neighbours. By default an edge, or a face for solids.",
    "what",
  ),
};

export const NEIGHBOR_OPTIONS = {
  layers: names("Only neighbours in these layers.", "names"),
  ...COMPONENT_OPTIONS,
  steps: count("Also list the neighbours of neighbours, up to this many steps away.", "n"),
};
export interface NeighborOptions extends Given<typeof NEIGHBOR_OPTIONS> {}

export const OVERLAY_OPTIONS = { geometry: flag("Include the geometry of each piece in the JSON result.") };

export const AUDIT_OPTIONS = {
  bbox: box("Audit only this box, given in the dataset's coordinates."),
  changed: flag(
    "Audit only what has changed since the last audit. If the last audit found errors, everything is checked.",
  ),
  near: kind(Type.Number({ minimum: 0, exclusiveMaximum: 1e15 }), "a number from 0 and under 1e15")(
    "Warn of slivers and near misses within this distance; 0 turns these warnings off. By default 0.1, or 1e-6 in degrees.",
    "distance",
  ),
  jobs: BULK_OPTIONS.jobs,
  keep: whole(
    0,
    "How many audit runs to keep in the database. With 0, this run is not stored and no old run is deleted. By default 100.",
    "n",
  ),
};
export interface AuditOptions extends Given<typeof AUDIT_OPTIONS> {}

export const FULL_AUDIT_OPTIONS = {
  ...AUDIT_OPTIONS,
  report: kind(Type.Union([Type.String(), listOf(Type.String())]), "a path or a list of paths")(
    "Write a report as .json, .geojson, .xml (JUnit) or .html. Several files may be given.",
    "file",
  ),
  webhook: text("A URL to POST to when an audit finds errors, or fails.", "url"),
  onWarning: opaque<(warning: Problem) => void>("Called when writing a report or calling the webhook fails."),
};
export interface FullAuditOptions extends Given<typeof FULL_AUDIT_OPTIONS> {}

export const RUNS_OPTIONS = { limit: count("The maximum number of runs to list, newest first. By default 100.") };

export const NETWORK_OPTIONS = {
  cost: text(
    "The field with the cost of a whole line, or the cost per unit of length across an area. By default the cost is the length.",
    "field",
  ),
  perLength: flag("Read a line's cost field as the cost per unit of length."),
  factors: names("Fields of other layers, as LAYER.FIELD, that multiply the cost where their features lie.", "fields"),
  oneway: text("The field that marks one-way lines: yes, no, or -1 for travel against the line's direction.", "field"),
  level: text(
    "The field with each line's level, as for bridges. Lines on different levels connect only where one of them ends.",
    "field",
  ),
  connect: choice(
    ["nodes", "vertices"],
    "Where a route may turn off a line: at all nodes, which is the default, or only at the line's own vertices.",
    "where",
  ),
  avoid: names("Features, as layer/key, and whole layers that a route must avoid.", "names"),
};

export interface NetworkOptions extends Given<typeof NETWORK_OPTIONS> {}
