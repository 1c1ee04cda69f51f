/** One result for an import of charts, which may make several changesets. */
import type { Problem } from "../../../problems/problem.js";
import type { ImportedChart, ImportResult } from "../options.js";
import type { SyncCounts } from "../sync/options.js";
import type { Step } from "./steps.js";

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
  const total = (kind: keyof SyncCounts): number => sum(results.map(({ sync }) => sync?.[kind] ?? 0));
  const sync = {
    created: total("created"),
    updated: total("updated"),
    deleted: total("deleted"),
    unchanged: total("unchanged"),
  };
  const cleaned = results.flatMap((result) => (result.cleaned ? Object.entries(result.cleaned) : []));
  const mended = cleaned.map(([kind]) => [kind, sum(cleaned.map(([other, count]) => (other === kind ? count : 0)))]);
  return {
    dataset,
    changeset: results.at(-1)?.changeset ?? null,
    features: sum([...counts.values()]),
    layers: [...counts].map(([name, features]) => ({ name, features })),
    ...(results[0]?.filled !== undefined && { filled: sum(results.map(({ filled = 0 }) => filled)) }),
    ...(!isFirst && { sync }),
    ...(cleaned.length > 0 && { cleaned: Object.fromEntries(mended) }),
    charts: results.flatMap((result, i) => chartsOf(steps[i], result)),
    adjusted: isFirst ? [] : [...new Set(results.flatMap(({ adjusted }) => adjusted))],
    repaired: results.flatMap(({ repaired }) => repaired),
    skipped: results.flatMap(({ skipped }) => skipped),
    warnings: warnings.concat(results.flatMap((result, i) => result.warnings.filter(({ code }) => isTold(code, i)))),
  };
}

/** Cells share layers by design, and only the first changeset knows which layers are absent. */
const isTold = (code: Problem["code"], step: number): boolean =>
  code !== "layer-named" && (step === 0 || code !== "layer-absent");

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
