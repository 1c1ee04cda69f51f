/** Makes one change of a layer or a field as part of a changeset, and records it there. */
import { readLayers } from "../../catalog/layers.js";
import { TopostoreError } from "../../problems/problem.js";
import { listSome } from "../../problems/wording.js";
import type { Layer } from "../../values/fields.js";
import { suggestNearest } from "../../values/nearest-name.js";
import type { SchemaStep } from "../../values/schema-changes.js";
import type { OpenChangeset } from "../changeset.js";
import { derivedFrom } from "./dependants.js";
import { addField, dropField, indexField, renameField, retypeField } from "./fields.js";
import { declareGeometry } from "./geometry.js";
import { closeLayer, createLayer, dropLayer, renameLayer } from "./layers.js";
import { purgeField } from "./purge.js";
import { registerLayer, tieKey, unregisterLayer } from "./register.js";

/** Returns false if all was as the step asks for already. Requires: `beginSchema`. */
export async function applyStep(changeset: OpenChangeset, step: SchemaStep): Promise<boolean> {
  if (step.change === "drop-layer") await dropRemains(changeset, step.layer);
  const isFollowed = step.change === "rename-field" || step.change === "retype-field";
  const followers = isFollowed ? await derivedFrom(changeset, step.layer, step.field) : [];
  const done = await perform(changeset, step);
  if (!done) return false;
  await changeset.record([done]);
  for (const { name, fields } of followers)
    if (isFollowed && fields.some((field) => field.name === step.field))
      await applyStep(changeset, { ...step, layer: name, memo: { cause: "source" } });
  return true;
}

/** A derived layer that was dropped has stayed, empty, and names its source. */
async function dropRemains(changeset: OpenChangeset, source: string): Promise<void> {
  for (const { name, derivation } of await readLayers(changeset.session))
    if (derivation?.source === source && derivation.isDropped)
      await applyStep(changeset, { change: "drop-layer", layer: name, memo: { cause: "source" } });
}

async function perform(changeset: OpenChangeset, step: SchemaStep): Promise<SchemaStep | undefined> {
  if (step.change === "create-layer") return createLayer(changeset, step);
  const layer = requireLayer(await readLayers(changeset.session), step.layer);
  switch (step.change) {
    case "drop-layer":
      return dropLayer(changeset, layer, step);
    case "rename-layer":
      return renameLayer(changeset, layer, step);
    case "close-layer":
    case "open-layer":
      return closeLayer(changeset, layer, step);
    case "register-layer":
      return registerLayer(changeset, layer, step);
    case "unregister-layer":
      return unregisterLayer(changeset, layer, step);
    case "tie-key":
    case "untie-key":
      return tieKey(changeset, layer, step);
    case "declare-geometry":
      return declareGeometry(changeset, layer, step);
    case "add-field":
      return addField(changeset, layer, step);
    case "drop-field":
      return step.purged ? purgeField(changeset, layer, step) : dropField(changeset, layer, step);
    case "rename-field":
      return renameField(changeset, layer, step);
    case "retype-field":
      return retypeField(changeset, layer, step);
    case "index-field":
    case "unindex-field":
      return indexField(changeset, layer, step);
  }
}

function requireLayer(layers: Layer[], name: string): Layer {
  const layer = layers.find((known) => known.name === name);
  if (layer) return layer;
  const names = layers.map((known) => known.name);
  throw new TopostoreError("unknown-layer", `there is no layer "${name}"`, {
    hint: `${suggestNearest(name, names)}The layers are: ${listSome(names)}.`,
  });
}
