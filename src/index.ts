/** The library's whole public surface. */

export type { CatalogueTables, Free3dTables, FreeTables, PlanarTables, SolidTables } from "../sql/tables.js";
export type { ScheduleOptions } from "./api/audits.js";
export type { Dataset } from "./api/dataset.js";
export type { Draft } from "./api/draft.js";
export { check, profile, profiles } from "./api/profiles.js";
export type { DirectedPrimitive, LineSide, Neighbor, Ring } from "./api/relations.js";
export { type OpenOptions, open, type Store } from "./api/store.js";
export type { AuditResult } from "./audit/audit.js";
export type { AuditSummary } from "./audit/reports/report.js";
export type { AuditRun, Finding } from "./audit/runs.js";
export type { Scheduled as ScheduledAudit } from "./audit/schedule.js";
export type { DatasetInfo, LayerInfo } from "./catalog/datasets.js";
export type { DraftInfo } from "./catalog/drafts/drafts.js";
export type { DraftView } from "./catalog/drafts/views.js";
export type { MigratedServer, ServerInfo } from "./catalog/servers/servers.js";
export type { AddedUser, User } from "./catalog/users/accounts.js";
export type { UserLogEntry } from "./catalog/users/grants.js";
export type { CheckResult } from "./check/check.js";
export type { CleanResult } from "./commands/clean/clean.js";
export type { AdjustResult } from "./commands/edit/adjustment.js";
export type { ImportSource } from "./commands/import/import.js";
export type { ImportedChart, ImportOptions, ImportProgress, ImportResult } from "./commands/import/options.js";
export type { SyncCounts } from "./commands/import/sync/options.js";
export type { PromoteResult } from "./commands/promote/promote.js";
export type { ProtectResult } from "./commands/protect/protect.js";
export type { PruneResult } from "./commands/prune/prune.js";
export type { RepairResult } from "./commands/repair/repair.js";
export type { MoveResult } from "./commands/restore/move/move.js";
export type { MergeConflict } from "./commands/review/conflicts.js";
export type { DraftDiff } from "./commands/review/diff.js";
export type { DueResult } from "./commands/review/due.js";
export type { MergeResult } from "./commands/review/merge.js";
export type { DraftUpdate } from "./commands/review/update.js";
export type { UpdateOptions, UpdateResult } from "./commands/update/options.js";
export type { LayerView, NetworkView, Protection } from "./db/schema/tables.js";
export type { Coordinates, Geometry } from "./geometry/geojson.js";
export type { Leg } from "./geometry/survey/leg.js";
export type { Traverse } from "./geometry/survey/traverse.js";
export type { ServeOptions, Service } from "./http/options.js";
export { serve } from "./http/serve.js";
export type { Code } from "./problems/codes.js";
export { type Problem, TopostoreError } from "./problems/problem.js";
export type { Profile } from "./profiles/profiles.js";
export type { Diff, FeatureDiff, FeatureState } from "./read/diff/diff.js";
export type { DumpResult } from "./read/dump/dump.js";
export type { ExportOptions, ExportResult } from "./read/export/options.js";
export type { LogEntry } from "./read/history.js";
export type { Relative } from "./read/lineage.js";
export type { QueryResult } from "./read/query.js";
export type { AreaOverlap, Gap, OverlayPiece } from "./read/relations/coverage.js";
export type { Expression, Terms } from "./read/relations/expression.js";
export type { Relation } from "./read/relations/relate.js";
export type { Reach, ReachOptions, Route, RouteOptions } from "./read/routes/options.js";
export type { Changeset, EditOptions, EditResult, ExceptionSpec, Operation } from "./requests/changeset.js";
export type { Moment } from "./requests/kinds.js";
export type { AdjustOptions } from "./requests/options/adjust.js";
export type {
  CheckOptions,
  DatasetOptions,
  GrantOptions,
} from "./requests/options/datasets.js";
export type { DraftListOptions, DraftOptions, NewDraftOptions } from "./requests/options/drafts.js";
export type {
  ChangesOptions,
  DiffOptions,
  FullAuditOptions as AuditOptions,
  LineageOptions,
  LogOptions,
  NeighborOptions,
  NetworkOptions,
  RelateOptions,
} from "./requests/options/reads.js";
export type {
  ApproveOptions,
  DraftDiffOptions,
  DueOptions,
  MergeOptions,
  ProtectOptions,
  ResolveOptions,
  ReviewStep,
  SubmitOptions,
} from "./requests/options/review.js";
export type {
  DropFieldOptions,
  FieldOptions,
  IndexOptions,
  LayerOptions,
  SchemaOptions,
} from "./requests/options/schema.js";
export type { CreateOptions, MoveOptions, MoveStep, PlaceOptions, ServerOptions } from "./requests/options/servers.js";
export type {
  AuthorOptions,
  Grant,
  PersonOptions,
  RotateOptions,
  UserGrantOptions,
  UserLogOptions,
  UserOptions,
  UserRevokeOptions,
} from "./requests/options/users.js";
export type {
  CleanOptions,
  DissolveOptions,
  PromoteOptions,
  PruneOptions,
  RepairOptions,
} from "./requests/options/writes.js";
export type { AreaChange, Misclosure } from "./requests/survey.js";
export type { RuleException } from "./rules/exceptions.js";
export type { AddRuleOptions, RuleSpec } from "./rules/options.js";
export type { AddedRule, Rule } from "./rules/rules.js";
export type { SchemaChange } from "./values/schema-changes.js";
