/** Files to a dataset: read, key, place, screen, arrange, and only then write, in one transaction. */

import { basename } from "node:path";
import type { Readable } from "node:stream";
import { Crew } from "../../bulk/crew.js";
import { findDataset } from "../../db/catalogue.js";
import type { Database } from "../../db/database.js";
import { isStream } from "../../files/scratch.js";
import { Intake } from "../../intake/intake.js";
import type { Prejudge } from "../../intake/source.js";
import { invalidArgument } from "../../problems/problem.js";
import { listSome } from "../../problems/wording.js";
import { findProfile } from "../../profiles/profiles.js";
import { checkAgreement } from "../../profiles/settings.js";
import type { Note } from "../../requests/changeset.js";
import { checkName } from "../../values/names.js";
import { refuseFuture } from "../../write/entry.js";
import { findReceipt } from "../../write/receipts.js";
import { addToDataset } from "./addition.js";
import { Admitted } from "./admitted.js";
import { loadFirst } from "./first-load.js";
import type { ImportOptions, ImportResult, Prepared } from "./options.js";
import { type PostgisSource, readPostgis } from "./postgis/read.js";
import { prepare } from "./prepare.js";
import { Fingerprint, redeem } from "./receipt.js";
import { checkSyncOptions } from "./sync/options.js";
import { syncDataset } from "./sync/sync.js";

/** The share of an import's time at which each stage starts and ends, roughly. */
const STAGES = { reading: [0, 0.2], building: [0.2, 0.35], writing: [0.35, 0.6], indexing: [0.6, 1] };

/** A file by its path, a stream with the bytes of one, or data in PostGIS. */
export type ImportSource = string | Readable | PostgisSource;

export async function importFiles(
  database: Database,
  name: string,
  files: readonly ImportSource[],
  options: ImportOptions,
): Promise<ImportResult> {
  if (options.layer !== undefined) checkName(options.layer, "layer");
  if (options.profile !== undefined) findProfile(options.profile);
  if (!database.draft) refuseFuture(options);
  if (database.draft) checkFitForDraft(options);
  const report: Prepared["report"] = (stage, done) =>
    options.onProgress?.({ stage, fraction: STAGES[stage][0] + done * (STAGES[stage][1] - STAGES[stage][0]) });
  const { idempotencyKey } = options;
  const { existing, receipt, tables } = await database.read(name, async (session) => {
    const found = await findDataset(session, name);
    const plain =
      found && (await session.db.selectFrom("layer").select("name").where("geometry_type", "=", "none").execute());
    return {
      existing: found,
      tables: plain?.map((layer) => layer.name),
      receipt: found && (await findReceipt(session, idempotencyKey)),
    };
  });
  if (existing && !receipt) checkAgreement(existing, options);
  const fingerprint = idempotencyKey === undefined ? undefined : new Fingerprint(idempotencyKey);
  const reading = { ...options, profile: existing?.profile ?? options.profile, tables };
  const [crew, features] = [new Crew(options), new Admitted()];
  let bytes = 0;
  const prejudge: Prejudge = (shapes) => {
    bytes += shapes.byteLength;
    crew.expect(bytes / 16);
    return crew.hasRoom ? crew.run("judge", shapes) : undefined;
  };
  const intake = new Intake(reading, { onProgress: (done) => report("reading", done), fingerprint, prejudge });
  try {
    await intake.read<PostgisSource>(files, (source) => readPostgis(database, source ?? {}, intake, reading));
    const retry = fingerprint?.conclude(options);
    if (receipt && retry) return redeem(receipt, retry, name);
    const charts = intake.chartsAlone();
    if (charts) {
      const { importCharts } = await import("./charts/import.js");
      return await importCharts({ database, name, options, retry, report, crew }, charts, intake.warnings);
    }
    checkSyncOptions(options);
    const request = { note: noteOf(files, options), retry, options, report, crew, features };
    const prepared = await prepare(database, name, existing, intake, request);
    intake.close();
    const { delivery } = prepared;
    const result =
      (existing?.changeset || existing?.draft ? undefined : await loadFirst(database, name, prepared)) ??
      (await (delivery ? syncDataset(database, name, prepared, delivery) : addToDataset(database, name, prepared)));
    report("indexing", 1);
    return result;
  } finally {
    intake.close();
    features.close();
    await crew.dismiss();
  }
}

/** Each of these compares the import with the dataset's own tables. */
function checkFitForDraft({ fill, clean }: ImportOptions): void {
  const hint = 'Import without it, and then run "topostore clean --draft".';
  if (fill !== undefined || clean)
    throw invalidArgument(`--${clean ? "clean" : "fill"} does not work in a draft`, hint);
}

function describeSource(source: ImportSource): string {
  if (typeof source === "string") return basename(source);
  if (isStream(source)) return "a stream";
  return "table" in source ? source.table : "query" in source ? "a query" : source.postgisTopology;
}

const noteOf = (
  files: readonly ImportSource[],
  { author, message, effective, record, idempotencyKey, sync }: ImportOptions,
): Note => ({
  author,
  effective,
  record,
  message: message ?? `${sync ? "Sync" : "Import"} ${listSome(files.map(describeSource))}`,
  idempotencyKey,
});
