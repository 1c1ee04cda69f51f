/** In a planar dataset, shapes go into the complex, and features are drawn from it. */
import { emptyShape, type Path, partCount, pathsOf, type Shape } from "../../geometry/shape.js";
import { type Detour, findDetour } from "../../kernel/patch/detour.js";
import { planRedrawing, redraw } from "../../kernel/patch/redraw.js";
import { sweptBoxes } from "../../kernel/patch/swept-boxes.js";
import { tracedLoans } from "../../kernel/patch/traced.js";
import { boxesOver } from "../../kernel/patch/zones.js";
import { TooManyCrossings } from "../../kernel/planar/crossing-limit.js";
import type { EditBuffer } from "../buffer/edit-buffer.js";
import type { Neighbourhood } from "../buffer/neighbourhood.js";
import { scopeOf } from "../diff/inspection.js";
import type { Incoming, Replacing } from "../operations/replace.js";
import type { StorageWriter } from "./writer.js";

/** In vertices. A smaller area of few faces is as quickly rebuilt whole, and so is one with a longer detour. */
const [MANY_VERTICES, LONGEST_DETOUR] = [200, 20_000];

export const PLANAR_WRITER: StorageWriter = {
  replace,
  redraw: redrawChanged,
  withComplex: (buffer, work) => work(buffer),
  rejoin: async () => undefined,
  follow: async (difference) => ({ scope: scopeOf(difference) }),
};

async function replace(
  buffer: EditBuffer,
  leaving: readonly number[],
  incoming: readonly Incoming[],
  how: Replacing,
): Promise<Neighbourhood> {
  const { patch, frame } = buffer;
  const diverted = findDiverted(buffer, leaving, incoming, how);
  const departing = leaving.filter((id) => id !== diverted?.feature);
  const others = incoming.filter(({ feature }) => feature !== diverted?.feature);
  const olds = departing.map((id) => patch.shapes.get(id).shape);
  const neighbourhood = await buffer.neighbourhood([
    ...[...olds, ...others.map(({ shape }) => shape)].flatMap(boxesOver),
    ...(diverted ? sweptBoxes(diverted.detour) : []),
  ]);
  const view = await neighbourhood.view();
  const isAsGiven = how.isVerbatim || how.isRestored;
  const admitted = buffer.curves.admit(leaving, diverted ? [diverted, ...others] : others, isAsGiven);
  for (const id of departing) patch.unlink(id);
  const arrivals = admitted.map(
    isAsGiven ? (arrival) => ({ ...arrival, kept: pathsOf(arrival.shape) }) : tracedLoans(patch, view, frame.minReach),
  );
  if (diverted) patch.featureLinks.put({ id: diverted.feature, nodes: [], lines: [], loans: arrivals[0].loans ?? [] });
  for (const { feature: id, shape } of arrivals)
    patch.shapes.put({ id, shape: retyped(patch.shapes.get(id).shape, shape) });
  for (const { feature, shape } of arrivals) if (partCount(shape) === 0) buffer.emptied.add(feature);
  const departure = {
    lenders: new Set(departing),
    linework: olds.flatMap(pathsOf).concat(diverted?.detour.dropped ?? []),
  };
  const layers = new Set(how.isContested ? arrivals.map(({ feature }) => buffer.identities.get(feature).layer) : []);
  const { collapsed, moved } = await neighbourhood
    .rebuild(
      how.isVerbatim
        ? { arrivals, keepsLenders: true }
        : {
            arrivals,
            reach: how.isNoded ? 1 : how.isRestored ? frame.minReach : frame.reach,
            isRival: (id) => layers.has(buffer.identities.get(id).layer),
            isMutual: how.isMutual,
            departure: leaving.length > 0 ? departure : undefined,
          },
    )
    .catch((error: unknown) => Promise.reject(error instanceof TooManyCrossings ? error.on(frame.grid) : error));
  buffer.heights.follow(moved);
  const hasCollapsed = new Set(collapsed);
  for (const { feature, shape } of arrivals) if (hasCollapsed.has(feature)) buffer.collapsed.set(feature, shape);
  return neighbourhood;
}

/** The largest of the areas that get a new outline, if it is large and keeps most of the old one. Only its detour need be loaded. */
function findDiverted(
  buffer: EditBuffer,
  leaving: readonly number[],
  incoming: readonly Incoming[],
  how: Replacing,
): (Incoming & { detour: Detour }) | undefined {
  const { patch, frame } = buffer;
  // A contest needs all of its faces, and a shape that is not redrawn yet may lack vertices of its edges.
  if (how.isContested || patch.edges.journal.size + patch.faces.journal.size > 0) return undefined;
  const isLeaving = new Set(leaving);
  const [largest] = incoming
    .filter((one) => isLeaving.has(one.feature) && !one.isInvalid && isLarge(buffer, one.feature))
    .sort((a, b) => sizeOf(buffer, b.feature) - sizeOf(buffer, a.feature));
  const shape = largest && patch.shapes.get(largest.feature).shape;
  if (!shape || patch.sections.find(largest.feature)) return undefined;
  const detour = findDetour(
    { shape, loans: patch.featureLinks.get(largest.feature).loans },
    { shape: largest.shape, loans: largest.loans ?? [] },
    { slack: frame.slack, keepsLoansInLine: !how.isVerbatim && !frame.hasTolerance },
  );
  if (!detour || vertexCount([...detour.dropped, ...detour.fresh]) > LONGEST_DETOUR) return undefined;
  return { ...largest, loans: detour.loans, detour };
}

const sizeOf = ({ patch, loader }: EditBuffer, feature: number): number =>
  vertexCount(pathsOf(patch.shapes.get(feature).shape)) + (loader.manyFaced.has(feature) ? MANY_VERTICES : 0);

export const isLarge = (buffer: EditBuffer, feature: number): boolean => sizeOf(buffer, feature) >= MANY_VERTICES;

const vertexCount = (paths: readonly Path[]): number => paths.reduce((sum, { length }) => sum + length / 2, 0);

/** A feature is redrawn from its old outline, so that stays until then. */
const retyped = (old: Shape | null, { type }: Shape): Shape => ({ ...(old ?? emptyShape(type)), type });

async function redrawChanged(buffer: EditBuffer): Promise<void> {
  const { patch, loader } = buffer;
  const plan = planRedrawing(patch);
  const shapes = [...plan.features.keys()];
  // A feature on a face that is loaded only in part may not be known yet.
  await (shapes.every((id) => patch.featureLinks.knows(id)) ? loader.loadShapes(shapes) : loader.load({ shapes }));
  const featureLinks = [...plan.features.keys()].map((id) => patch.featureLinks.get(id));
  const edges = featureLinks.flatMap(({ lines }) => lines.flat().map(Math.abs)).filter((id) => !patch.edges.knows(id));
  const nodes = featureLinks.flatMap((links) => links.nodes).filter((id) => !patch.nodes.knows(id));
  if (edges.length + nodes.length > 0) await loader.load({ edges, nodes });
  redraw(patch, plan);
  for (const id of plan.features.keys()) {
    const [before, after] = [patch.shapes.earlier(id)?.shape, patch.shapes.get(id).shape];
    if (
      before &&
      after &&
      partCount(before) > 0 &&
      partCount(after) === 0 &&
      !buffer.collapsed.has(id) &&
      !buffer.emptied.has(id)
    )
      buffer.collapsed.set(id, before);
  }
}
