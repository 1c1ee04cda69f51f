import { emptyShape, partCount, type Shape } from "../../../geometry/shape.js";
import { TooManyCrossings } from "../../../kernel/crossing-limit.js";
import { pathsOf } from "../../../kernel/patch/rows.js";
import type { Arrival } from "../../../kernel/patch/scene.js";
import { tracedLoans } from "../../../kernel/patch/traced.js";
import { boxesOver } from "../../../kernel/patch/zones.js";
import type { Draft } from "../draft.js";
import type { Site } from "../site.js";

export interface Replacing {
  /** Puts the shapes in as they are: nothing snaps, and no loan ends or changes its lender. */
  isVerbatim?: boolean;
  isMutual?: boolean;
  /** In cells, in place of the dataset's. */
  reach?: number;
  /** Set if the features are to have just the corners, heights and curves that they come with. */
  isRestored?: boolean;
  /** Set if their overlaps with others of their layer are about to be given to one side. */
  isContested?: boolean;
}

export interface Incoming extends Arrival {
  /** Where its heights are, if not in its shape. */
  source?: Shape | null;
}

/** Takes some features out of the complex and puts some in, in one go. A feature may be in both lists. A free dataset has no site. */
export async function replaceShapes(
  draft: Draft,
  leaving: readonly number[],
  incoming: readonly Incoming[],
  how: Replacing = {},
): Promise<Site | undefined> {
  const { patch, frame } = draft;
  await draft.loader.loadShapes(leaving);
  for (const { feature, shape, source } of incoming) {
    draft.given.set(feature, source ?? shape);
    if (how.isRestored) draft.restored.add(feature);
  }
  if (frame.isFree) {
    for (const { feature: id, shape } of draft.curves.admit(leaving, incoming, true)) patch.shapes.put({ id, shape });
    return undefined;
  }
  const olds = leaving.map((id) => patch.shapes.get(id).shape);
  const site = await draft.site([...olds, ...incoming.map(({ shape }) => shape)].flatMap(boxesOver));
  const view = await site.view();
  const isAsGiven = how.isVerbatim || how.isRestored;
  const admitted = draft.curves.admit(leaving, incoming, isAsGiven);
  for (const id of leaving) patch.unlink(id);
  const arrivals = admitted.map(
    isAsGiven ? (arrival) => ({ ...arrival, kept: pathsOf(arrival.shape) }) : tracedLoans(patch, view, frame.minReach),
  );
  for (const { feature: id, shape } of arrivals)
    patch.shapes.put({ id, shape: retyped(patch.shapes.get(id).shape, shape) });
  for (const { feature, shape } of arrivals) if (partCount(shape) === 0) draft.emptied.add(feature);
  const departure = { lenders: new Set(leaving), linework: olds.flatMap(pathsOf) };
  const layers = new Set(how.isContested ? arrivals.map(({ feature }) => draft.identities.get(feature).layer) : []);
  const { collapsed, moved } = await site
    .rebuild(
      how.isVerbatim
        ? { arrivals, keepsLenders: true }
        : {
            arrivals,
            reach: how.reach ?? (how.isRestored ? frame.minReach : frame.reach),
            isRival: (id) => layers.has(draft.identities.get(id).layer),
            isMutual: how.isMutual,
            departure: leaving.length > 0 ? departure : undefined,
          },
    )
    .catch((error: unknown) => Promise.reject(error instanceof TooManyCrossings ? error.on(frame.grid) : error));
  draft.relief.follow(moved);
  const hasCollapsed = new Set(collapsed);
  for (const { feature, shape } of arrivals) if (hasCollapsed.has(feature)) draft.collapsed.set(feature, shape);
  return site;
}

/** A feature is redrawn from its old outline, so that stays until then. */
const retyped = (old: Shape | null, { type }: Shape): Shape => ({ ...(old ?? emptyShape(type)), type });
