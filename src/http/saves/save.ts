/** A save writes one feature, as a client that knows nothing of changesets does. */

import { perform } from "../../commands/edit/edit.js";
import type { Database } from "../../db/database.js";
import { CODES } from "../../problems/codes.js";
import { TopostoreError } from "../../problems/problem.js";
import type { EditOptions, EditResult, Note, Operation, Properties } from "../../requests/changeset.js";
import { checkChangesetForm } from "../../requests/validate.js";
import { digestOf } from "../../values/digest.js";
import { referenceTo } from "../../values/names.js";
import type { EditBuffer } from "../../write/buffer/edit-buffer.js";
import type { Identity } from "../../write/buffer/loader.js";
import { type Edit, Repeat, withBuffer } from "../../write/commit.js";
import { requireFeature } from "../../write/conflicts.js";
import { fillGaps, findGaps, profileGaps } from "../../write/gaps.js";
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
  const attempt = (withRemainders: boolean): Promise<Saved> => saving.commit(database, name, options, withRemainders);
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

/** A save has no place for warnings. */
function refuseLosses({ frame: { hasHeights, dropped } }: EditBuffer): void {
  if (hasHeights && dropped.has("z"))
    throw new TopostoreError("heights-dropped", "the feature would lose its heights", { hint: "Send it with them." });
  const hint = "Send it with them, as WKT in a changeset.";
  if (hasHeights && dropped.has("m"))
    throw new TopostoreError("measures-dropped", "the feature would lose its M values", { hint });
}

class Saving {
  /** It is known once the first attempt has begun. */
  isAdaptive = false;

  constructor(
    private readonly save: Save,
    private readonly note: Note,
  ) {}

  async commit(database: Database, name: string, options: EditOptions, withRemainders: boolean): Promise<Saved> {
    const { save, note } = this;
    const edit: Edit<Identity | undefined> = {
      kind: "edit",
      note,
      digest: note.idempotencyKey === undefined ? undefined : digestOf(save),
      unlessEmpty: true,
      // A remainder's key has the number of its changeset.
      locking: withRemainders ? "exclusive" : "optimistic",
      named: { keys: save.key === undefined ? [] : [{ layer: save.layer, key: String(save.key) }] },
      work: (buffer) => this.work(buffer, withRemainders),
    };
    const outcome = await withBuffer(database, name, edit, options, async ({ changeset, buffer, numbering, value }) => {
      await changeset.write(buffer, numbering, !withRemainders);
      // A feature that grows can close off a gap that it never held.
      const gaps = withRemainders ? await findGaps(changeset, save.layer, profileGaps(changeset.dataset)) : [];
      await fillGaps(changeset, save.layer, gaps, remainderKey);
      return this.outcome(await changeset.close(), value);
    });
    return outcome instanceof Repeat ? this.outcome(outcome.result) : outcome;
  }

  private outcome(result: EditResult, old?: Identity): Saved {
    const { layer, key: given } = this.save;
    const made = result.created.find((name) => name.startsWith(`${layer}/`))?.slice(layer.length + 1);
    const key = String(given ?? made ?? old?.key);
    return { key, version: result.versions[`${layer}/${key}`] ?? old?.version, changeset: result.changeset };
  }

  /** Returns the feature as it was before, or the one that a new feature only repeats. */
  private async work(buffer: EditBuffer, withRemainders: boolean): Promise<Identity | undefined> {
    const { save } = this;
    this.isAdaptive = buffer.layers.get(save.layer).isAdaptive === true;
    if (this.isDeletedAlready(buffer)) return undefined;
    const old = save.action === "create" ? undefined : await this.find(buffer);
    if (withRemainders && old) await leaveRemainder(buffer, old);
    const geometry = await toStored(buffer, save, old);
    const operation = operationOf(save, geometry, changesTo(old?.properties ?? [], save));
    const id = old?.id ?? buffer.patch.counters.feature + 1;
    await perform(buffer, this.isAdaptive && geometry ? ({ ...operation, overlap: "take" } as Operation) : operation);
    await buffer.redraw();
    // After a failure QGIS sends a whole group of new features again.
    const twin = this.isAdaptive && !old && save.key === undefined ? twinOf(buffer, id) : undefined;
    buffer.isAbandoned = twin !== undefined;
    if (twin) return twin;
    if (save.sight) await refuseUnseen(buffer, save.layer, save.sight, old, save.stamp);
    if (this.isAdaptive) await dropEmptyRemainders(buffer);
    refuseLosses(buffer);
    return old;
  }

  /** QGIS resends a whole group after a failure, so deleting a deleted feature succeeds. */
  private isDeletedAlready(buffer: EditBuffer): boolean {
    const { action, layer, key, versions, sight } = this.save;
    const reference = referenceTo({ layer, key: String(key) });
    if (action !== "delete" || versions || !(this.isAdaptive || sight)) return false;
    return !buffer.find(reference) && !!buffer.loader.keys.get(reference)?.lastVersion;
  }

  private async find(buffer: EditBuffer): Promise<Identity> {
    const { layer, key, versions, sight } = this.save;
    const reference = referenceTo({ layer, key: String(key) });
    const current = buffer.find(reference)?.version ?? 0;
    // A feature that has gone under a client that knows it is a conflict, and requireFeature takes it for one if it has a version.
    const expected = versions ?? (sight && [current]);
    return requireFeature(buffer, reference, expected?.includes(current) ? current : expected?.[0]);
  }
}
