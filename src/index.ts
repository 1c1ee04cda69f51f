/** The library's whole public surface. */
export type { Dataset } from "./api/dataset.js";
export { type OpenOptions, open, type Store } from "./api/store.js";
export type { AuditResult } from "./audit/audit.js";
export type { Code } from "./problems/codes.js";
export { type Problem, TopostoreError } from "./problems/problem.js";
export type { Neighbor } from "./relations/neighbors.js";
export type { DatasetInfo, LayerInfo } from "./store/datasets.js";
export type { Changeset, EditOptions, EditResult, Operation } from "./store/edit/changeset.js";
export type { ExportOptions, ExportResult } from "./store/export.js";
export type { ChangesOptions, LogEntry, LogOptions } from "./store/history/log.js";
export type { ImportOptions, ImportProgress, ImportResult } from "./store/import/options.js";
export type { QueryResult } from "./store/query.js";
export type { DatasetOptions } from "./store/settings.js";
