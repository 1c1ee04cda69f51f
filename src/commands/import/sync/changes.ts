/** Puts what a sync has decided on into edit buffers. */
import type { Losses } from "../../../bulk/losses.js";
import { TopostoreError } from "../../../problems/problem.js";
import { is3d } from "../../../profiles/profiles.js";
import { convert } from "../../../values/conversion.js";
import type { FieldType } from "../../../values/fields.js";
import { referenceTo } from "../../../values/names.js";
import { storableText } from "../../../values/storable-text.js";
import { NULL, type Property, type Value } from "../../../values/values.js";
import type { EditBuffer } from "../../../write/buffer/edit-buffer.js";
import type { OpenChangeset } from "../../../write/changeset.js";
import { applyInClusters } from "../../../write/clusters.js";
import { type Applying, type State, stateOf, type Transition } from "../../../write/states.js";
import { planGroups } from "../groups.js";
import { lossOf, openLayers, stateAsGiven } from "../insertion.js";
import type { Prepared } from "../options.js";
import { batchesOf, type Plan } from "./comparison.js";
import { misfit } from "./refusals.js";

const DELETIONS_AT_ONCE = 2000;
/** Scattered changes load the old shapes and all their neighbours, so a buffer holds fewer than of an addition. */
const WEIGHT = 10;
/** A chart's features lie on top of each other and share their neighbours, which each buffer would build again. */
const CHART_WEIGHT = 2;

/** What one buffer does. */
interface Instalment {
  numbers: number[];
  deletions: Plan["deletions"];
}

/** Returns, by number, what the grid has swallowed of the new shapes. */
export async function writeChanges(
  changeset: OpenChangeset,
  prepared: Prepared,
  plan: Plan,
  isCopy: boolean,
): Promise<Losses> {
  const isMutual = prepared.settings.tolerance > 0;
  const how = { isMutual, isNoded: isCopy && !isMutual };
  const instalments = planInstalments(prepared, plan);
  const losses: Losses = new Map();
  for (const [i, instalment] of instalments.entries()) {
    await changeset.edit((buffer) => apply(buffer, prepared, plan, instalment, { losses, how }));
    prepared.report("writing", (i + 1) / instalments.length);
  }
  return losses;
}

/**
 * Deletions come first, so that nothing snaps to what is about to go.
 * Strict heights are checked after each buffer, and groups are cut in the plane, so those heights and 3D data take one buffer.
 */
function planInstalments({ features, settings, delivery }: Prepared, { arrivals, deletions }: Plan): Instalment[] {
  const numbers = [...arrivals.keys()].sort((a, b) => a - b);
  if (is3d(settings) || settings.z === "strict") return [{ numbers, deletions }];
  const [first = [], ...others] = planGroups(features, numbers, delivery?.chartLayers ? CHART_WEIGHT : WEIGHT);
  const removals = Array.from(batchesOf(deletions, DELETIONS_AT_ONCE), (some) => ({ numbers: [], deletions: some }));
  const joint = { numbers: first, deletions: removals.pop()?.deletions ?? [] };
  return [...removals, joint, ...others.map((group) => ({ numbers: group, deletions: [] }))];
}

async function apply(
  buffer: EditBuffer,
  prepared: Prepared,
  { arrivals, dropped }: Plan,
  { numbers, deletions }: Instalment,
  { losses, how }: { losses: Losses; how: Applying },
): Promise<void> {
  const kept = <Named extends { name: string }>(layer: string, items: readonly Named[]): Named[] =>
    items.filter(({ name }) => !dropped.get(layer)?.includes(storableText(name)));
  openLayers(
    buffer,
    prepared.layers.map((layer) => ({ ...layer, fields: kept(layer.name, layer.fields) })),
  );
  const batch = prepared.features.pick(numbers);
  const changes = numbers.flatMap((number) => arrivals.get(number) ?? []);
  const shapes = [...deletions, ...changes].flatMap(({ id }) => id ?? []);
  await buffer.loader.load({ shapes, keys: [...deletions, ...batch.features] });
  const transitions = changes.map(({ id, takesShape, takesFields }, f): Transition => {
    const { layer, key } = batch.features[f];
    const [now, given] = [id === undefined ? undefined : stateOf(buffer, id), stateAsGiven(buffer, batch, f)];
    const names = now && prepared.delivery?.chartLayers ? takesFields.concat(blankInBoth(now, given)) : takesFields;
    const properties = mergeProperties(buffer, { layer, key }, now, kept(layer, given.properties), names);
    return { layer, key, id, base: now && "current", target: { ...(takesShape || !now ? given : now), properties } };
  });
  const removals = deletions.map((feature): Transition => ({ ...feature, base: "current" }));
  await applyInClusters(buffer, [...removals, ...transitions], how);
  for (const [f, { id = 0 }] of transitions.entries()) {
    const loss = changes[f].takesShape && lossOf(buffer, batch, f, id);
    if (loss) losses.set(numbers[f], loss);
  }
}

/** The fields that are null in one state, and null or absent in the other. Their digests are the same. */
function blankInBoth(a: State, b: State): string[] {
  const all = [...a.properties, ...b.properties];
  return all.flatMap(({ name }) => (all.some((one) => one.name === name && one.type !== "null") ? [] : name));
}

/** A new feature takes all of the given properties, and a stored one only those that are named. */
function mergeProperties(
  { layers }: EditBuffer,
  feature: { layer: string; key: string },
  now: State | undefined,
  given: Property[],
  names: string[],
): Property[] {
  const { list } = layers.get(feature.layer);
  const isTaken = ({ name }: Property): boolean => !now || names.includes(storableText(name));
  const positionOf = ({ name }: Property): number => list.positionOf(storableText(name)) ?? list.fields.length;
  const taken = given
    .filter(isTaken)
    .map((property) => ({ ...property, ...asType(property, list.fields[positionOf(property)]?.type) }));
  try {
    for (const property of taken) layers.admit(feature.layer, property);
  } catch (error) {
    throw error instanceof TopostoreError && error.code === "value-mismatch"
      ? misfit(referenceTo(feature), error)
      : error;
  }
  if (!now) return taken;
  return [...now.properties.filter((one) => !isTaken(one)), ...taken].sort((a, b) => positionOf(a) - positionOf(b));
}

/** Another format may have given a value another type than its field has. */
function asType(value: Value, type: FieldType | undefined): Value {
  if (type === undefined || type === value.type) return value;
  return convert(value, type) ?? (value.json === '""' && type !== "null" ? NULL : value);
}
