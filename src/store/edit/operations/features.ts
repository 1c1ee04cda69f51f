/** insert, update and delete */
import { emptyShape, partCount, polygonShape, type Shape } from "../../../geometry/shape.js";
import { ownShape, signatureOf, withOldLoans } from "../../../kernel/patch/own-shape.js";
import { pathsOf } from "../../../kernel/patch/rows.js";
import type { Arrival } from "../../../kernel/patch/scene.js";
import { boxesOver } from "../../../kernel/patch/zones.js";
import { TopostoreError } from "../../../problems/problem.js";
import type { Op, Overlap } from "../changeset.js";
import { requireFeature } from "../conflicts.js";
import type { Draft } from "../draft.js";
import type { Given } from "../frame.js";
import type { Site } from "../site.js";
import { boundaryOf, forgetLenders, loansOff, loansOnPaths, pooledLoans } from "./lending.js";

export async function insert(draft: Draft, { layer, key, geometry, properties, overlap }: Op<"insert">): Promise<void> {
  const given = draft.frame.geometry(geometry, "geometry");
  checkValid(given);
  draft.layers.open(layer, typeof key !== "string");
  const { id } = draft.create(
    layer,
    key?.toString(),
    draft.layers.merge(layer, [], properties, false),
    given.shape?.type,
  );
  if (given.shape)
    await resolveOverlap(draft, await replaceShapes(draft, [], [{ feature: id, shape: given.shape }]), id, overlap);
}

export async function update(
  draft: Draft,
  { feature, version, geometry, properties, overlap }: Op<"update">,
): Promise<void> {
  const identity = await requireFeature(draft, feature, version);
  const { id, layer } = identity;
  if (properties && layer)
    draft.identities.put({ ...identity, properties: draft.layers.merge(layer, identity.properties, properties, true) });
  if (geometry === undefined && (overlap ?? "keep") === "keep") return;
  const old = await draft.drawn(id);
  const given = geometry === undefined ? { shape: old.shape } : draft.frame.geometry(geometry, "geometry");
  const wanted = given.shape ? withOldLoans(given.shape, old) : undefined;
  const signature = signatureOf(ownShape(old));
  if (signatureOf(ownShape(wanted ?? { shape: null, loans: [] })) === signature) {
    if ((overlap ?? "keep") !== "keep")
      await resolveOverlap(draft, await draft.site(boxesOver(old.shape)), id, overlap);
    return;
  }
  checkValid(given);
  const site = await replaceShapes(draft, [id], wanted ? [{ feature: id, ...wanted }] : []);
  await resolveOverlap(draft, site, id, overlap);
  if (!wanted) draft.patch.shapes.put({ id, shape: null });
  const wasReshaped = draft.reshaped.has(id);
  draft.reshaped.add(id);
  await draft.settle();
  // What was within reach of where it had been has not moved.
  if (!wasReshaped && signatureOf(ownShape(await draft.drawn(id))) === signature) draft.reshaped.delete(id);
}

export async function remove(draft: Draft, { feature, version }: Op<"delete">): Promise<void> {
  const { id } = await requireFeature(draft, feature, version);
  await replaceShapes(draft, [id], []);
  draft.remove(id);
}

function checkValid({ invalidity }: Given): void {
  if (!invalidity) return;
  throw new TopostoreError("invalid-geometry", `the polygon is invalid: ${invalidity.reason}`, {
    location: invalidity.location,
    hint: "Correct it. An import can repair it for you.",
  });
}

export interface Replacing {
  /** Puts the shapes in as they are: nothing snaps, and no loan ends or changes its lender. */
  isVerbatim?: boolean;
  isMutual?: boolean;
}

/** Takes some features out of the complex and puts some in, in one go. A feature may be in both lists. */
export async function replaceShapes(
  draft: Draft,
  leaving: readonly number[],
  arrivals: readonly Arrival[],
  how: Replacing = {},
): Promise<Site> {
  const { patch, frame } = draft;
  const unloaded = leaving.filter((id) => !patch.shapes.knows(id));
  if (unloaded.length > 0) await draft.loader.load({ shapes: unloaded });
  const olds = leaving.map((id) => patch.shapes.get(id).shape);
  const site = await draft.site([...olds, ...arrivals.map(({ shape }) => shape)].flatMap(boxesOver));
  await site.view();
  for (const id of leaving) patch.unlink(id);
  for (const { feature: id, shape } of arrivals)
    patch.shapes.put({ id, shape: retyped(patch.shapes.get(id).shape, shape) });
  for (const { feature, shape } of arrivals) if (partCount(shape) === 0) draft.emptied.add(feature);
  const departure = { lenders: new Set(leaving), linework: olds.flatMap(pathsOf) };
  const { collapsed } = await site.rebuild(
    how.isVerbatim
      ? { arrivals, keepsLenders: true }
      : { arrivals, reach: frame.reach, isMutual: how.isMutual, departure: leaving.length > 0 ? departure : undefined },
  );
  const hasCollapsed = new Set(collapsed);
  for (const { feature, shape } of arrivals) if (hasCollapsed.has(feature)) draft.collapsed.set(feature, shape);
  return site;
}

/** A feature is redrawn from its old outline, so that stays until then. */
const retyped = (old: Shape | null, { type }: Shape): Shape => ({ ...(old ?? emptyShape(type)), type });

async function resolveOverlap(draft: Draft, site: Site, id: number, overlap: Overlap = "keep"): Promise<void> {
  if (overlap === "keep") return;
  const { patch, identities } = draft;
  await site.view();
  const { layer } = identities.get(id);
  const rivalsOn = (face: number): number[] =>
    patch.faces.get(face).features.filter((other) => other !== id && identities.get(other).layer === layer);
  const contested = patch.facesOfFeature.of(id).filter((face) => rivalsOn(face).length > 0);
  if (contested.length === 0) return;
  const rivals = [...new Set(contested.flatMap(rivalsOn))];
  const outlines = new Map(
    [id, ...rivals].map((feature) => [
      feature,
      { paths: boundaryOf(patch, feature), loans: patch.makeUps.get(feature).loans },
    ]),
  );
  const losers = overlap === "take" ? rivals : [id];
  const winners = overlap === "take" ? [id] : rivals;
  for (const loser of losers) {
    for (const face of contested) patch.cover(face, loser, false);
    const [own, ...others] = [loser, ...winners].flatMap((feature) => outlines.get(feature) ?? []);
    // Of a large feature only the part near the overlap is loaded, and its loans elsewhere stay.
    const elsewhere = loansOff(
      own.loans,
      [own, ...others].flatMap(({ paths }) => paths),
    );
    const gained = pooledLoans([
      own,
      ...others.map(({ paths, loans }) => ({ paths, loans: loansOnPaths(loans, paths) })),
    ]);
    patch.makeUps.put({ ...patch.makeUps.get(loser), loans: [...elsewhere, ...gained] });
    draft.reshaped.add(loser);
  }
  if (overlap === "yield" && patch.facesOfFeature.of(id).length === 0)
    draft.collapsed.set(id, polygonShape(outlines.get(id)?.paths ?? []));
  forgetLenders(
    patch,
    losers.flatMap((loser) => boundaryOf(patch, loser)),
  );
  await site.rebuild({ departure: { lenders: new Set(), linework: [] } });
}
