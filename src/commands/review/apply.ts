/** Carries a plan out in an edit buffer: the dataset's for a merge, or the draft's for an update. */
import type { DraftRow } from "../../db/schema/tables.js";
import { boxesOver } from "../../kernel/patch/zones.js";
import { TopostoreError } from "../../problems/problem.js";
import { storableText } from "../../values/storable-text.js";
import type { CoordinateFrame } from "../../write/buffer/coordinate-frame.js";
import type { EditBuffer } from "../../write/buffer/edit-buffer.js";
import type { Identity } from "../../write/buffer/loader.js";
import type { DraftChange } from "../../write/drafts/changes.js";
import type { Named } from "../../write/open-buffer.js";
import { applyStates, stateOf } from "../../write/states.js";
import { type Plan, pairsAmong } from "./plan.js";

export async function applyPlan(
  buffer: EditBuffer,
  draft: Pick<DraftRow, "layers">,
  { changes, transitions, isVerbatim, lineage }: Plan,
): Promise<void> {
  const names = [
    ...changes.flatMap(({ feature }) => feature ?? []),
    ...lineage.flatMap(({ parent, child }) => [parent, child]),
  ];
  await buffer.lookUp(names);
  await buffer.loader.loadShapes(names.flatMap((name) => buffer.find(name)?.id ?? []));
  const lasting = identitiesOf(buffer, names);
  for (const change of changes) admit(buffer, draft, change);
  const applied = transitions.flatMap((change) => unlessDerived(buffer, change));
  // Features are merged by now, so only a placement can be in the way.
  const [conflict] = await applyStates(buffer, applied, { isRestored: true, isVerbatim, isStrict: isVerbatim });
  if (conflict) {
    const { feature, id } = conflict.transition;
    throw new TopostoreError(
      "merge-conflict",
      `the draft changes ${feature ?? "a placed node or edge"}, and so has the dataset`,
      {
        subjects: [feature ?? `placement:${id}`],
        hint: "Undo that change in the draft, update it, and make the change again.",
      },
    );
  }
  for (const [name, identity] of identitiesOf(buffer, names)) lasting.set(name, identity);
  // A decision may have taken a split or a merge back.
  const changed = new Set(changes.map(({ id }) => id));
  for (const [parent, child] of pairsAmong(lineage, lasting))
    if (changed.has(parent.id) && changed.has(child.id)) buffer.lineage.push({ parent, child });
}

/** Lets a draft's buffer load all at once. */
export const namedBy = (frame: CoordinateFrame, { changes }: Plan): Named => ({
  keys: changes.flatMap(({ layer, key }) => (layer === null ? [] : { layer, key })),
  places: () => changes.flatMap(({ target }) => boxesOver(target?.shape ? frame.shapeToWorld(target.shape) : null)),
});

const identitiesOf = (buffer: EditBuffer, names: readonly string[]): Map<string, Identity> =>
  new Map(names.flatMap((name) => [buffer.find(name)].flatMap((identity) => (identity ? [[name, identity]] : []))));

/** Makes the layer and the fields that the draft has made for a feature, and checks its new values. */
function admit({ layers }: EditBuffer, draft: Pick<DraftRow, "layers">, { layer, base, target }: DraftChange): void {
  if (!layer || !target) return;
  const own = draft.layers.find(({ name }) => name === layer);
  if (!layers.has(layer)) layers.open(layer, own?.numericKeys ?? true, own?.geometryType);
  for (const property of target.properties) {
    const { name, type, json } = property;
    if (type === "null" || base?.properties.some((old) => old.name === name && old.json === json)) continue;
    const declared = own?.fields.find((field) => field.name === storableText(name))?.type;
    if (declared) layers.declare(layer, { [name]: declared });
    layers.admit(layer, property);
  }
}

/** A derived feature follows its members, and gets only its values. */
function unlessDerived(buffer: EditBuffer, change: DraftChange): DraftChange[] {
  const { feature, id, layer, target } = change;
  if (!feature || !layer || !buffer.layers.get(layer).derivation) return [change];
  const base = stateOf(buffer, id);
  if (target && !base) buffer.revivable.set(feature, { id, properties: target.properties });
  return target && base ? [{ ...change, base, target: { ...base, properties: target.properties } }] : [];
}
