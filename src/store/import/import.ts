/** Files to a dataset: read, key, place, screen, arrange, and only then write, in one transaction. */
import { basename } from "node:path";
import { findDataset } from "../../db/catalogue.js";
import type { Database } from "../../db/database.js";
import type { Session } from "../../db/session.js";
import type { DatasetRow } from "../../db/tables.js";
import { Grid } from "../../geometry/grid.js";
import { arrange } from "../../kernel/arrange.js";
import type { Complex } from "../../kernel/complex.js";
import { type Problem, problem, TopostoreError } from "../../problems/problem.js";
import { listSome } from "../../problems/wording.js";
import { beginChangeset } from "../changesets.js";
import { addDataset, lockName } from "../datasets.js";
import { addLayer } from "../layers.js";
import { checkName } from "../names.js";
import { addKeys, dropKeys } from "../schema.js";
import { checkAgreement, checkOptions, newSettings, type Settings } from "../settings.js";
import { Intake } from "./intake.js";
import { assignKeys } from "./keys.js";
import { type IncomingLayer, sortIntoLayers } from "./layering.js";
import { loadComplex } from "./load.js";
import { type ImportOptions, type ImportProgress, type ImportResult, ON_INVALID } from "./options.js";
import { place } from "./placement.js";
import { findRepairs, keepOriginals } from "./repairs.js";
import { type Batch, Screen } from "./screening.js";

/** The share of an import's time at which each stage starts and ends, roughly. */
const STAGES = { reading: [0, 0.2], building: [0.2, 0.35], writing: [0.35, 0.6], indexing: [0.6, 1] };

type Report = (stage: ImportProgress["stage"], fraction: number) => void;

interface Prepared {
  settings: Settings;
  layers: IncomingLayer[];
  batch: Batch;
  complex: Complex;
  repairs: Map<number, Problem>;
}

export async function importFiles(
  database: Database,
  name: string,
  files: readonly string[],
  options: ImportOptions,
): Promise<ImportResult> {
  checkImportOptions(files, options);
  const report: Report = (stage, done) =>
    options.onProgress?.({ stage, fraction: STAGES[stage][0] + done * (STAGES[stage][1] - STAGES[stage][0]) });
  const existing = await database.read(name, (session) => findFillable(session, name, options));
  const intake = new Intake(options, (done) => report("reading", done));
  intake.read(files);
  const { warnings, shapes } = intake;
  const layers = sortIntoLayers(intake.sources, options.layer, warnings);
  const sources = layers.flatMap((layer) => layer.sources);
  for (const file of new Set(sources.flatMap(({ layer }) => (layer.hasHeights ? layer.file : [])))) {
    warnings.push(problem("heights-dropped", `${file} has Z or M values, which a 2D dataset does not keep`));
  }

  const screen = new Screen(assignKeys(layers, options.id, warnings), shapes, options.onInvalid ?? "fix");
  const settings = await database.read(undefined, async (session) => {
    const placement = await place(session, { sources, shapes }, options, existing);
    const chosen = newSettings(placement.target, existing ?? options);
    await screen.moveInto(session, placement, chosen);
    warnings.push(...placement.warnings);
    return chosen;
  });
  report("building", 0);
  const batch = screen.finish();
  const complex = arrange(batch.shapes, {
    grid: new Grid(settings.resolution),
    tolerance: settings.tolerance,
    invalid: new Set(batch.invalid.keys()),
  });
  const repairs = findRepairs(batch, complex);

  const note = {
    author: options.author,
    message: options.message ?? `Import ${listSome(files.map((file) => basename(file)))}`,
  };
  const changeset = await database.write(name, (session) =>
    write(session, name, { settings, layers, batch, complex, repairs }, note, report),
  );
  report("indexing", 1);
  const counts = new Map<string, number>();
  for (const { layer } of batch.features) counts.set(layer, (counts.get(layer) ?? 0) + 1);
  return {
    dataset: name,
    changeset,
    features: batch.features.length,
    layers: layers.map((layer) => ({ name: layer.name, features: counts.get(layer.name) ?? 0 })),
    repaired: [...repairs.values()],
    skipped: screen.skipped,
    warnings,
  };
}

function checkImportOptions(files: readonly string[], options: ImportOptions): void {
  checkOptions(options);
  if (options.layer !== undefined) checkName(options.layer, "layer");
  if (files.length === 0)
    throw new TopostoreError("invalid-argument", "there is no file to import", { hint: "Name at least one." });
  if (options.onInvalid !== undefined && !ON_INVALID.includes(options.onInvalid)) {
    throw new TopostoreError("invalid-argument", `"${options.onInvalid}" is not a way to treat invalid polygons`, {
      hint: `Choose from: ${ON_INVALID.join(", ")}.`,
    });
  }
}

/** The dataset, if it exists. It must agree with the options, and be empty. */
async function findFillable(session: Session, name: string, options: ImportOptions): Promise<DatasetRow | undefined> {
  const dataset = await findDataset(session, name);
  if (dataset) checkAgreement(dataset, options);
  if (!dataset?.changeset) return dataset;
  throw new TopostoreError("dataset-not-empty", `dataset "${name}" has been filled already`, {
    hint: "Import all of its files in one command, into a new dataset or after dropping this one.",
  });
}

async function write(
  session: Session,
  name: string,
  prepared: Prepared,
  note: { author?: string; message: string },
  report: Report,
): Promise<number> {
  const { settings, layers, batch, complex, repairs } = prepared;
  await lockName(session, name);
  const existing = await findFillable(session, name, { ...settings, srid: settings.crs.srid });
  const { srid } = existing ?? (await addDataset(session, name, settings));
  const changeset = await beginChangeset(session, name, note);
  const isBare = !existing || (await dropKeys(session));
  await session.run(
    "SET LOCAL maintenance_work_mem = '128MB'; SET LOCAL work_mem = '64MB'; SET CONSTRAINTS ALL DEFERRED",
  );
  for (const layer of layers) await addLayer(session, layer);
  await loadComplex(session, { complex, batch, srid }, (done) => report("writing", done));
  await keepOriginals(session, batch, repairs, { changeset, srid });
  report("indexing", 0);
  if (isBare) await addKeys(session);
  report("indexing", 0.8);
  await session.run("ANALYZE node, edge, directed_edge, face, feature, feature_node, feature_edge, feature_face");
  return changeset;
}
