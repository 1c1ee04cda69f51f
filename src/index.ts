/** The library's whole public surface. */

export type { CatalogueTables, Free3dTables, FreeTables, PlanarTables, SolidTables } from "../sql/tables.js";
export type { ScheduleOptions } from "./api/audits.js";
export type { Dataset } from "./api/dataset.js";
export { check, profile, profiles } from "./api/profiles.js";
export type { DirectedPrimitive, LineSide, Neighbor, Ring } from "./api/relations.js";
export { type OpenOptions, open, type Store } from "./api/store.js";
export type { AuditResult } from "./audit/audit.js";
export type { AuditRun, Finding } from "./audit/runs.js";
export type { Scheduled as ScheduledAudit } from "./audit/schedule.js";
export type { DumpResult } from "./backup/dump.js";
export type { LayerView, NetworkView } from "./db/tables.js";
export type { Coordinates, Geometry } from "./geometry/geojson.js";
export type { ServeOptions, Service } from "./http/options.js";
export { serve } from "./http/serve.js";
export type { Code } from "./problems/codes.js";
export { type Problem, TopostoreError } from "./problems/problem.js";
export type { Profile } from "./profiles/profiles.js";
export type { AreaOverlap, Gap, OverlayPiece } from "./relations/coverage.js";
export type { Expression, Terms } from "./relations/expression.js";
export type { Relation } from "./relations/relate.js";
export type { Reach, ReachOptions, Route, RouteOptions } from "./relations/routes/options.js";
export type { RepairResult } from "./repair/repair.js";
export type { AuditSummary } from "./reports/report.js";
export type { CheckResult } from "./store/check/check.js";
export type { CleanResult } from "./store/clean/clean.js";
export type { DatasetInfo, LayerInfo } from "./store/datasets.js";
export type { Changeset, EditOptions, EditResult, ExceptionSpec, Operation } from "./store/edit/changeset.js";
export type { ExportOptions, ExportResult } from "./store/export/options.js";
export type { LogEntry } from "./store/history/log.js";
export type { ImportSource } from "./store/import/import.js";
export type { ImportOptions, ImportProgress, ImportResult } from "./store/import/options.js";
export type { PromoteResult } from "./store/promote/promote.js";
export type { QueryResult } from "./store/query.js";
export type { RuleException } from "./store/rules/exceptions.js";
export type { AddRuleOptions, RuleSpec } from "./store/rules/options.js";
export type { AddedRule, Rule } from "./store/rules/rules.js";
export type { AddedUser, User } from "./store/users.js";
export type { CheckOptions, DatasetOptions, LayerOptions, UserOptions } from "./values/options/datasets.js";
export type {
  ChangesOptions,
  FullAuditOptions as AuditOptions,
  LogOptions,
  NeighborOptions,
  NetworkOptions,
  RelateOptions,
} from "./values/options/reads.js";
export type { CleanOptions, DissolveOptions, PromoteOptions, RepairOptions } from "./values/options/writes.js";
