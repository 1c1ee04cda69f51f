import type { Store } from "../api/store.js";
import type { AuditOptions, AuditResult } from "../audit/audit.js";
import type { ExportOptions, ExportResult } from "../store/export/options.js";
import type { ImportOptions, ImportResult } from "../store/import/options.js";

export const JOBS = {
  import: (store: Store, name: string, input: { paths: string[]; options: ImportOptions }): Promise<ImportResult> =>
    store.import(name, input.paths, input.options),
  export: async (store: Store, name: string, input: { path: string; options: ExportOptions }): Promise<ExportResult> =>
    (await store.dataset(name)).export(input.path, input.options),
  audit: async (store: Store, name: string, input: AuditOptions): Promise<AuditResult> =>
    (await store.dataset(name)).audit(input),
};

export interface Job<Kind extends keyof typeof JOBS> {
  kind: Kind;
  dataset: string;
  input: Parameters<(typeof JOBS)[Kind]>[2];
}

export type JobResult<Kind extends keyof typeof JOBS> = Awaited<ReturnType<(typeof JOBS)[Kind]>>;
