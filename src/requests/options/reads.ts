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
  bbox: box("Only the changesets that changed something which met this box, before or after."),
  before: count("Only the changesets before this one.", "changeset"),
  since: moment("Only the changesets after this one, or after this time.", "changeset|time"),
  after: whole(0, "Only the changesets after this one, and oldest first, so that a limit takes the next ones."),
  author: text("Only the changesets of this author.", "name"),
  effective: day("Only the changesets that take effect on this day."),
  record: text("Only the changesets of this deed or plan.", "number"),
  limit: whole(1, "At most so many, the newest.", "n"),
};
export interface LogOptions extends Given<typeof LOG_OPTIONS> {}

export const LINEAGE_OPTIONS = {
  ancestors: flag("Only the features that it came from."),
  descendants: flag("Only the features that came from it."),
};
export interface LineageOptions extends Given<typeof LINEAGE_OPTIONS> {}

export const CHANGES_OPTIONS = {
  after: whole(0, "The last changeset that is known. By default the newest, and with 0 the feed starts at the first."),
  signal: opaque<AbortSignal>("Ends the feed. So does closing the store."),
};
export interface ChangesOptions extends Given<typeof CHANGES_OPTIONS> {}

export const DIFF_OPTIONS = {
  to: moment("The changeset that left the new state, or a time. By default the newest."),
  layers: names("Only these layers.", "names"),
  limit: whole(0, "List at most so many features. The counts are of all.", "n"),
  offset: whole(0, "Pass over so many features first.", "n"),
  report: kind(Type.Union([Type.String(), listOf(Type.String())]), "a path or a list of paths")(
    "An .html file to write, which draws before and after on a map.",
    "file",
  ),
  overwrite: flag("Replace the report if it exists."),
};
export interface DiffOptions extends Given<typeof DIFF_OPTIONS> {}

export const GAP_OPTIONS = { beside: flag("Add `features`, those of the layer that touch each gap.") };

export const RELATE_OPTIONS = {
  pattern: text("Also say whether they fit this pattern, such as T*F**F***.", "pattern"),
  form: choice(
    ["de9im", "boolean", "egenhofer", "full"],
    "How the pattern is laid out: by default as the DE-9IM, or else as one of the three relates of ISO 19107.",
    "form",
  ),
};
export interface RelateOptions extends Given<typeof RELATE_OPTIONS> {}

export const COMPONENT_OPTIONS = {
  by: choice(["face", "edge", "node"], "What neighbours must share. By default edge, and for solids face.", "what"),
};

export const NEIGHBOR_OPTIONS = {
  layers: names("Only neighbours in these layers.", "names"),
  ...COMPONENT_OPTIONS,
  steps: count("Also their neighbours, up to so many steps away.", "n"),
};
export interface NeighborOptions extends Given<typeof NEIGHBOR_OPTIONS> {}

export const OVERLAY_OPTIONS = { geometry: flag("Give the geometry of each piece, in JSON.") };

export const AUDIT_OPTIONS = {
  bbox: box("Only this area, in the dataset's coordinates."),
  changed: flag("Only what has changed since the last audit. If that found errors, everything is checked."),
  near: kind(Type.Number({ minimum: 0, exclusiveMaximum: 1e15 }), "a number from 0 and under 1e15")(
    "Warn of slivers and near misses within this distance, and with 0 of none. By default 0.1, or 1e-6 in degrees.",
    "distance",
  ),
  jobs: BULK_OPTIONS.jobs,
  keep: whole(0, "How many runs to keep. With 0 this one is not kept, and none is pruned. By default 100.", "n"),
};
export interface AuditOptions extends Given<typeof AUDIT_OPTIONS> {}

export const FULL_AUDIT_OPTIONS = {
  ...AUDIT_OPTIONS,
  report: kind(Type.Union([Type.String(), listOf(Type.String())]), "a path or a list of paths")(
    "A .json, .geojson, .xml (JUnit) or .html file to write. Several may be given.",
    "file",
  ),
  webhook: text("A URL to POST to when an audit finds errors, or fails.", "url"),
  onWarning: opaque<(warning: Problem) => void>("Told of a report or a webhook that has failed."),
};
export interface FullAuditOptions extends Given<typeof FULL_AUDIT_OPTIONS> {}

export const RUNS_OPTIONS = { limit: count("At most so many, the newest. By default 100.") };

export const NETWORK_OPTIONS = {
  cost: text(
    "The field with the cost of a whole line, or of a unit of length across an area. By default the length.",
    "field",
  ),
  perLength: flag("A line's cost is that of a unit of its length."),
  factors: names("Fields of other layers, as LAYER.FIELD, that multiply the cost where their features lie.", "fields"),
  oneway: text("The field that says yes, no or -1.", "field"),
  level: text("Lines that differ in this field connect only where one of them ends.", "field"),
  connect: choice(
    ["nodes", "vertices"],
    "With vertices, a line turns off only where it has a vertex of its own. By default it does at all nodes.",
    "where",
  ),
  avoid: names("Features, as layer/key, and whole layers to keep out of.", "names"),
};

export interface NetworkOptions extends Given<typeof NETWORK_OPTIONS> {}
