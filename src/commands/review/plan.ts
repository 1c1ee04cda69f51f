/** Works out what a draft would do to the dataset as it is now. It writes nothing. */
import { approvedDigest, approversOf } from "../../catalog/drafts/review.js";
import { readStepsAfter } from "../../catalog/past-layers.js";
import type { DraftRow } from "../../db/schema/tables.js";
import type { EditBuffer } from "../../write/buffer/edit-buffer.js";
import { digestChanges } from "../../write/drafts/approvals.js";
import { type DraftChange, readDraftChanges, readDraftLineage } from "../../write/drafts/changes.js";
import { AreaFrame } from "../../write/merge/area-frame.js";
import { mergeFeatures, placeOf } from "../../write/merge/features.js";
import { type State, sameGeometry, sameState } from "../../write/states.js";
import { describeQuarrels, type MergeConflict, type Quarrel } from "./conflicts.js";
import { referee, resolutionsOf } from "./resolutions.js";
import { type Entry, Roster } from "./roster.js";
import { type Noding, withStoredShapes } from "./stored-shapes.js";
import { Translation } from "./translation.js";

export interface Plan extends Noding {
  /** What the merge does to the dataset as it is now. It holds only if there is no conflict. */
  changes: DraftChange[];
  lineage: { parent: string; child: string }[];
  conflicts: MergeConflict[];
  /** All features that were looked at, by name. */
  entries: Map<string, Entry>;
  /** The layers that the draft changes. Null stands for placements. */
  layers: (string | null)[];
  /** The digest of the draft's own difference. */
  digest: string;
  /** The reviewers whose approvals hold for `changes`. */
  approvers: string[];
}

type FeatureChange = DraftChange & { layer: string };

/** Requires: the buffer is the dataset's. */
export async function planMerge(buffer: EditBuffer, draft: DraftRow): Promise<Plan> {
  const { session, frame, start } = buffer;
  const stored = await readDraftChanges(buffer, draft);
  const translation = new Translation(start.layers, await readStepsAfter(session, draft.base));
  const own = stored.filter(({ base, target, isAdjustment }) => !isAdjustment && !sameState(base, target));
  const [features, placements] = [own.filter(isFeature), own.filter((change) => !isFeature(change))];
  const translated = features.map((change) => ({
    ...change,
    base: translation.state(change.layer, change.base),
    target: translation.state(change.layer, change.target),
  }));
  const roster = new Roster(buffer, draft, translation);
  await roster.addOwn(translated);
  const resolutions = resolutionsOf(draft);
  const drafted = [...roster.entries.values()].map((entry) => withoutDerivedShape(buffer, entry));
  const intended = drafted.flatMap((entry) => changeOf({ ...entry, theirs: entry.base }, entry.ours) ?? []);
  const lineage = { ours: await readDraftLineage(session, draft), theirs: await gather(roster, resolutions) };
  const { entries } = roster;
  const winnerOf = referee(new AreaFrame(frame), resolutions, entries);
  const obstacles = features.flatMap((change) => obstaclesTo(change, { buffer, translation, entries, winnerOf }));
  const pairsOf = (descents: Plan["lineage"]): [Entry, Entry][] => pairsAmong(descents, entries);
  const { states, disputes } = mergeFeatures(frame, {
    contenders: [...entries.values()].map((entry) => withoutDerivedShape(buffer, entry)),
    lineage: { ours: pairsOf(lineage.ours), theirs: pairsOf(lineage.theirs) },
    winnerOf,
  });
  const conflicts = await describeQuarrels(session, start.dataset.name, draft, [...obstacles, ...disputes]);
  const changes = [...[...states].flatMap(([entry, target]) => changeOf(entry, target) ?? []), ...placements];
  const digest = digestChanges(buffer, stored);
  const isAsApproved = (): boolean =>
    digest === approvedDigest(draft) &&
    features.every(({ layer, base, target }) => translation.obstacles(layer, base, target).length === 0) &&
    digestChanges(buffer, changes) === digestChanges(buffer, [...intended, ...placements]);
  const approvers = approversOf(draft.review);
  return {
    changes,
    ...(await withStoredShapes(buffer, draft.base, { merged: changes, stored, isResolved: resolutions.length > 0 })),
    lineage: lineage.ours,
    conflicts,
    entries,
    layers: [...new Set(own.map(({ layer }) => layer))],
    digest,
    approvers: approvers.length > 0 && isAsApproved() ? approvers : [],
  };
}

const isFeature = (change: DraftChange): change is FeatureChange => change.layer !== null;

/** A derived feature follows its members. Only its values can be the draft's own. */
function withoutDerivedShape({ layers }: EditBuffer, entry: Entry): Entry {
  const { layer, base, ours, theirs } = entry;
  if (!layers.has(layer) || !layers.get(layer).derivation) return entry;
  const flat = (state: State | undefined): State | undefined =>
    state && { properties: state.properties, shape: null, loans: [] };
  return Object.assign(entry, { base: flat(base), ours: flat(ours), theirs: flat(theirs) });
}

/** A decision takes a change back with all that has followed from it, so that needs a wider view. Returns the dataset's lineage. */
async function gather(roster: Roster, resolutions: ReturnType<typeof resolutionsOf>): Promise<Plan["lineage"]> {
  const own = [...roster.entries.values()];
  const isDecided = resolutions.length > 0;
  const isReshaped = ({ base, ours }: Entry): boolean => !base || !ours || !sameGeometry(base, ours);
  const near = await roster.addNear(isDecided ? own : own.filter(isReshaped));
  if (isDecided) await roster.addNear(near);
  return roster.addRelatives(
    own.filter(({ ours, theirs, lastChange }) => lastChange > 0 && (isDecided || !(ours ?? theirs))),
  );
}

/** A feature that came and went passes its parents on. */
export function pairsAmong<Feature>(
  descents: Plan["lineage"],
  lasting: ReadonlyMap<string, Feature>,
): [Feature, Feature][] {
  const inherited = new Map<string, Feature[]>();
  return descents.flatMap(({ parent, child }): [Feature, Feature][] => {
    const [from, to] = [lasting.get(parent), lasting.get(child)];
    const parents = from ? [from] : (inherited.get(parent) ?? []);
    if (!to) inherited.set(child, [...(inherited.get(child) ?? []), ...parents]);
    return to ? parents.map((one) => [one, to]) : [];
  });
}

interface Context {
  buffer: EditBuffer;
  translation: Translation;
  entries: Map<string, Entry>;
  winnerOf: ReturnType<typeof referee>;
}

/** Returns the changes of fields and layers that still conflict with a feature. Where a resolution has settled one, it alters the draft's side of the feature. */
function obstaclesTo(
  { feature, layer, base, target }: FeatureChange,
  { buffer, translation, entries, winnerOf }: Context,
): Quarrel[] {
  const [entry, obstacles] = [entries.get(feature ?? ""), translation.obstacles(layer, base, target)];
  if (!entry || !target || obstacles.length === 0) return [];
  const winner = winnerOf([entry]);
  const open = obstacles.filter(({ canYield }) => !winner || (winner === "ours" && !canYield));
  if (open.length > 0) return open.map((over) => ({ over, contenders: [entry], at: placeOf(buffer.frame, target) }));
  const fields = obstacles.flatMap(({ field }) => field ?? []);
  const isKept = ({ name }: { name: string }): boolean => !fields.includes(name);
  const properties = [...target.properties.filter(isKept), ...(base?.properties.filter((one) => !isKept(one)) ?? [])];
  if (winner === "ours") entry.ours = translation.state(layer, target, fields);
  else entry.ours = fields.length > 0 ? translation.state(layer, { ...target, properties }) : undefined;
  return [];
}

function changeOf(
  { name: feature, id, layer, key, theirs: base }: Entry,
  target: State | undefined,
): DraftChange | undefined {
  return sameState(base, target) ? undefined : { feature, id, layer, key, base, target, isAdjustment: false };
}
