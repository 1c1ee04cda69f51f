/** Brings a geometry that a client has sent into the dataset's coordinates. */

import { type Moved, rejoin, turnShapeTowards } from "../../catalog/crs/antimeridian.js";
import { changeHeights, type HeightChange, planHeights } from "../../catalog/crs/heights.js";
import { crsOfSrid } from "../../catalog/crs/systems.js";
import { transformInPlace, turnOf, wrapped } from "../../catalog/crs/transform.js";
import { hasTraverse } from "../../commands/edit/traverses.js";
import { isEmptyBox, shapeBox } from "../../geometry/box.js";
import { CoordinateCheck } from "../../geometry/coordinates.js";
import type { Axes } from "../../geometry/crs/system.js";
import { type Crs, isGeographic } from "../../geometry/crs/system.js";
import { heightFactor, withVerticalDatum } from "../../geometry/crs/vertical.js";
import { withRingsAs } from "../../geometry/geojson.js";
import {
  hasHeights,
  hasSegments,
  mapPaths,
  type Path,
  partCount,
  pathsOf,
  type Shape,
  swapAxes,
} from "../../geometry/shape.js";
import { toWkt } from "../../geometry/wkt.js";
import { invalidArgument, TopostoreError } from "../../problems/problem.js";
import type { GeometryInput } from "../../requests/changeset.js";
import type { EditBuffer } from "../../write/buffer/edit-buffer.js";
import type { Identity } from "../../write/buffer/loader.js";
import { withoutEndedLoans } from "./ended-loans.js";
import { recentCurves } from "./nearby.js";
import { raise } from "./raise.js";
import { hasSixDecimals, recognize } from "./recognize.js";
import type { Save } from "./save.js";
import { type Named, withNamedSystem } from "./sent-system.js";

export interface Sent {
  layer: string;
  geometry?: GeometryInput | null;
  /** With `isStated`, they are not just the default. */
  axes: Axes & { isStated?: boolean };
  /** The feature's member of that name. */
  crs?: unknown;
  /** Whether the system that the body names measures heights from the same surface as the dataset. */
  sameHeights?: boolean;
  /** QGIS rounds what it sends whole, prints the rest anew, and has every geometry as one of several parts. */
  isFromQgis?: boolean;
}

/** Gives back what the geometry has lost on its way to the client and back, and takes out what it has gained. */
export async function toStored(buffer: EditBuffer, sent: Save, old?: Identity): Promise<Sent["geometry"]> {
  const { frame } = buffer;
  const save = await withNamedSystem(buffer.session, sent, frame.crs);
  const { geometry, axes, layer, versions, stamp } = save;
  if (hasTraverse(geometry)) {
    if (axes.srid === frame.crs.srid && !axes.isSwapped) return geometry;
    throw invalidArgument(
      "a traverse cannot be transformed",
      "Name the dataset's own system in Content-Crs, or send a changeset.",
    );
  }
  const given = geometry ? frame.parse(geometry, "geometry") : null;
  if (!given || (given.polyhedra && !frame.is3d)) return geometry;
  if (hasSegments(given)) {
    const change = await planSentHeights(buffer, save, given);
    if (axes.srid === frame.crs.srid && !axes.isSwapped && !change) return geometry;
    throw invalidArgument("curves cannot be transformed", "Send them in a changeset, in the dataset's own system.");
  }
  const stored = old ? await storedShape(buffer, old) : null;
  let shape = await placed(buffer, save, given, stored);
  if (save.isFromQgis && partCount(shape) === 1 && shape.type === `Multi${stored?.type}`)
    shape.type = stored?.type ?? shape.type;
  if (frame.is3d) return toWkt(withOldPolyhedra(shape, stored));
  if (stored && frame.keepsGeometry) shape = withRingsAs(shape, stored);
  if (old && !frame.keepsGeometry && (versions || stamp !== undefined))
    shape = await withoutEndedLoans(buffer, shape, { ...old, shape: stored }, stamp);
  if (frame.hasHeights && !hasHeights(shape)) await raise(buffer, layer, shape, stored);
  buffer.curves.offer(await recentCurves(buffer, layer, shapeBox(shape)));
  return toWkt(shape);
}

async function storedShape(buffer: EditBuffer, { id }: Identity): Promise<Shape | null> {
  await buffer.drawn(id);
  const shape = buffer.withHeightsAndCurves(id);
  return shape && buffer.frame.shapeToWorld(shape);
}

/** The shape in the dataset's coordinates. */
async function placed(buffer: EditBuffer, save: Save & Named, given: Shape, stored: Shape | null): Promise<Shape> {
  const { session, frame } = buffer;
  const { axes } = save;
  if (axes.isSwapped) swapAxes(given);
  const isMoved = axes.srid !== frame.crs.srid;
  const crs = isMoved ? await crsOfSrid(session, axes.srid) : frame.crs;
  const sent = pathsOf(given).map((xy) => [...xy]);
  checkRange(sent, crs);
  const paths = pathsOf(given);
  const change = await planSentHeights(buffer, save, given);
  const raised = paths.flatMap((xy) => (xy.z ? { xy, z: xy.z } : []));
  if (change) await changeHeights(session, change, raised);
  else if (!save.system) toStoredUnit(paths, heightFactor(frame.crs, crs), stored);
  if (isMoved) await move(buffer, { shape: given, before: sent }, crs, stored);
  return recognized(buffer, save, given, { sent, crs, stored });
}

/** Undefined if the body does not name a system of its own, or if that leaves the heights as they are. */
async function planSentHeights(
  { session, frame, start }: EditBuffer,
  { system, sameHeights }: Sent & Named,
  given: Shape,
): Promise<HeightChange | undefined> {
  if (!system || !frame.hasHeights || !hasHeights(given)) return undefined;
  const own = withVerticalDatum(frame.crs, start.dataset.vertical_datum);
  const change = await planHeights(session, "the body", system, own, sameHeights);
  return change.shift || change.factor !== 1 ? change : undefined;
}

/** Puts the vertices that the client has only rounded or transformed back where they are stored. */
async function recognized(
  buffer: EditBuffer,
  { axes, layer, action, isFromQgis = false }: Save,
  given: Shape,
  { sent, crs, stored }: { sent: Path[]; crs: Crs; stored: Shape | null },
): Promise<Shape> {
  const isMoved = axes.srid !== buffer.frame.crs.srid;
  const paths = pathsOf(given);
  const mayRound = isFromQgis ? action !== "patch" : buffer.layers.get(layer).isAdaptive === true && isGeographic(crs);
  const isRounded = mayRound && hasSixDecimals(sent);
  // A ring round a pole has gained vertices, which the client has not sent.
  if (paths.some((xy, p) => xy.length !== sent[p].length)) return given;
  if (isMoved || isRounded || isFromQgis)
    await recognize(buffer, paths, {
      layer,
      sent: isMoved ? withinTurn(sent, crs) : sent,
      crs,
      isRounded,
      own: pathsOf(stored),
    });
  let p = 0;
  return mapPaths(given, (_, isRing) => (isRing ? closed(paths[p], sent[p++]) : paths[p++]));
}

/** Transforms a shape in place. A feature that is stored past the antimeridian stays on its side. */
async function move({ session, frame }: EditBuffer, moved: Moved, crs: Crs, stored: Shape | null): Promise<void> {
  const paths = pathsOf(moved.shape);
  await transformInPlace(session, paths, crs, frame.crs);
  await rejoin(session, [moved], crs, frame.crs);
  const [box, turn] = [shapeBox(stored), turnOf(frame.crs)];
  if (turn && !isEmptyBox(box) && Math.max(-box[0], box[2]) > turn / 2)
    turnShapeTowards(moved.shape, (box[0] + box[2]) / 2, turn);
}

/** `factor` is what the heights of items are multiplied by as they are served. */
function toStoredUnit(paths: Path[], factor: number, stored: Shape | null): void {
  if (factor === 1) return;
  // Dividing would not always give back the very height that was multiplied.
  const served = new Map(
    pathsOf(stored).flatMap(({ z = [] }) => z.map((height) => [height * factor, height] as const)),
  );
  for (const path of paths) path.z &&= path.z.map((height) => served.get(height) ?? height / factor);
}

/** As `transformed` has the stored vertices that they are compared with. Printing undoes the rounding of the subtraction. */
function withinTurn(paths: Path[], crs: Crs): Path[] {
  const turn = turnOf(crs) ?? Infinity;
  const within = (x: number): number => (Math.abs(x) <= turn / 2 ? x : Number(wrapped(x, turn).toPrecision(15)));
  return paths.map((xy) => xy.map((value, i) => (i % 2 === 0 ? within(value) : value)));
}

/** The two ends of a ring may have been taken for different vertices that round alike. */
function closed(ring: Path, sent: Path): Path {
  if (sent[0] === sent.at(-2) && sent[1] === sent.at(-1)) ring.splice(-2, 2, ...ring.slice(0, 2));
  return ring;
}

/** GeoJSON has a solid as its polygons. If as many come back, they are that solid's. */
function withOldPolyhedra(shape: Shape, old: Shape | null): Shape {
  if (!old?.polyhedra?.length || shape.polyhedra?.length) return shape;
  if (shape.polygons.length === old.polygons.length) return { ...shape, polyhedra: old.polyhedra };
  throw invalidArgument(
    "the feature would lose its solids or surfaces",
    "Send a Polyhedron or a PolyhedralSurface, or use a changeset.",
  );
}

function checkRange(paths: Path[], crs: Crs): void {
  const fault = new CoordinateCheck(crs).findFault(paths.flat());
  const hint = "Without the header Content-Crs, coordinates are longitude and latitude.";
  if (fault) throw new TopostoreError(fault.code, `"geometry" ${fault.message}`, { hint });
}
