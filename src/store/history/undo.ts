/** Undo is a new changeset that gives features and placements what they had before an old one. */
import { checkChangeset } from "../../db/catalogue.js";
import type { Database } from "../../db/database.js";
import { propertiesJson } from "../../formats/json/values.js";
import type { Property } from "../../formats/source.js";
import type { Box } from "../../geometry/box.js";
import { sectionsKey } from "../../geometry/curves/record.js";
import type { Section } from "../../geometry/curves/segment.js";
import { emptyShape } from "../../geometry/shape.js";
import { ShapeList } from "../../geometry/shape-list.js";
import { type Drawn, heightsKey, ownKey, ownShape, signatureOf } from "../../kernel/patch/own-shape.js";
import { sameLoans } from "../../kernel/patch/rows.js";
import type { Arrival } from "../../kernel/patch/scene.js";
import { boxesOver, grow, Zones } from "../../kernel/patch/zones.js";
import { refuseErrors, TopostoreError } from "../../problems/problem.js";
import { listSome } from "../../problems/wording.js";
import { FeatureJudge } from "../../profiles/feature-constraints.js";
import { findProfile, requirePlanar } from "../../profiles/profiles.js";
import type { EditOptions, EditResult, Note } from "../edit/changeset.js";
import { commit } from "../edit/commit.js";
import { describeChangesets } from "../edit/conflicts.js";
import type { Draft } from "../edit/draft.js";
import { digestOf } from "../edit/edit.js";
import { type Incoming, replaceShapes } from "../edit/operations/replace.js";
import { shareVertices } from "../edit/operations/share.js";
import { checkNoteForm } from "../edit/validate.js";
import { referenceTo } from "../names.js";

/** A feature or a placement at one time. */
interface Image extends Drawn {
  properties: readonly Property[];
}

/** One thing that the changeset changed. An image is missing where it did not exist. */
interface Step {
  id: number;
  layer: string | null;
  key: string;
  /** Whether it only gained or lost vertices through its neighbours. */
  isAdjusted: boolean;
  before?: Image;
  after?: Image;
  now?: Image;
  /** The later changesets that changed it, or its key. */
  later: number[];
}

type ImageRecord = [
  properties: string | null,
  isSorted: boolean,
  loans: number[] | null,
  shape: string,
  sections: Section[] | null,
];
type StepRecord = [
  id: number,
  change: string,
  layer: string | null,
  key: string | null,
  before: ImageRecord | null,
  next: ImageRecord | null,
  later: number[],
];

const image = (h: string): string => `CASE WHEN ${h}.change <> 'created' THEN json_build_array(
  coalesce(${h}.properties_text, ${h}.properties::text), ${h}.properties_text IS NULL, ${h}.loans, coalesce(encode(ST_AsBinary(${h}.geom), 'hex'), ''), ${h}.curves -> 'sections') END`;

/** What a changeset left is what the next one found. A first import has no rows in history, but is in the view. */
const STEPS = `
  SELECT json_build_array(c.feature, c.change, c.layer, c.key,
    (SELECT ${image("h")} FROM history h WHERE (h.feature, h.changeset) = (c.feature, $1)),
    (SELECT ${image("h")} FROM history h WHERE h.feature = c.feature AND h.changeset > $1 ORDER BY h.changeset LIMIT 1),
    ARRAY(SELECT changeset FROM history h WHERE h.feature = c.feature AND changeset > $1 AND change <> 'adjusted'
      UNION SELECT changeset FROM history h WHERE (h.layer, h.key) = (c.layer, c.key) AND changeset > $1 AND change <> 'adjusted'))::text AS step
  FROM (
    SELECT feature, change, layer, key FROM history WHERE changeset = $1
    UNION SELECT feature, change, layer, key FROM feature_change WHERE changeset = $1 AND $1 = 1) c
  ORDER BY c.feature`;

export async function undoChangeset(
  database: Database,
  name: string,
  changeset: number,
  options: Note & EditOptions,
): Promise<EditResult> {
  checkNoteForm(options);
  const note = { ...options, message: options.message ?? `Undo changeset ${changeset}` };
  const job = {
    work: (draft: Draft) => undo(draft, changeset),
    note,
    digest: digestOf({ undo: changeset }),
    undoes: changeset,
    role: options.role,
  };
  return (await commit(database, name, job, options)).result;
}

async function undo(draft: Draft, changeset: number): Promise<void> {
  checkChangeset(draft.start.dataset, changeset);
  const isOlderThanProfile = await checkPromotions(draft, changeset);
  const steps = (await readSteps(draft, changeset)).flatMap((step) => unlessDerived(draft, step));
  if (steps.some(({ layer, before }) => !layer && before)) requirePlanar(draft.start.dataset, "placed nodes and edges");
  const standing = await standingWork(draft, changeset);
  const own = steps.filter((step) => !step.isAdjusted);
  const blocked = own.filter((step) => step.later.length > 0 && (differs(step) || isKeyTaken(draft, step, own)));
  if (blocked.length > 0) throw await refusal(draft, changeset, blocked, standing);

  // Where no later work stands, all goes back exactly as it was. Elsewhere features get their own vertices back, and are joined to what is there now.
  const area = new Zones(
    steps
      .flatMap(({ before, now }) => [before, now].flatMap((state) => boxesOver(state?.shape ?? null)))
      .map((box) => grow(box, draft.frame.reach)),
  );
  const isVerbatim =
    !isOlderThanProfile &&
    ![...standing.values()].some((boxes) => boxes.some((box) => area.meets(box))) &&
    steps.every(({ after, now }) => isSame(after, now));
  const restored = isVerbatim ? steps : own;
  const redrawn = restored.filter(({ before, now }) =>
    isVerbatim ? !isSame(before, now) : !before || !now || ownKey(before) !== ownKey(now),
  );
  const gone = own.filter(({ before, now }) => now && !before);
  // A key that the changeset took over must be free before its first owner comes back.
  for (const step of gone)
    if (step.layer)
      draft.loader.keys.set(referenceTo(step), { id: undefined, lastVersion: draft.identities.get(step.id).version });
  for (const step of own) restoreIdentity(draft, step);
  const arrivals = redrawn.flatMap(({ id: feature, before }): Incoming[] => {
    const shape = before && (isVerbatim ? before.shape : ownShape(before));
    return shape ? [{ feature, shape, source: before.shape, loans: isVerbatim ? before.loans : [] }] : [];
  });
  if (isOlderThanProfile) checkValid(draft, arrivals);
  await replaceShapes(
    draft,
    redrawn.filter(({ now }) => now).map(({ id }) => id),
    arrivals,
    { isVerbatim, isRestored: true },
  );
  for (const { id, before, isAdjusted } of redrawn) {
    if (before && !before.shape) draft.patch.shapes.put({ id, shape: null });
    if (before && !isAdjusted) draft.reshaped.add(id);
  }
  for (const { id } of gone) draft.remove(id);
  await draft.settle();
  if (draft.frame.isFree && !draft.frame.isSpatial && !isVerbatim)
    await shareVertices(
      draft,
      redrawn.map(({ now }) => now?.shape ?? null),
      arrivals.map(({ shape }) => shape),
    );
}

/** Refuses a changeset that is no edit. Says whether there has been a promotion since. */
async function checkPromotions({ session }: Draft, changeset: number): Promise<boolean> {
  const special = await session.rows<{ id: number | string; derives: string | null; profile: string | null }>(
    "SELECT id, derives, profile FROM changeset WHERE (id >= $1 AND profile IS NOT NULL) OR (id = $1 AND (derives, repaired) IS DISTINCT FROM (NULL, NULL))",
    [changeset],
  );
  const own = special.find(({ id }) => Number(id) === changeset);
  if (!own) return special.length > 0;
  const [what, hint] = own.derives
    ? [`made or dropped the derived layer "${own.derives}"`, 'Use "topostore dissolve", with or without --drop.']
    : own.profile
      ? ["changed the profile", 'Go back to the old profile with "topostore promote".']
      : ["is a repair", "Damage is not put back."];
  throw new TopostoreError("undo-conflict", `changeset ${changeset} ${what}, and cannot be undone`, { hint });
}

/** The geometry of a derived feature follows its members back. Only its properties are for an undo to restore. */
function unlessDerived(draft: Draft, step: Step): Step[] {
  const { id, layer, before, after, now } = step;
  if (!layer || !draft.layers.get(layer).derivation) return [step];
  if (before && !now) draft.revivable.set(referenceTo(step), { id, properties: before.properties });
  if (!before || !after || !now || propertiesJson(before.properties) === propertiesJson(after.properties)) return [];
  const bare = ({ properties }: Image): Image => ({ properties, shape: null, loans: [] });
  return [{ ...step, before: bare(before), after: bare(after), now: bare(now) }];
}

/** An earlier profile may have kept invalid polygons. */
function checkValid(draft: Draft, arrivals: Arrival[]): void {
  if (draft.frame.isSpatial) return;
  const judge = new FeatureJudge(findProfile(draft.start.dataset.profile), (name) => name === "valid-surfaces");
  const shapes = new ShapeList(arrivals.map(({ shape }) => draft.frame.shapeToWorld(shape)));
  refuseErrors(arrivals.flatMap(({ feature }, i) => judge.judge(shapes, i, draft.nameOf(feature) ?? "")));
}

async function readSteps(draft: Draft, changeset: number): Promise<Step[]> {
  const { frame, loader, identities, patch } = draft;
  const records = (await draft.session.rows<{ step: string }>(STEPS, [changeset])).map(
    ({ step }): StepRecord => JSON.parse(step),
  );
  await loader.load({ shapes: records.map(([id]) => id) });
  await draft.lookUp(
    records.flatMap(([, change, layer, key]) =>
      layer && key && change !== "adjusted" ? referenceTo({ layer, key }) : [],
    ),
  );
  return records.map(([id, change, layer, key, before, next, later]) => {
    const toImage = ([json, isSorted, loans, hex, sections]: ImageRecord): Image => {
      const stored = frame.stored(hex);
      const shape = stored && { ...stored, sections: sections ?? undefined };
      return {
        properties: loader.parseProperties(layer, json ?? "{}", isSorted),
        loans: frame.storedLoans(loans, shape),
        shape,
      };
    };
    const current = identities.find(id);
    const now = current && {
      properties: current.properties,
      loans: patch.makeUps.get(id).loans,
      shape: draft.dressed(id),
    };
    const after = change === "deleted" ? undefined : next ? toImage(next) : now;
    return {
      id,
      layer,
      key: key ?? "",
      isAdjusted: change === "adjusted",
      before: before ? toImage(before) : undefined,
      after,
      now,
      later,
    };
  });
}

/** The later changesets that have not been undone, and are not undoing such a one, with where they wrote. */
async function standingWork({ session }: Draft, changeset: number): Promise<Map<number, Box[]>> {
  const query =
    "SELECT json_build_array(id, undoes, footprint -> 'boxes')::text AS later FROM changeset WHERE id > $1 ORDER BY id DESC";
  const standing = new Map<number, Box[]>();
  const undone = new Set<number>();
  for (const { later } of await session.rows<{ later: string }>(query, [changeset])) {
    const [id, undoes, boxes]: [number, number | null, Box[] | null] = JSON.parse(later);
    if (undone.has(id)) continue;
    if (undoes !== null && undoes > changeset) undone.add(undoes);
    else standing.set(id, boxes ?? []);
  }
  return standing;
}

const wholeKey = ({ shape }: Image): string =>
  signatureOf(shape) + heightsKey({ shape, loans: [] }) + sectionsKey(shape?.sections);

function isSame(a: Image | undefined, b: Image | undefined): boolean {
  return (
    a === b ||
    (!!a && !!b && a.shape?.type === b.shape?.type && sameLoans(a.loans, b.loans) && wholeKey(a) === wholeKey(b))
  );
}

/** Whether it is no longer as the changeset left it, a neighbour's vertices aside. */
function differs({ after, now }: Step): boolean {
  if (!after || !now) return after !== now;
  const text = ({ properties }: Image): string =>
    propertiesJson(properties.toSorted((a, b) => (a.name < b.name ? -1 : 1)));
  return text(after) !== text(now) || (ownKey(after) !== ownKey(now) && wholeKey(after) !== wholeKey(now));
}

function isKeyTaken(draft: Draft, step: Step, steps: Step[]): boolean {
  const holder = step.layer && !step.after ? draft.find(referenceTo(step)) : undefined;
  return holder !== undefined && !steps.some(({ id, before }) => id === holder.id && !before);
}

function restoreIdentity(draft: Draft, { id, layer, key, before, now }: Step): void {
  if (!before) return;
  if (now) draft.identities.put({ ...draft.identities.get(id), properties: before.properties });
  else if (layer) draft.create(layer, key, before.properties, before.shape?.type, id);
  else draft.place((before.shape ?? emptyShape("Point")).type, id);
}

async function refusal(
  draft: Draft,
  changeset: number,
  blocked: Step[],
  standing: Map<number, Box[]>,
): Promise<TopostoreError> {
  const all = [...new Set(blocked.flatMap(({ later }) => later))];
  const culprits = all.some((id) => standing.has(id)) ? all.filter((id) => standing.has(id)) : all;
  const work = await describeChangesets(draft.session, "id = ANY ($1)", [culprits]);
  const undoers = await describeChangesets(draft.session, "id = ANY ($1) AND undoes = $2", [culprits, changeset]);
  const names = [...new Set(blocked.map((step) => (step.layer ? referenceTo(step) : "a placed node or edge")))];
  return new TopostoreError(
    "undo-conflict",
    `changeset ${changeset} cannot be undone: ${listSome(names, 5)} changed again in ${listSome(work, 5)}`,
    {
      subjects: [
        ...names.filter((name) => name.includes("/")).slice(0, 50),
        ...culprits.map((id) => `changeset:${id}`),
      ],
      hint:
        undoers.length > 0
          ? "It has been undone already."
          : "Undo that work first, newest first, or make the change as a new edit.",
    },
  );
}
