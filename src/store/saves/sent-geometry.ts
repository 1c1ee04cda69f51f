/** Brings a geometry that a client has sent into the dataset's coordinates. */
import { type Box, shapeBox } from "../../geometry/box.js";
import { withRingsAs } from "../../geometry/geojson.js";
import { hasHeights, hasSegments, mapPaths, type Path, partCount, type Shape } from "../../geometry/shape.js";
import { toWkt } from "../../geometry/wkt.js";
import { pathsOf } from "../../kernel/patch/rows.js";
import { invalidArgument, TopostoreError } from "../../problems/problem.js";
import { CoordinateCheck } from "../coordinates.js";
import { type Crs, crsOfSrid, isGeographic } from "../crs.js";
import type { GeometryInput } from "../edit/changeset.js";
import type { Draft } from "../edit/draft.js";
import type { Identity } from "../edit/loader.js";
import { transformed } from "../transform.js";
import { withoutEndedLoans } from "./ended-loans.js";
import { raise } from "./raise.js";
import { hasSixDecimals, recognize } from "./recognize.js";
import type { Save } from "./save.js";

/** A coordinate system, and whether y comes first. */
export interface Axes {
  srid: number;
  isSwapped: boolean;
}

export interface Sent {
  layer: string;
  geometry?: GeometryInput | null;
  axes: Axes;
  /** QGIS rounds what it sends whole, prints the rest anew, and has every geometry as one of several parts. */
  isFromQgis?: boolean;
}

export function swapAxes(shape: Shape | null): void {
  for (const xy of pathsOf(shape)) for (let i = 0; i < xy.length; i += 2) [xy[i], xy[i + 1]] = [xy[i + 1], xy[i]];
}

/** Gives back what the geometry has lost on its way to the client and back, and takes out what it has gained. */
export async function toStored(draft: Draft, save: Save, old?: Identity): Promise<Sent["geometry"]> {
  const { frame } = draft;
  const { geometry, axes, layer, versions, stamp } = save;
  const given = geometry ? frame.parse(geometry, "geometry") : null;
  if (!given || (given.polyhedra && !frame.isSpatial)) return geometry;
  if (hasSegments(given)) {
    if (axes.srid === frame.crs.srid && !axes.isSwapped) return geometry;
    throw invalidArgument("curves cannot be transformed", "Send them in a changeset, in the dataset's own system.");
  }
  const stored = old ? await storedShape(draft, old) : null;
  let shape = await placed(draft, save, given, stored);
  if (save.isFromQgis && partCount(shape) === 1 && shape.type === `Multi${stored?.type}`)
    shape.type = stored?.type ?? shape.type;
  if (frame.isSpatial) return toWkt(withOldPolyhedra(shape, stored));
  if (stored && frame.keepsGeometry) shape = withRingsAs(shape, stored);
  if (old && !frame.keepsGeometry && (versions || stamp !== undefined))
    shape = await withoutEndedLoans(draft, shape, { ...old, shape: stored }, stamp);
  if (frame.hasHeights && !hasHeights(shape)) await raise(draft, layer, shape, stored);
  return toWkt(shape);
}

async function storedShape(draft: Draft, { id }: Identity): Promise<Shape | null> {
  await draft.drawn(id);
  const shape = draft.dressed(id);
  return shape && draft.frame.shapeToWorld(shape);
}

/** The shape in the dataset's coordinates. */
async function placed(draft: Draft, save: Save, given: Shape, stored: Shape | null): Promise<Shape> {
  const { session, frame } = draft;
  const { axes, layer, action, isFromQgis = false } = save;
  if (axes.isSwapped) swapAxes(given);
  const isMoved = axes.srid !== frame.crs.srid;
  const crs = isMoved ? await crsOfSrid(session, axes.srid) : frame.crs;
  const sent = pathsOf(given).map((xy) => [...xy]);
  checkRange(sent, crs);
  const paths = isMoved ? await transformed(session, pathsOf(given), crs, frame.crs) : pathsOf(given);
  if (isMoved && isGeographic(frame.crs)) turnTowards(paths, shapeBox(stored));
  const mayRound = isFromQgis ? action !== "patch" : draft.layers.get(layer).isAdaptive === true && isGeographic(crs);
  const isRounded = mayRound && hasSixDecimals(sent);
  if (isMoved || isRounded || isFromQgis)
    await recognize(draft, paths, { layer, sent, crs, isRounded, own: pathsOf(stored) });
  let p = 0;
  return mapPaths(given, (_, isRing) => (isRing ? closed(paths[p], sent[p++]) : paths[p++]));
}

/** A transformation gives longitudes within 180°, but a feature that is stored past that stays on its side. */
function turnTowards(paths: Path[], [west, , east]: Box): void {
  if (west >= -180 && east <= 180) return;
  for (const xy of paths)
    for (let i = 0; i < xy.length; i += 2) xy[i] += 360 * Math.round(((west + east) / 2 - xy[i]) / 360);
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
