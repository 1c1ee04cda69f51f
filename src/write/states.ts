/** Takes features from one state to another, three-way: what others have changed since the base stays, or is a conflict. */

import { sectionsKey } from "../geometry/curves/record.js";
import { mapThree, type Side, type Three } from "../kernel/merge/sides.js";
import { type Drawn, heightsKey, isOwnCopy, ownKey, ownShape, signatureOf } from "../kernel/patch/own-shape.js";
import { sameLoans } from "../kernel/patch/rows.js";
import { propertiesJson } from "../values/json/values.js";
import { referenceTo } from "../values/names.js";
import type { Property } from "../values/values.js";
import type { EditBuffer } from "./buffer/edit-buffer.js";
import { withLastingLoans } from "./operations/lending.js";
import { type Incoming, type Replacing, replaceShapes } from "./operations/replace.js";

/** A feature or a placement at one time. Its shape is in cells. */
export interface State extends Drawn {
  properties: readonly Property[];
  /** Set for a polygon that the kernel is to repair. */
  isInvalid?: boolean;
}

/** A state is missing where the feature does not exist. */
export interface Transition {
  /** Null for a placed node or edge. */
  layer: string | null;
  /** A new feature without one gets the next from its layer's counter. */
  key?: string;
  /** A new feature without one gets the next. `applyStates` fills it in. */
  id?: number;
  /** "current" stands for whatever the feature is now, and so never conflicts. */
  base?: State | "current";
  target?: State;
  /** Set if the states differ only in induced vertices, so that the feature keeps its version. */
  isAdjustment?: boolean;
}

export interface Conflict<T extends Transition = Transition> {
  transition: T;
  /** "key" if another feature has the key, "feature" if it is gone or changed, and else the part that both sides changed. */
  over: "key" | "feature" | "geometry" | { field: string };
}

export interface Applying extends Replacing {
  /** Set if any change to a feature since its base is a conflict, also one to a part that the target leaves alone. */
  isStrict?: boolean;
}

/** A transition with what the feature is now, and what it is to become. */
interface Step {
  transition: Transition;
  now?: State;
  next?: State;
}

/** Returns the conflicts. If there is any, nothing has been applied. Requires: the layers have fields for all properties. */
export async function applyStates<T extends Transition>(
  buffer: EditBuffer,
  transitions: readonly T[],
  how: Applying = {},
): Promise<Conflict<T>[]> {
  await loadStates(buffer, transitions);
  const leaving = new Set(transitions.flatMap(({ id, target }) => (target ? [] : id)));
  const conflicts: Conflict<T>[] = [];
  const steps = transitions.map((transition): Step => {
    const now = transition.id === undefined ? undefined : stateOf(buffer, transition.id);
    const holder = transition.base ? undefined : buffer.find(nameOf(transition) ?? "");
    const report = (over: Conflict["over"]): void => void conflicts.push({ transition, over });
    if (holder && holder.id !== transition.id && !leaving.has(holder.id)) report("key");
    return { transition, now, next: merge(transition, now, how, report) };
  });
  if (conflicts.length === 0) await apply(buffer, steps, how);
  return conflicts;
}

const nameOf = ({ layer, key }: Transition): string | undefined =>
  layer && key !== undefined ? referenceTo({ layer, key }) : undefined;

async function loadStates(buffer: EditBuffer, transitions: readonly Transition[]): Promise<void> {
  const shapes = transitions.flatMap(({ id }) => (id === undefined || buffer.patch.shapes.knows(id) ? [] : id));
  if (shapes.length > 0) await buffer.loader.load({ shapes });
  await buffer.lookUp(transitions.flatMap((one) => (one.isAdjustment ? [] : (nameOf(one) ?? []))));
}

/** Requires: it is loaded. */
export function stateOf(buffer: EditBuffer, id: number): State | undefined {
  const identity = buffer.identities.find(id);
  return (
    identity && {
      properties: identity.properties,
      loans: buffer.patch.featureLinks.get(id).loans,
      shape: buffer.withHeightsAndCurves(id),
    }
  );
}

const wholeKey = ({ shape }: State): string =>
  signatureOf(shape) + heightsKey({ shape, loans: [] }) + sectionsKey(shape?.sections);

/** Whether two states have the same geometry, down to which vertices are induced. */
export const isVerbatimCopy = (a: State | undefined, b: State | undefined): boolean =>
  a === b ||
  (!!a && !!b && a.shape?.type === b.shape?.type && sameLoans(a.loans, b.loans) && wholeKey(a) === wholeKey(b));

/** Induced vertices make no difference. */
export const sameGeometry = (a: State, b: State): boolean =>
  a === b || ownKey(a) === ownKey(b) || wholeKey(a) === wholeKey(b);

const sortedJson = ({ properties }: State): string =>
  propertiesJson(properties.toSorted((a, b) => (a.name < b.name ? -1 : 1)));

export const sameValues = (a: State, b: State): boolean => sortedJson(a) === sortedJson(b);

export const sameState = (a: State | undefined, b: State | undefined): boolean =>
  a && b ? sameValues(a, b) && sameGeometry(a, b) : a === b;

/** The state that has both the target's changes and those that were made since the base. */
function merge(
  { base, target }: Transition,
  now: State | undefined,
  { isStrict }: Applying,
  report: (over: Conflict["over"]) => void,
): State | undefined {
  if (base === "current" || sameState(base, now)) return target;
  if (!isStrict && (sameState(target, now) || sameState(base, target))) return now;
  if (isStrict || !base || !target || !now) return void report("feature");
  const keepsShape = sameGeometry(base, target) || sameGeometry(target, now);
  if (!keepsShape && !sameGeometry(base, now)) report("geometry");
  const properties = mergeValues({ base, ours: target, theirs: now }, (field) => void report({ field }));
  return { ...(keepsShape ? now : target), properties };
}

/** Each field has the value of the side that has changed it. Where both have, `winnerOf` is asked. */
export function mergeValues(states: Three<State>, winnerOf: (field: string) => Side | undefined): Property[] {
  const all = [states.theirs, states.ours, states.base].flatMap(({ properties }) => properties);
  return [...new Set(all.map(({ name }) => name))].flatMap((field) => {
    const values = mapThree(states, ({ properties }) => properties.find(({ name }) => name === field));
    const { base, ours, theirs } = mapThree(values, (value) => value?.json);
    const side = base === ours || theirs === ours ? "theirs" : base === theirs ? "ours" : winnerOf(field);
    return values[side ?? "ours"] ?? [];
  });
}

const idOf = ({ transition }: Step): number => transition.id ?? 0;

async function apply(buffer: EditBuffer, steps: Step[], how: Applying): Promise<void> {
  const { isVerbatim, isRestored } = how;
  const gone = steps.filter(({ now, next }) => now && !next);
  // A key that a departing feature has taken over must be free before its first owner comes back.
  for (const step of gone) buffer.release(idOf(step));
  // Given keys come first, so that the counter passes them all.
  for (const isCounted of [false, true])
    for (const step of steps) if ((step.transition.key === undefined) === isCounted) putIdentity(buffer, step);
  const redrawn = steps.filter((step) => isRedrawn(step, how));
  buffer.handover.isPossible ||= !buffer.frame.is3d && redrawn.some(({ now }) => now?.shape?.polygons.length);
  const arrivals = arrivalsOf(redrawn, how);
  await replaceShapes(buffer, redrawn.filter(({ now }) => now).map(idOf), arrivals, how);
  for (const step of redrawn) {
    if (step.next && !step.next.shape) buffer.patch.shapes.put({ id: idOf(step), shape: null });
    if (step.next && !step.transition.isAdjustment) buffer.reshaped.add(idOf(step));
  }
  for (const step of gone) buffer.remove(idOf(step));
  await buffer.redraw();
  const olds = redrawn.map(({ now }) => now?.shape ?? null);
  if (isRestored && !isVerbatim)
    await buffer.writer.rejoin(
      buffer,
      olds,
      arrivals.map(({ shape }) => shape),
    );
}

function isRedrawn({ transition, now, next }: Step, { isVerbatim }: Applying): boolean {
  if (!now || !next) return now !== next;
  return isVerbatim || transition.isAdjustment ? !isVerbatimCopy(now, next) : !isOwnCopy(now, next);
}

function arrivalsOf(steps: Step[], { isVerbatim, isRestored }: Applying): Incoming[] {
  const none: Drawn = { shape: null, loans: [] };
  const [olds, news] = [steps.map(({ now }) => now ?? none), steps.map(({ next }) => next ?? none)];
  const own = (state: Drawn): Drawn => ({ shape: ownShape(state), loans: [] });
  const given = isVerbatim ? news : isRestored ? withLastingLoans(olds, news) : news.map(own);
  return steps.flatMap((step, i) => {
    const { shape, loans } = given[i];
    if (!shape) return [];
    const { shape: source, isInvalid } = step.next ?? {};
    return { feature: idOf(step), shape, source, isInvalid, ...(isRestored && { loans }) };
  });
}

function putIdentity(buffer: EditBuffer, { transition, now, next }: Step): void {
  if (!next || transition.isAdjustment) return;
  const { layer, key, id } = transition;
  const { properties, shape } = next;
  if (now) buffer.identities.put({ ...buffer.identities.get(id ?? 0), properties });
  else if (layer) transition.id = buffer.create(layer, key, properties, shape?.type, id).id;
  else transition.id = buffer.place(shape?.type ?? "Point", id).id;
}
