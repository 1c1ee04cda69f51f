/** Brings a geometry that a client has sent into the dataset's coordinates. */
import { toGeoJson } from "../../geometry/geojson.js";
import { hasHeights, hasSegments, type Path, type Shape } from "../../geometry/shape.js";
import { toWkt } from "../../geometry/wkt.js";
import { pathsOf } from "../../kernel/patch/rows.js";
import { invalidArgument, TopostoreError } from "../../problems/problem.js";
import { CoordinateCheck } from "../coordinates.js";
import { type Crs, crsOfSrid, isGeographic } from "../crs.js";
import type { GeometryInput } from "../edit/changeset.js";
import type { Draft } from "../edit/draft.js";
import type { Identity } from "../edit/loader.js";
import { transformInPlace } from "../transform.js";
import { raise } from "./raise.js";
import { unround } from "./unround.js";

/** A coordinate system, and whether y comes first. */
export interface Axes {
  srid: number;
  isSwapped: boolean;
}

export interface Sent {
  layer: string;
  geometry?: GeometryInput | null;
  axes: Axes;
}

export function swapAxes(shape: Shape | null): void {
  for (const xy of pathsOf(shape)) for (let i = 0; i < xy.length; i += 2) [xy[i], xy[i + 1]] = [xy[i + 1], xy[i]];
}

/** Gives back what a client has lost on the way: the heights, and in an adaptive layer the decimals. */
export async function toStored(
  draft: Draft,
  { geometry, axes, layer }: Sent,
  old?: Identity,
): Promise<Sent["geometry"]> {
  const { session, frame } = draft;
  const isMoved = axes.srid !== frame.crs.srid;
  const { isAdaptive } = draft.layers.get(layer);
  if (!geometry || !(isMoved || axes.isSwapped || frame.hasHeights || (isAdaptive && isGeographic(frame.crs))))
    return geometry;
  const shape = frame.parse(geometry, "geometry");
  if (!shape || (hasSegments(shape) && !isMoved && !axes.isSwapped)) return geometry;
  if (hasSegments(shape))
    throw invalidArgument("curves cannot be transformed", "Send them in a changeset, in the dataset's own system.");
  if (axes.isSwapped) swapAxes(shape);
  const from = isMoved ? await crsOfSrid(session, axes.srid) : frame.crs;
  const paths = pathsOf(shape);
  const sent = paths.map((xy) => [...xy]);
  checkRange(sent, from);
  if (isMoved) {
    const runs = paths.map((xy) => Float64Array.from(xy));
    await transformInPlace(session, runs, from, frame.crs);
    for (const [p, run] of runs.entries()) for (const [i, value] of run.entries()) paths[p][i] = value;
  }
  if (frame.isSpatial) return toWkt(withOldPolyhedra(shape, old ? (await draft.drawn(old.id)).shape : null));
  if (isAdaptive && isGeographic(from)) await unround(draft, layer, shape, { paths: sent, srid: axes.srid });
  if (frame.hasHeights && !hasHeights(shape)) await raise(draft, layer, shape, old);
  return toGeoJson(shape);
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
