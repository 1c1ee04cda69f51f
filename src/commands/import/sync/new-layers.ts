/** A sync makes a layer only where that is plainly meant. Otherwise a file with the month in its name would double the data. */
import type { IncomingLayer } from "../../../intake/layering.js";
import { TopostoreError } from "../../../problems/problem.js";
import { listSome } from "../../../problems/wording.js";
import type { Syncing } from "./comparison.js";

export function checkNewLayers(syncing: Syncing): void {
  const { prepared, delivery, chronicle, storedLayers } = syncing;
  const stored = storedLayers.map(({ name }) => name);
  for (const layer of prepared.layers) {
    const { name, sources } = layer;
    if (stored.includes(name) || delivery.chartLayers || sources.every(({ count }) => count === 0)) continue;
    const successor = chronicle.successorsOf(name).findLast((other) => stored.includes(other));
    if (successor !== undefined)
      throw refusal(
        `the layer "${name}" has been renamed to "${successor}"`,
        `Pass --layer ${successor}. For a new layer of the old name, make it first with "topostore layer --create".`,
      );
    if (delivery.continued.has(name))
      throw refusal(
        `the file changes features of "${name}", and the dataset has no such layer`,
        `Name the layer that holds them with --layer, or begin with an export --since 0. ${describe(stored)}`,
      );
    if (stored.length > 0 && prepared.options.layer === undefined && !isAccompanied(layer, stored, syncing))
      throw refusal(
        `the delivery is called "${name}", and the dataset has no such layer`,
        `Name the layer to sync with --layer. ${describe(stored)} To add a layer, pass --layer ${name}, or leave out --sync.`,
      );
  }
}

/** Whether its file also has a layer that is known here, or is the start of a feed of several layers. */
function isAccompanied(layer: IncomingLayer, stored: string[], { prepared, delivery }: Syncing): boolean {
  const paths = new Set(layer.sources.map(({ path }) => path));
  return prepared.layers
    .filter((other) => other !== layer && other.sources.some(({ path }) => paths.has(path)))
    .some(({ name }) => stored.includes(name) || delivery.deletions.has(name));
}

const describe = (stored: string[]): string => `The dataset has ${listSome(stored) || "no layers"}.`;

const refusal = (message: string, hint: string): TopostoreError =>
  new TopostoreError("unknown-layer", message, { hint });
