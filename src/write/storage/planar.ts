/** In a planar dataset, shapes go into the complex, and features are drawn from it. */
import { emptyShape, partCount, pathsOf, type Shape } from "../../geometry/shape.js";
import { planRedrawing, redraw } from "../../kernel/patch/redraw.js";
import { tracedLoans } from "../../kernel/patch/traced.js";
import { boxesOver } from "../../kernel/patch/zones.js";
import { TooManyCrossings } from "../../kernel/planar/crossing-limit.js";
import type { Draft } from "../buffer/draft.js";
import type { Site } from "../buffer/site.js";
import { scopeOf } from "../diff/inspection.js";
import type { Incoming, Replacing } from "../operations/replace.js";
import type { StorageWriter } from "./writer.js";

export const PLANAR_WRITER: StorageWriter = {
  replace,
  redraw: redrawChanged,
  withComplex: (draft, work) => work(draft),
  rejoin: async () => undefined,
  follow: async (difference) => ({ scope: scopeOf(difference) }),
};

async function replace(
  draft: Draft,
  leaving: readonly number[],
  incoming: readonly Incoming[],
  how: Replacing,
): Promise<Site> {
  const { patch, frame } = draft;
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

async function redrawChanged(draft: Draft): Promise<void> {
  const { patch, loader } = draft;
  const plan = planRedrawing(patch);
  const shapes = [...plan.features.keys()];
  // A feature on a face that is loaded only in part may not be known yet.
  await (shapes.every((id) => patch.makeUps.knows(id)) ? loader.loadShapes(shapes) : loader.load({ shapes }));
  const makeUps = [...plan.features.keys()].map((id) => patch.makeUps.get(id));
  const edges = makeUps.flatMap(({ lines }) => lines.flat().map(Math.abs)).filter((id) => !patch.edges.knows(id));
  const nodes = makeUps.flatMap((makeUp) => makeUp.nodes).filter((id) => !patch.nodes.knows(id));
  if (edges.length + nodes.length > 0) await loader.load({ edges, nodes });
  redraw(patch, plan);
  for (const id of plan.features.keys()) {
    const [before, after] = [patch.shapes.earlier(id)?.shape, patch.shapes.get(id).shape];
    if (
      before &&
      after &&
      partCount(before) > 0 &&
      partCount(after) === 0 &&
      !draft.collapsed.has(id) &&
      !draft.emptied.has(id)
    )
      draft.collapsed.set(id, before);
  }
}
