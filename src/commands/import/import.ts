/** Files to a dataset: read, key, place, screen, arrange, and only then write, in one transaction. */

import { basename } from "node:path";
import type { Readable } from "node:stream";
import { Crew } from "../../bulk/crew.js";
import { findDataset } from "../../db/catalogue.js";
import type { Database } from "../../db/database.js";
import type { DatasetRow } from "../../db/schema/tables.js";
import { isStream } from "../../files/scratch.js";
import { droppedHeights, droppedMeasures } from "../../geometry/coordinates.js";
import { isGeographic } from "../../geometry/crs/system.js";
import { CurveBook } from "../../geometry/curves/curve-book.js";
import { Intake } from "../../intake/intake.js";
import { assignKeys } from "../../intake/keys.js";
import { chooseSources, sortIntoLayers } from "../../intake/layering.js";
import type { Prejudge } from "../../intake/source.js";
import { invalidArgument, type Problem, problem } from "../../problems/problem.js";
import { listSome } from "../../problems/wording.js";
import { findProfile, is3d, requirePlanar } from "../../profiles/profiles.js";
import { checkAgreement, newSettings, optionsOf } from "../../profiles/settings.js";
import type { Note } from "../../requests/changeset.js";
import { absentLayers } from "../../rules/violations.js";
import { checkName } from "../../values/names.js";
import { refuseFuture } from "../../write/entry.js";
import { checkFill } from "../../write/gaps.js";
import { findReceipt } from "../../write/receipts.js";
import { addToDataset } from "./addition.js";
import { concludeScreening, fitPortions } from "./admit.js";
import { Admitted } from "./admitted.js";
import { profileFor } from "./curves.js";
import { filterSources } from "./filtering.js";
import { loadFirst } from "./first-load.js";
import type { ImportOptions, ImportResult, Prepared, Stored } from "./options.js";
import { type PostgisSource, readPostgis } from "./postgis/read.js";
import { Fingerprint, redeem } from "./receipt.js";
import type { Screening } from "./screening.js";
import { type Admission, admitToSpace } from "./space/admission.js";
import { Delivery } from "./sync/delivery.js";
import { checkSyncOptions } from "./sync/options.js";
import { syncDataset } from "./sync/sync.js";
import { place } from "./target-crs.js";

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
  checkSyncOptions(options);
  refuseFuture(options);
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
function checkFitForDraft({ sync, fill, clean }: ImportOptions): void {
  const hint = 'Import without it, and then run "topostore clean --draft".';
  if (sync)
    throw invalidArgument("a delivery cannot be synced into a draft", "Sync the dataset, or import without --sync.");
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

async function prepare(
  database: Database,
  name: string,
  existing: DatasetRow | undefined,
  intake: Intake,
  request: Pick<Prepared, "note" | "retry" | "options" | "report" | "crew" | "features">,
): Promise<Prepared> {
  const { options, features } = request;
  const { warnings } = intake;
  const filtered = await filterSources(database, chooseSources(intake.sources, options.layer), options.where);
  const layers = sortIntoLayers(filtered.sources, options.layer, warnings);
  const sources = layers.flatMap((layer) => layer.sources);
  const named = existing?.profile ?? options.profile;
  const profile = named ?? profileFor(sources, warnings);
  const mayLower = !named && options.onInvalid !== "fail";
  const reassume = (notice: Problem): void => {
    warnings[warnings.findIndex(({ code }) => code === "profile-assumed")] = notice;
  };
  const isInSpace = is3d({ profile });
  const z =
    existing?.z ??
    options.z ??
    (isInSpace || sources.some((one) => one.hasHeights || one.hasMeasures) ? "loose" : "none");
  for (const file of new Set(
    sources.flatMap(({ layer, hasHeights }) => (hasHeights && z === "none" ? layer.file : [])),
  ))
    warnings.push(droppedHeights(file));
  for (const file of new Set(
    sources.flatMap(({ layer, hasMeasures }) => (hasMeasures && z === "none" ? layer.file : [])),
  ))
    warnings.push(droppedMeasures(file));
  for (const file of new Set(sources.flatMap(({ layer }) => (layer.hasMeasures ? layer.file : []))))
    warnings.push(problem("measures-dropped", `${file} has more numbers in a position than are read from its format`));
  for (const { layer } of sources.filter(({ hasUprightArc }) => hasUprightArc && !isInSpace)) {
    const message = `${layer.file} has upright arcs, which are straight lines in a 2D dataset`;
    warnings.push(problem("curves-flattened", message, { hint: "To keep them, use a 3D profile." }));
  }

  const portions = assignKeys(layers, options.id, warnings);
  const delivery = options.sync ? new Delivery(layers, options.rename) : undefined;
  const targetCrs = await database.read(undefined, (session) => place(session, sources, options, existing));
  const asked = existing ? optionsOf(existing) : { ...options, z, profile };
  const assumed = newSettings(targetCrs.target, asked);
  if (options.fill !== undefined) checkFill(name, assumed, options.fill);
  if (options.clean) requirePlanar({ name, profile }, "overlaps, gaps and dangles");
  const book = new CurveBook(assumed.crs.definition, assumed);
  const { onInvalid } = options;
  const screening: Screening = {
    database,
    targetCrs,
    book,
    is3d: isInSpace,
    onInvalid,
    skipped: [],
    violations: [],
    flattened: [],
  };
  let admission: Admission = { settings: assumed };
  for await (const screen of fitPortions(delivery?.revise(portions) ?? portions, screening)) {
    if (isInSpace)
      admission = await admitToSpace(database, existing, screen, assumed, {
        mayLower,
        // A delivered solid would clash with its own stored self.
        isSkipping: onInvalid === "skip" && !delivery,
      });
    features.add(admission.space?.batch ?? (await screen.finish(assumed)), book.grid);
  }
  const { settings, space, complex, notice } = admission;
  if (notice) reassume(notice);
  warnings.push(...targetCrs.warnings, ...concludeScreening(screening), ...(space?.warnings ?? []));
  const skipped = intake.skipped.concat(screening.skipped);
  delivery?.noteSkipped(intake.skipped, screening.skipped);
  const prepared: Prepared = {
    ...request,
    excluded: filtered.excluded,
    settings,
    layers,
    book,
    complex,
    delivery,
    describe: (stored) =>
      resultOf(prepared, stored, {
        name,
        isFirst: !existing?.changeset && !existing?.draft,
        warnings,
        skipped,
      }),
  };
  return prepared;
}

function resultOf(
  { settings, layers, features, options, excluded }: Prepared,
  stored: Stored,
  { name, isFirst, warnings, skipped }: { name: string; isFirst: boolean; warnings: Problem[]; skipped: Problem[] },
): ImportResult {
  for (const repair of settings.tolerance > 0 ? stored.repaired.filter(({ code }) => code.endsWith("collapsed")) : []) {
    repair.hint = `The tolerance of ${settings.tolerance} ${isGeographic(settings.crs) ? "degrees" : "units"} may have drawn it together.`;
  }
  const counts = new Map(stored.synced?.written ?? [...features.layers].map(([layer, { count }]) => [layer, count]));
  const sync = stored.synced?.counts ?? { created: features.count, updated: 0, deleted: 0, unchanged: 0 };
  const names = new Set(layers.map((layer) => layer.name));
  if (options.fill !== undefined && stored.filled > 0)
    counts.set(options.fill, (counts.get(options.fill) ?? 0) + stored.filled);
  for (const layer of counts.keys()) names.add(layer);
  return {
    dataset: name,
    changeset: stored.changeset,
    features: sync.created + sync.updated + stored.filled,
    layers: [...names].map((layer) => ({ name: layer, features: counts.get(layer) ?? 0 })),
    ...(options.fill !== undefined && { filled: stored.filled }),
    ...(excluded !== undefined && { excluded }),
    ...(options.sync && { sync }),
    ...(stored.cleaned && { cleaned: stored.cleaned }),
    adjusted: stored.adjusted ?? [],
    repaired: stored.repaired,
    skipped,
    warnings: warnings.concat(stored.warnings, isFirst ? absentLayers(settings, [...names, options.fill]) : []),
  };
}
