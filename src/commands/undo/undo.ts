/** Undo is a new changeset that gives features and placements what they had before an old one. */

import { sql } from "kysely";
import { describeChangesets } from "../../catalog/changesets.js";
import { checkChartOrder } from "../../catalog/chart-files.js";
import { historyPruned, oldestKept } from "../../catalog/moments.js";
import { ALTERS_SCHEMA, type PastStep, readStepsAfter } from "../../catalog/past-layers.js";
import { checkChangeset, requireDataset } from "../../db/catalogue.js";
import type { Database } from "../../db/database.js";
import { outsideDraft } from "../../db/draft-scope.js";
import type { ChangesetKind } from "../../db/schema/tables.js";
import type { Box } from "../../geometry/box.js";
import { ShapeList } from "../../geometry/shape-list.js";
import { ownKey, ownShape } from "../../kernel/patch/own-shape.js";
import { boxesOver, grow, Zones } from "../../kernel/patch/zones.js";
import { invalidArgument, refuseErrors, TopostoreError } from "../../problems/problem.js";
import { listSome } from "../../problems/wording.js";
import { FeatureJudge } from "../../profiles/feature-constraints.js";
import { findProfile, requirePlanar } from "../../profiles/profiles.js";
import type { EditOptions, EditResult, Note } from "../../requests/changeset.js";
import { digestOf } from "../../values/digest.js";
import { propertiesJson } from "../../values/json/values.js";
import { referenceTo } from "../../values/names.js";
import { isIncidental } from "../../values/schema-changes.js";
import type { EditBuffer } from "../../write/buffer/edit-buffer.js";
import { commit, underLock } from "../../write/commit.js";
import { applyStates, isVerbatimCopy } from "../../write/states.js";
import { SchemaUndo } from "./schema.js";
import { HERE, type Past, readSteps, type Step } from "./steps.js";
import { Translation } from "./translation.js";

export async function undoChangeset(
  database: Database,
  name: string,
  changeset: number,
  options: Note & EditOptions,
): Promise<EditResult> {
  const note = { ...options, message: options.message ?? `Undo changeset ${changeset}` };
  const entry = { kind: "undo", note, digest: digestOf({ undo: changeset }), undoes: changeset } as const;
  let altersSchema = false;
  const work = async (buffer: EditBuffer): Promise<void> => {
    checkChangeset(buffer.start.dataset, changeset);
    const facts = await readFacts(buffer, changeset);
    note.effective = inheritedDate(changeset, facts, options);
    // The fields that an edit in a draft has made stay.
    altersSchema = !database.draft && facts.since.some((step) => step.changeset === changeset);
    if (altersSchema) buffer.isAbandoned = true;
    else await undo(buffer, changeset, facts);
  };
  const result = await commit(database, name, { ...entry, work }, options);
  if (!altersSchema) return result;
  // Layers and fields change only under the lock.
  return underLock(database, name, entry, options, async (open) => {
    const restore = async (buffer: EditBuffer): Promise<void> =>
      undo(buffer, changeset, await readFacts(buffer, changeset));
    await new SchemaUndo(open, changeset).run(options.role, () => open.edit(restore));
    return open.close();
  });
}

/** Takes one of the dataset's changesets back in a draft. To the draft that is an edit, since it has numbers of its own. */
export function undoInDraft(
  database: Database,
  name: string,
  changeset: number,
  options: Note & EditOptions,
): Promise<EditResult> {
  const note = { ...options, message: options.message ?? `Undo changeset ${changeset} of the dataset` };
  const work = async (buffer: EditBuffer): Promise<void> => {
    const past: Past = (read) => outsideDraft(buffer.session, read);
    await undo(buffer, changeset, await past(() => readFactsForDraft(buffer, changeset)), past);
  };
  return commit(database, name, { kind: "edit", note, digest: digestOf({ undoOfDataset: changeset }), work }, options);
}

/** The draft must have the changeset in its base, and today's fields. */
async function readFactsForDraft(buffer: EditBuffer, changeset: number): Promise<Facts> {
  const { name, draft } = buffer.start.dataset;
  if (!draft) throw invalidArgument('"fromDataset" is for an undo in a draft', "Name the draft, or leave it out.");
  checkChangeset(await requireDataset(buffer.session, name), changeset);
  const facts = await readFacts(buffer, changeset, false);
  if (facts.since.some((step) => step.changeset === changeset && !isIncidental(step)))
    throw new TopostoreError(
      "undo-conflict",
      `changeset ${changeset} has changed fields or layers, which no draft can`,
      {
        hint: "Undo it in the dataset.",
      },
    );
  if (changeset > draft.base || facts.since.some((step) => step.changeset > draft.base))
    throw invalidArgument(
      `the draft "${draft.name}" starts from changeset ${draft.base}, which is too early for that`,
      `Run "topostore draft update ${name} ${draft.name}" first.`,
    );
  return facts;
}

/** An undo takes the date of what it undoes. */
function inheritedDate(
  changeset: number,
  { effective }: Facts,
  { effective: given = effective }: Note,
): string | undefined {
  if (given === effective) return effective;
  throw invalidArgument(
    `an undo has the date of what it undoes, and changeset ${changeset} has ${effective ?? "none"}`,
    "Leave the date out. To end something on another day, make a new edit.",
  );
}

interface Facts {
  isOlderThanProfile: boolean;
  effective?: string;
  /** What it and all later changesets did to layers and fields. */
  since: PastStep[];
}

async function readFacts(
  buffer: EditBuffer,
  changeset: number,
  isOfDraft = !!buffer.start.dataset.draft,
): Promise<Facts> {
  const facts = await checkKind(buffer, changeset, isOfDraft);
  const since = await readStepsAfter(buffer.session, changeset - 1);
  for (const step of since)
    if (step.changeset === changeset && step.change === "drop-field" && step.purged)
      throw new TopostoreError(
        "history-pruned",
        `changeset ${changeset} cannot be undone: the values of the field "${step.field}" have been purged`,
        { hint: 'Make the field again, empty, with "topostore field add".' },
      );
  return { ...facts, since };
}

/** `elsewhere` is given if the changeset is not in the buffer's own history. */
async function undo(
  buffer: EditBuffer,
  changeset: number,
  { isOlderThanProfile, since }: Facts,
  elsewhere?: Past,
): Promise<void> {
  const past = elsewhere ?? HERE;
  const translation = new Translation(buffer, changeset, since);
  const steps = (await readSteps(buffer, changeset, translation, elsewhere)).flatMap((step) =>
    unlessDerived(buffer, step),
  );
  if (steps.some(({ layer, before }) => !layer && before))
    requirePlanar(buffer.start.dataset, "placed nodes and edges");
  const standing = await past(() => standingWork(buffer, changeset));
  // Where no later work stands, all goes back exactly as it was. Elsewhere features get their own vertices back, and are joined to what is there now.
  const isVerbatim = !isOlderThanProfile && !elsewhere && isUndisturbed(buffer, steps, [...standing.values()].flat());
  // A free dataset does not note which vertices are induced, so there a neighbour loses one only by being put back.
  const isPutBack = ({ after, now }: Step): boolean => buffer.frame.keepsGeometry && isVerbatimCopy(after, now);
  const restored = steps.filter((step) => isVerbatim || !step.isAdjustment || isPutBack(step));
  if (isOlderThanProfile) checkValid(buffer, restored);
  for (const { layer, before } of restored) if (layer && before) translation.admit(layer, before.properties);
  const transitions = restored.map((step) => ({
    ...step,
    // What only neighbours or a promotion have done to a feature is no work of anyone's.
    base: (elsewhere || step.later.length > 0) && !step.isAdjustment ? step.after : ("current" as const),
    target: step.before,
  }));
  const conflicts = await applyStates(buffer, transitions, { isStrict: true, isRestored: true, isVerbatim });
  const blocked = conflicts.map(({ transition }) => transition);
  if (blocked.length > 0) throw await past(() => refusal(buffer, changeset, blocked, standing));
}

function isUndisturbed({ frame }: EditBuffer, steps: Step[], laterWork: Box[]): boolean {
  const shapes = steps.flatMap(({ before, now }) => (before?.shape === now?.shape ? [] : [before?.shape, now?.shape]));
  const area = new Zones(shapes.flatMap((shape) => boxesOver(shape ?? null)).map((box) => grow(box, frame.reach)));
  return !laterWork.some((box) => area.meets(box)) && steps.every(({ after, now }) => isVerbatimCopy(after, now));
}

const FINAL: Partial<Record<ChangesetKind, [what: string, hint: string]>> = {
  dissolve: ["made or dropped the derived layer", 'Use "topostore dissolve", with or without --drop.'],
  promote: ["changed the profile", 'Go back to the old profile with "topostore promote".'],
  protect: ["changed what is protected", 'Change it back with "topostore protect".'],
  repair: ["is a repair", "Damage is not put back."],
};

const UPDATE = ["brought the draft up to date", "Undo the draft's edits, or make the change as a new edit."];

/** Refuses a changeset of a kind that cannot be undone. */
async function checkKind(
  { session }: EditBuffer,
  changeset: number,
  isOfDraft: boolean,
): Promise<Omit<Facts, "since">> {
  const [{ kind, derives, pruned, effective, hasCharts }, promotion] = await session.db
    .selectFrom("changeset")
    .select(["kind", "derives", "pruned", sql<string | null>`to_char(effective, 'YYYY-MM-DD')`.as("effective")])
    .select((eb) => eb.exists(eb.selectFrom("_chart_file").select("cell")).as("hasCharts"))
    .where("id", ">=", changeset)
    .where((eb) => eb.or({ id: changeset, kind: "promote" }))
    .orderBy("id")
    .limit(2)
    .execute();
  if (pruned) {
    const message = `changeset ${changeset} cannot be undone: the states before it have been pruned from history`;
    throw historyPruned(message, await oldestKept(session), "Make the change as a new edit.");
  }
  if (hasCharts) await checkChartOrder(session, changeset);
  const final = kind === "merge" && isOfDraft ? UPDATE : FINAL[kind];
  if (!final) return { isOlderThanProfile: promotion !== undefined, effective: effective ?? undefined };
  const [what, hint] = final;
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
  const ofFields = await buffer.session.rows<{ id: number }>(
    `SELECT id FROM changeset WHERE id = ANY ($1) AND ${ALTERS_SCHEMA}`,
    [all],
  );
  const isCulprit = (id: number): boolean => standing.has(id) && !ofFields.some((row) => row.id === id);
  const culprits = all.some(isCulprit) ? all.filter(isCulprit) : all;
  const work = await describeChangesets(buffer.session, "id = ANY ($1)", [culprits]);
  const undoers = await describeChangesets(buffer.session, "id = ANY ($1) AND undoes = $2", [culprits, changeset]);
  const names = [...new Set(blocked.map((step) => (step.layer ? referenceTo(step) : "a placed node or edge")))];
  return new TopostoreError(
    "undo-conflict",
    `changeset ${changeset} cannot be undone: ${listSome(names, 5)} changed again in ${work.length > 0 ? listSome(work, 5) : "the draft"}`,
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
