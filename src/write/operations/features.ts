/** insert, update and delete */
import { followShape, hasOwnSemantics } from "../../formats/city/semantics.js";
import { sectionsKey } from "../../geometry/curves/record.js";
import {
  hasMeasures,
  hasOrdinates,
  ordinatesOf,
  pathsOf,
  positions,
  type Shape,
  withOnly,
} from "../../geometry/shape.js";
import {
  type Drawn,
  heightsKey,
  ownKey,
  ownShape,
  positionsOf,
  signatureOf,
  withOldLoans,
} from "../../kernel/patch/own-shape.js";
import type { Loan } from "../../kernel/patch/rows.js";
import { TopostoreError } from "../../problems/problem.js";
import { clauseOf, findProfile } from "../../profiles/profiles.js";
import type { GeometryInput, Op } from "../../requests/changeset.js";
import type { Given } from "../buffer/coordinate-frame.js";
import type { EditBuffer } from "../buffer/edit-buffer.js";
import { chooseKey } from "../buffer/key-field.js";
import { requireFeature } from "../conflicts.js";
import { movedMeasures } from "./moved-measures.js";
import { resolveOverlap } from "./overlap.js";
import { replaceShapes } from "./replace.js";

export async function insert(
  buffer: EditBuffer,
  { layer, key, geometry, properties, types, overlap }: Op<"insert">,
): Promise<void> {
  const given = buffer.frame.geometry(geometry, "geometry");
  checkValid(buffer, given);
  buffer.layers.open(layer, typeof key !== "string");
  buffer.layers.declare(layer, types);
  const { id } = buffer.create(
    layer,
    await chooseKey(buffer, layer, { key, properties }),
    buffer.layers.merge(layer, [], properties, false),
    given.shape?.type,
  );
  if (!given.shape) return;
  const isContested = (overlap ?? "keep") !== "keep";
  const neighbourhood = await replaceShapes(buffer, [], [{ feature: id, shape: given.shape }], { isContested });
  await resolveOverlap(buffer, id, overlap, neighbourhood);
}

export async function update(
  buffer: EditBuffer,
  { feature, version, geometry, properties, types, overlap }: Op<"update">,
): Promise<void> {
  const identity = await requireFeature(buffer, feature, version);
  const { id, layer } = identity;
  if (layer) buffer.layers.declare(layer, types);
  if (properties && layer)
    buffer.identities.put({
      ...identity,
      properties: buffer.layers.merge(layer, identity.properties, properties, true),
    });
  const isContested = (overlap ?? "keep") !== "keep";
  if (geometry === undefined && !isContested) return;
  const old = await buffer.drawn(id);
  if (buffer.frame.is3d && geometry !== undefined)
    return updateBody(buffer, id, buffer.withHeightsAndCurves(id), geometry, properties);
  const before = { ...old, shape: buffer.withHeightsAndCurves(id) };
  const given = geometry === undefined ? { shape: old.shape } : buffer.frame.geometry(geometry, "geometry");
  // A geometry without heights, measures or curves keeps those that the feature has.
  const compared = { ...old, shape: before.shape && withOnly(before.shape, ordinatesOf(given.shape)) };
  const wanted = given.shape
    ? withOldLoans(given.shape, { ...old, loans: unraised(compared, given.shape) }, buffer.frame.minReach)
    : undefined;
  const isSame =
    signatureOf(ownShape(wanted ?? { shape: null, loans: [] })) === signatureOf(ownShape(old)) &&
    heightsKey({ ...old, shape: given.shape }) === heightsKey(compared) &&
    (!given.shape?.sections || sectionsKey(given.shape.sections) === sectionsKey(before.shape?.sections));
  if (isSame) return resolveOverlap(buffer, id, overlap);
  checkValid(buffer, given);
  if (given.shape && before.shape && hasMeasures(before.shape) && !hasMeasures(given.shape))
    buffer.heights.offer(movedMeasures(given.shape, { ...old, shape: before.shape }, buffer.frame.keepsGeometry));
  const incoming = wanted ? [{ feature: id, ...wanted, source: given.shape, kept: pathsOf(old.shape) }] : [];
  const neighbourhood = await replaceShapes(buffer, [id], incoming, { isContested });
  if (wanted) await resolveOverlap(buffer, id, overlap, neighbourhood);
  else buffer.patch.shapes.put({ id, shape: null });
  const wasReshaped = buffer.reshaped.has(id);
  buffer.reshaped.add(id);
  await buffer.redraw();
  // What was within reach of where it had been has not moved.
  if (
    !wasReshaped &&
    ownKey({ ...(await buffer.drawn(id)), shape: buffer.withHeightsAndCurves(id) }) === ownKey(before)
  )
    buffer.reshaped.delete(id);
}

/** A client that knows no solids has read one as polygons, and may send those back. */
async function updateBody(
  buffer: EditBuffer,
  id: number,
  old: Shape | null,
  geometry: GeometryInput | null,
  given: Op<"update">["properties"],
): Promise<void> {
  const { shape } = buffer.frame.geometry(geometry, "geometry");
  const plain = old && !shape?.polyhedra?.length ? { ...old, polyhedra: [] } : old;
  if (signatureOf(shape) === signatureOf(plain && withOnly(plain, ordinatesOf(shape)))) return;
  const identity = buffer.identities.get(id);
  if (!hasOwnSemantics(given))
    buffer.identities.put({
      ...identity,
      properties: followShape(identity.properties, old, shape, buffer.frame.planarity),
    });
  await replaceShapes(buffer, [id], shape ? [{ feature: id, shape }] : []);
  if (!shape) buffer.patch.shapes.put({ id, shape });
  buffer.reshaped.add(id);
}

/** A borrowed vertex that is given another height or measure is the feature's own from now on. */
function unraised({ shape, loans }: Drawn, given: Shape): readonly Loan[] {
  if (loans.length === 0 || !hasOrdinates(given)) return loans;
  const stored = new Set(pathsOf(shape).flatMap(positions).map(String));
  const raised = positionsOf(
    pathsOf(given)
      .flatMap(positions)
      .flatMap((vertex) => (vertex.length > 2 && !stored.has(String(vertex)) ? [vertex.slice(0, 2)] : [])),
  );
  return loans.filter(({ x, y }) => !raised(x, y));
}

export async function remove(buffer: EditBuffer, { feature, version }: Op<"delete">): Promise<void> {
  const { id } = await requireFeature(buffer, feature, version);
  await replaceShapes(buffer, [id], []);
  buffer.remove(id);
}

export function checkValid({ start, frame }: EditBuffer, { shape, invalidity }: Given): void {
  const dot = shape?.lines.find((line) => new Set(positions(line).map(String)).size === 1);
  if (dot) {
    throw new TopostoreError("invalid-geometry", "the line has only one point", {
      location: frame.position(dot[0], dot[1]),
      hint: "Give it a second one, or insert a Point.",
    });
  }
  const profile = findProfile(start.dataset.profile);
  // Where a profile has no areas, the feature is refused for being one.
  const clause = clauseOf(profile, "valid-surfaces");
  if (!invalidity || !clause) return;
  throw new TopostoreError("invalid-geometry", `the polygon is invalid: ${invalidity.reason}`, {
    location: invalidity.location,
    clause,
    hint: "Correct it. An import can repair it for you.",
  });
}
