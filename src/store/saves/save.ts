/** A save writes one feature, as a client that knows nothing of changesets does. */
import { type Database, RolledBack } from "../../db/database.js";
import { CODES } from "../../problems/codes.js";
import { TopostoreError } from "../../problems/problem.js";
import type { EditOptions, EditResult, Note, Operation, Properties } from "../edit/changeset.js";
import { commit, type Job } from "../edit/commit.js";
import { requireFeature } from "../edit/conflicts.js";
import type { Draft } from "../edit/draft.js";
import { digestOf, perform } from "../edit/edit.js";
import type { Identity } from "../edit/loader.js";
import { checkChangesetForm } from "../edit/validate.js";
import { fillDraft } from "../import/fill.js";
import { referenceTo } from "../names.js";
import { dropEmptyRemainders, isRemainder, leaveRemainder, remainderKey, twinOf } from "./remainders.js";
import { type Sent, toStored } from "./sent-geometry.js";
import { changesTo, type SentProperties } from "./sent-properties.js";
import type { Sight } from "./sight.js";
import { refuseUnseen } from "./unseen.js";

export interface Save extends Sent, SentProperties {
  /** Only a new feature may lack one. */
  key?: string | number;
  /** The feature must have one of these. */
  versions?: number[];
  /** With this, the save is refused if it would overwrite what the client has not seen. */
  sight?: Sight;
  /** The stamp that such a client got with the feature. */
  stamp?: number;
}

/** A save that changes nothing makes no changeset. */
export interface Saved {
  key: string;
  version?: number;
  changeset: number | null;
}

/** On an adaptive layer, a save that breaks a rule is tried once more, with remainders. */
export async function saveFeature(
  database: Database,
  name: string,
  save: Save,
  note: Note,
  options: EditOptions,
): Promise<Saved> {
  checkChangesetForm({ ...note, operations: [operationOf(save, save.geometry, save.properties ?? undefined)] });
  const saving = new Saving(save, save.sight ? { ...note, metadata: { client: save.sight.client } } : note);
  const attempt = async (withRemainders: boolean): Promise<Saved> =>
    saving.outcome(await commit(database, name, saving.job(withRemainders), options));
  return attempt(false).catch((error: unknown) => {
    const isViolation = error instanceof TopostoreError && CODES[error.code].kind === "violation";
    if (isViolation && saving.isAdaptive && !isRemainder(String(save.key))) return attempt(true);
    if (!isViolation || saving.isAdaptive || !/^(gap|features-overlap)$/.test(error.code)) throw error;
    const hint = `A client that saves one feature at a time, as QGIS does, needs an adaptive layer: topostore layer ${name} ${save.layer} --adaptive`;
    throw new TopostoreError(error.code, error.message, { ...error, hint });
  });
}

function operationOf({ action, layer, key }: Save, geometry: Sent["geometry"], properties?: Properties): Operation {
  if (action === "create") return { op: "insert", layer, key, geometry: geometry ?? null, properties };
  const feature = `${layer}/${key}`;
  return action === "delete" ? { op: "delete", feature } : { op: "update", feature, geometry, properties };
}

const UNCHANGED = { changeset: null, created: [], versions: {} };

/** What a commit tells of a save. */
type Outcome = { result: Pick<EditResult, "changeset" | "created" | "versions">; value?: Identity };

class Saving {
  /** It is known once the first attempt has begun. */
  isAdaptive = false;

  constructor(
    private readonly save: Save,
    private readonly note: Note,
  ) {}

  job(withRemainders: boolean): Job<Identity | undefined> {
    const { save, note } = this;
    return {
      note,
      digest: note.idempotencyKey === undefined ? undefined : digestOf(save),
      named: { keys: save.key === undefined ? [] : [{ layer: save.layer, key: String(save.key) }], nodes: [] },
      work: (draft) => this.work(draft, withRemainders),
      ...(withRemainders && {
        // A feature that grows can close off a gap that it never held.
        complete: async (draft, _, writer) => void (await fillDraft(draft, writer, save.layer, remainderKey)),
      }),
      async afterwards(_, value, { rows, draft }) {
        // A save has no place for warnings.
        const [lost] = draft.frame.hasHeights ? draft.frame.dropped : [];
        if (lost === "z")
          throw new TopostoreError("heights-dropped", "the feature would lose its heights", {
            hint: "Send it with them.",
          });
        if (lost === "m") {
          const hint = "Send it with them, as WKT in a changeset.";
          throw new TopostoreError("measures-dropped", "the feature would lose its M values", { hint });
        }
        if (Object.keys(rows).length === 0) throw new RolledBack<Outcome>({ result: UNCHANGED, value });
      },
    };
  }

  outcome({ result, value }: Outcome): Saved {
    const { layer, key: given } = this.save;
    const made = result.created.find((name) => name.startsWith(`${layer}/`))?.slice(layer.length + 1);
    const key = String(given ?? made ?? value?.key);
    return { key, version: result.versions[`${layer}/${key}`] ?? value?.version, changeset: result.changeset };
  }

  /** Returns the feature as it was before. */
  private async work(draft: Draft, withRemainders: boolean): Promise<Identity | undefined> {
    const { save } = this;
    this.isAdaptive = draft.layers.get(save.layer).isAdaptive === true;
    const old = save.action === "create" ? undefined : await this.find(draft);
    const geometry = await toStored(draft, save, old);
    const operation = operationOf(save, geometry, changesTo(old?.properties ?? [], save));
    if (withRemainders && old) await leaveRemainder(draft, old);
    const id = old?.id ?? draft.patch.counters.feature + 1;
    await perform(draft, this.isAdaptive && geometry ? ({ ...operation, overlap: "take" } as Operation) : operation);
    await draft.settle();
    // After a failure QGIS sends a whole group of new features again.
    const twin = this.isAdaptive && !old && save.key === undefined ? twinOf(draft, id) : undefined;
    if (twin) throw new RolledBack<Outcome>({ result: UNCHANGED, value: twin });
    if (save.sight) await refuseUnseen(draft, save.layer, save.sight, old, save.stamp);
    if (this.isAdaptive) await dropEmptyRemainders(draft);
    return old;
  }

  private async find(draft: Draft): Promise<Identity> {
    const { action, layer, key, versions, sight } = this.save;
    const reference = referenceTo({ layer, key: String(key) });
    // QGIS resends a whole group after a failure, so deleting a deleted feature succeeds.
    const wasDeleted = !draft.find(reference) && draft.loader.keys.get(reference)?.lastVersion;
    if (wasDeleted && action === "delete" && (this.isAdaptive || sight) && !versions)
      throw new RolledBack<Outcome>({ result: UNCHANGED });
    const current = draft.find(reference)?.version ?? 0;
    // A feature that has gone under a client that knows it is a conflict, and requireFeature takes it for one if it has a version.
    const expected = versions ?? (sight && [current]);
    return requireFeature(draft, reference, expected?.includes(current) ? current : expected?.[0]);
  }
}
