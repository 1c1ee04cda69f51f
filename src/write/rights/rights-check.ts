/** Holds one changeset to the grants of the user for whom it is made. It does nothing for one who may edit the whole dataset. */

import { grantsFor, hasLayer, isLimited } from "../../catalog/users/rights.js";
import { outsideDraft } from "../../db/draft-scope.js";
import { TopostoreError } from "../../problems/problem.js";
import type { Caller, Role } from "../../requests/options/users.js";
import type { EditBuffer } from "../buffer/edit-buffer.js";
import type { Difference } from "../diff/difference.js";
import { type State, stateOf } from "../states.js";
import { type Author, type FeatureChange, GrantJudge } from "./judge.js";

export class RightsCheck {
  /** Undefined if nothing limits the changeset. */
  private readonly author: Author | undefined;

  constructor(caller: Caller | undefined, dataset: string, roles: readonly Role[]) {
    const grants = roles.flatMap((role) => grantsFor(caller?.grants ?? [], dataset, role));
    this.author = caller && grants.every(isLimited) ? { name: caller.name, grants } : undefined;
  }

  /** For a buffer that is about to be written. The areas count as changeset `asOf` left them. */
  async judge(difference: Difference, asOf: number): Promise<void> {
    const { author } = this;
    if (!author) return;
    const { buffer, changed } = difference;
    // A large feature that only gets new values has come without its shape.
    if (author.grants.some(({ area }) => area !== null)) await buffer.loader.loadShapes([...changed.keys()]);
    const changes = [...changed].flatMap(([id, isReshaped]) => changeOf(difference, id, isReshaped) ?? []);
    const { session, frame, start } = buffer;
    const judge = (until: number): Promise<void> => new GrantJudge(session, frame, author, until).require(changes);
    // A draft must not widen its author's area, so that counts as the dataset has it now.
    await (start.dataset.draft ? outsideDraft(session, () => judge(Number.MAX_SAFE_INTEGER)) : judge(asOf));
    this.requireLayers([...buffer.layers.altered].filter((layer) => !this.followsOwn(buffer, layer)));
  }

  /** For what concerns layers and no feature, such as a new field. With `isEverywhere`, a grant for an area will not do. */
  requireLayers(layers: readonly string[], deed = "change", isEverywhere = false): void {
    const lacking = this.author && layers.find((layer) => !this.holds(layer, isEverywhere));
    if (lacking === undefined) return;
    const wanted = `a grant for ${isEverywhere ? "all of it" : "it"}`;
    throw this.refusal(`${deed} the layer "${lacking}" without ${wanted}`, [`layer:${lacking}`]);
  }

  /** For what is written past the edit buffers, where nothing could judge it. */
  requireAll(deed: string): void {
    if (this.author) throw this.refusal(`${deed} without a grant for the whole dataset`);
  }

  private holds(layer: string, isEverywhere = false): boolean {
    return !!this.author?.grants.some((grant) => hasLayer(grant, layer) && !(isEverywhere && grant.area !== null));
  }

  /** A derived layer's fields follow those of its source. */
  private followsOwn(buffer: EditBuffer, layer: string): boolean {
    const source = buffer.layers.get(layer).derivation?.source;
    const isDeclared = buffer.layers.made.some((step) => step.layer === layer);
    return source !== undefined && !isDeclared && (this.holds(source) || this.followsOwn(buffer, source));
  }

  private refusal(deed: string, subjects: string[] = []): TopostoreError {
    const hint = "Nothing was changed. Ask an admin.";
    return new TopostoreError("not-allowed", `${this.author?.name} may not ${deed}`, { subjects, hint });
  }
}

function changeOf(difference: Difference, id: number, isReshaped: boolean): FeatureChange | undefined {
  const { buffer } = difference;
  const identity = buffer.identities.find(id) ?? buffer.identities.original(id);
  if (!identity) return undefined;
  const { layer } = identity;
  return {
    name: layer && difference.nameOf(identity),
    layer,
    id,
    before: storedStateOf(buffer, id),
    after: stateOf(buffer, id),
    isAdjustment: !isReshaped,
    isDerived: layer !== null && !!buffer.layers.get(layer).derivation,
  };
}

function storedStateOf(buffer: EditBuffer, id: number): State | undefined {
  const identity = buffer.identities.original(id);
  const loans = buffer.patch.featureLinks.original(id)?.loans ?? [];
  return identity && { properties: identity.properties, loans, shape: buffer.withHeightsAndCurves(id, "original") };
}
