/** Undo is a new changeset that gives features and placements what they had before an old one. */

import { describeChangesets } from "../../catalog/changesets.js";
import { checkChangeset } from "../../db/catalogue.js";
import type { Database } from "../../db/database.js";
import type { ChangesetKind } from "../../db/schema/tables.js";
import type { Box } from "../../geometry/box.js";
import type { Section } from "../../geometry/curves/segment.js";
import { ShapeList } from "../../geometry/shape-list.js";
import { ownKey, ownShape } from "../../kernel/patch/own-shape.js";
import { boxesOver, grow, Zones } from "../../kernel/patch/zones.js";
import { refuseErrors, TopostoreError } from "../../problems/problem.js";
import { listSome } from "../../problems/wording.js";
import { FeatureJudge } from "../../profiles/feature-constraints.js";
import { findProfile, requirePlanar } from "../../profiles/profiles.js";
import type { EditOptions, EditResult, Note } from "../../requests/changeset.js";
import { digestOf } from "../../values/digest.js";
import { propertiesJson } from "../../values/json/values.js";
import { referenceTo } from "../../values/names.js";
import type { EditBuffer } from "../../write/buffer/edit-buffer.js";
import { commit } from "../../write/commit.js";
import { applyStates, isVerbatimCopy, type State, stateOf } from "../../write/states.js";

/** One thing that the changeset changed. A state is missing where it did not exist. */
interface Step {
  id: number;
  layer: string | null;
  key: string;
  /** Whether it only gained or lost vertices through its neighbours. */
  isAdjustment: boolean;
  before?: State;
  after?: State;
  now?: State;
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
  const note = { ...options, message: options.message ?? `Undo changeset ${changeset}` };
  const work = (buffer: EditBuffer): Promise<void> => undo(buffer, changeset);
  return commit(
    database,
    name,
    { kind: "undo", note, digest: digestOf({ undo: changeset }), undoes: changeset, work },
    options,
  );
}

async function undo(buffer: EditBuffer, changeset: number): Promise<void> {
  checkChangeset(buffer.start.dataset, changeset);
  const isOlderThanProfile = await checkKind(buffer, changeset);
  const steps = (await readSteps(buffer, changeset)).flatMap((step) => unlessDerived(buffer, step));
  if (steps.some(({ layer, before }) => !layer && before))
    requirePlanar(buffer.start.dataset, "placed nodes and edges");
  const standing = await standingWork(buffer, changeset);
  // Where no later work stands, all goes back exactly as it was. Elsewhere features get their own vertices back, and are joined to what is there now.
  const isVerbatim = !isOlderThanProfile && isUndisturbed(buffer, steps, [...standing.values()].flat());
  const restored = steps.filter((step) => isVerbatim || !step.isAdjustment);
  if (isOlderThanProfile) checkValid(buffer, restored);
  const transitions = restored.map((step) => ({
    ...step,
    // What only neighbours or a promotion have done to a feature is no work of anyone's.
    base: step.later.length > 0 && !step.isAdjustment ? step.after : ("current" as const),
    target: step.before,
  }));
  const conflicts = await applyStates(buffer, transitions, { isStrict: true, isRestored: true, isVerbatim });
  if (conflicts.length > 0)
    throw await refusal(
      buffer,
      changeset,
      conflicts.map(({ transition }) => transition),
      standing,
    );
}

function isUndisturbed({ frame }: EditBuffer, steps: Step[], laterWork: Box[]): boolean {
  const shapes = steps.flatMap(({ before, now }) => (before?.shape === now?.shape ? [] : [before?.shape, now?.shape]));
  const area = new Zones(shapes.flatMap((shape) => boxesOver(shape ?? null)).map((box) => grow(box, frame.reach)));
  return !laterWork.some((box) => area.meets(box)) && steps.every(({ after, now }) => isVerbatimCopy(after, now));
}

const FINAL: Partial<Record<ChangesetKind, [what: string, hint: string]>> = {
  dissolve: ["made or dropped the derived layer", 'Use "topostore dissolve", with or without --drop.'],
  promote: ["changed the profile", 'Go back to the old profile with "topostore promote".'],
  repair: ["is a repair", "Damage is not put back."],
};

/** Refuses a changeset of a kind that cannot be undone. Says whether there has been a promotion since. */
async function checkKind({ session }: EditBuffer, changeset: number): Promise<boolean> {
  const [{ kind, derives }, promotion] = await session.db
    .selectFrom("changeset")
    .select(["kind", "derives"])
    .where("id", ">=", changeset)
    .where((eb) => eb.or({ id: changeset, kind: "promote" }))
    .orderBy("id")
    .limit(2)
    .execute();
  if (!FINAL[kind]) return promotion !== undefined;
  const [what, hint] = FINAL[kind];
  const message = `changeset ${changeset} ${what}${derives ? ` "${derives}"` : ""}, and cannot be undone`;
  throw new TopostoreError("undo-conflict", message, { hint });
}

/** The geometry of a derived feature follows its members back. Only its properties are for an undo to restore. */
function unlessDerived(buffer: EditBuffer, step: Step): Step[] {
  const { id, layer, before, after, now } = step;
  if (!layer || !buffer.layers.get(layer).derivation) return [step];
  if (before && !now) buffer.revivable.set(referenceTo(step), { id, properties: before.properties });
  if (!before || !after || !now || propertiesJson(before.properties) === propertiesJson(after.properties)) return [];
  return [
    { ...step, before: { ...now, properties: before.properties }, after: { ...now, properties: after.properties } },
  ];
}

/** An earlier profile may have kept invalid polygons. */
function checkValid({ frame, start }: EditBuffer, steps: Step[]): void {
  if (frame.is3d) return;
  const judge = new FeatureJudge(findProfile(start.dataset.profile), (name) => name === "valid-surfaces");
  const findings = steps.flatMap((step) => {
    const { before, now } = step;
    const shape = before && !(now && ownKey(before) === ownKey(now)) && ownShape(before);
    return shape ? judge.judge(new ShapeList([frame.shapeToWorld(shape)]), 0, referenceTo(step)) : [];
  });
  refuseErrors(findings);
}

async function readSteps(buffer: EditBuffer, changeset: number): Promise<Step[]> {
  const { frame, loader } = buffer;
  const records = (await buffer.session.rows<{ step: string }>(STEPS, [changeset])).map(
    ({ step }): StepRecord => JSON.parse(step),
  );
  await loader.load({ shapes: records.map(([id]) => id) });
  return records.map(([id, change, layer, key, before, next, later]) => {
    const toImage = ([json, isSorted, loans, hex, sections]: ImageRecord): State => {
      const stored = frame.stored(hex);
      const shape = stored && { ...stored, sections: sections ?? undefined };
      return {
        properties: loader.parseProperties(layer, json ?? "{}", isSorted),
        loans: frame.storedLoans(loans, shape),
        shape,
      };
    };
    const now = stateOf(buffer, id);
    const after = change === "deleted" ? undefined : next ? toImage(next) : now;
    return {
      id,
      layer,
      key: key ?? "",
      isAdjustment: change === "adjusted",
      before: before ? toImage(before) : undefined,
      after,
      now,
      later,
    };
  });
}

/** The later changesets that have not been undone, and are not undoing such a one, with where they wrote. */
async function standingWork({ session }: EditBuffer, changeset: number): Promise<Map<number, Box[]>> {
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

async function refusal(
  buffer: EditBuffer,
  changeset: number,
  blocked: Step[],
  standing: Map<number, Box[]>,
): Promise<TopostoreError> {
  const all = [...new Set(blocked.flatMap(({ later }) => later))];
  const culprits = all.some((id) => standing.has(id)) ? all.filter((id) => standing.has(id)) : all;
  const work = await describeChangesets(buffer.session, "id = ANY ($1)", [culprits]);
  const undoers = await describeChangesets(buffer.session, "id = ANY ($1) AND undoes = $2", [culprits, changeset]);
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
