/** One result for an import of charts, which may make several changesets. */
import type { Problem } from "../../../problems/problem.js";
import type { ImportedChart, ImportResult } from "../options.js";
import type { SyncCounts } from "../sync/options.js";
import type { Step } from "./steps.js";

const NO_CHANGES: SyncCounts = { created: 0, updated: 0, deleted: 0, unchanged: 0 };

const sum = (counts: number[]): number => counts.reduce((a, b) => a + b, 0);

/** `results` are those of the first steps. A first import counts what is there in the end, and a later one what it has written. */
export function joinResults(
  dataset: string,
  steps: Step[],
  results: ImportResult[],
  warnings: Problem[],
): ImportResult {
  const isFirst = steps[0]?.isFirstLoad;
  const counts = new Map<string, number>();
  for (const [i, { layers }] of results.entries()) {
    const added = isFirst && i > 0 ? steps[i].growth : new Map(layers.map(({ name, features }) => [name, features]));
    for (const [layer, count] of added) counts.set(layer, (counts.get(layer) ?? 0) + count);
  }
  const sync = sumByKey([NO_CHANGES, ...results.flatMap((result) => result.sync ?? [])]);
  const cleaned = results.flatMap((result) => result.cleaned ?? []);
  return {
    dataset,
    changeset: results.at(-1)?.changeset ?? null,
    features: sum([...counts.values()]),
    layers: [...counts].map(([name, features]) => ({ name, features })),
    ...(results[0]?.filled !== undefined && { filled: sum(results.map(({ filled = 0 }) => filled)) }),
    ...(!isFirst && { sync }),
    ...(cleaned.length > 0 && { cleaned: sumByKey(cleaned) }),
    charts: results.flatMap((result, i) => chartsOf(steps[i], result)),
    adjusted: isFirst ? [] : [...new Set(results.flatMap(({ adjusted }) => adjusted))],
    repaired: results.flatMap(({ repaired }) => repaired),
    skipped: results.flatMap(({ skipped }) => skipped),
    warnings: warnings.concat(results.flatMap(warningsOf)),
  };
}

/** Cells share layers by design, and an update has only some of the layers, so neither is worth a warning. */
const warningsOf = ({ warnings }: ImportResult, step: number): Problem[] =>
  warnings.filter(({ code }) => code !== "layer-named" && (step === 0 || code !== "layer-absent"));

function sumByKey<Counts extends object>(all: Counts[]): Counts {
  const sums: Record<string, number> = {};
  for (const [key, count] of all.flatMap(Object.entries)) sums[key] = (sums[key] ?? 0) + count;
  return sums as Counts;
}

const chartsOf = ({ files }: Step, { changeset, sync }: ImportResult): ImportedChart[] =>
  files.map(({ file: { cell, standard, edition, update, issued = null } }) => ({
    cell,
    standard,
    edition,
    update,
    issued,
    changeset,
    ...(sync && { sync }),
  }));
