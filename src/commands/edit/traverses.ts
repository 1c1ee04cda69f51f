/** Puts ordinary curves in the place of an operation's traverses, so that no operation need know of them. */
import { curveThrough } from "../../geometry/survey/curve.js";
import { ellipsoidGround, type Ground, planeGround } from "../../geometry/survey/ground.js";
import type { Side } from "../../geometry/survey/leg.js";
import { closeOn, describeRatio, isWithin, type Traverse, USUAL_LIMIT, walk } from "../../geometry/survey/traverse.js";
import { TopostoreError } from "../../problems/problem.js";
import { measure, unitOfMeasures } from "../../problems/wording.js";
import type { GeometryInput, Operation } from "../../requests/changeset.js";
import { isObject } from "../../requests/check.js";
import { checkTraverseForm } from "../../requests/validate.js";
import type { EditBuffer } from "../../write/buffer/edit-buffer.js";

/** For the types that have lines or rings in `coordinates`: the type that has those in `geometries`, and a member's. */
const COMPOSED = new Map<unknown, [whole: string, member: string]>([
  ["Polygon", ["CurvePolygon", "LineString"]],
  ["MultiLineString", ["MultiCurve", "LineString"]],
  ["MultiPolygon", ["MultiSurface", "Polygon"]],
]);
const MOST_DEPTH = 20;

/** What a traverse is taken for. Where an area may stand, one that closes on its start is an area. */
type Role = "line" | "ring" | "any";

const ROLES = new Map<unknown, Role>([
  ["CurvePolygon", "ring"],
  ["MultiSurface", "any"],
  ["GeometryCollection", "any"],
]);

const isTraverse = (value: unknown): boolean => isObject(value) && value.type === "Traverse";

function membersOf({ type, coordinates, geometries }: Record<string, unknown>): unknown[] {
  const [, member] = COMPOSED.get(type) ?? [];
  if (!member || !Array.isArray(coordinates)) return Array.isArray(geometries) ? geometries : [];
  return coordinates.map((part) => (isTraverse(part) ? part : { type: member, coordinates: part }));
}

export const hasTraverse = (geometry: unknown, depth = 0): boolean =>
  isTraverse(geometry) ||
  (isObject(geometry) && depth < MOST_DEPTH && membersOf(geometry).some((member) => hasTraverse(member, depth + 1)));

/** `number` is the operation's, under which the buffer notes the misclosures. */
export function withoutTraverses(buffer: EditBuffer, operation: Operation, number: number): Operation {
  const resolved = (geometry: unknown, role: Role): unknown => {
    if (!isObject(geometry) || !hasTraverse(geometry)) return geometry;
    if (isTraverse(geometry)) return drawn(buffer, geometry, role, number);
    const [type = geometry.type] = COMPOSED.get(geometry.type) ?? [];
    const geometries = membersOf(geometry).map((member) => resolved(member, ROLES.get(type) ?? "line"));
    return { type, geometries, crs: geometry.crs };
  };
  if (operation.op === "split") return { ...operation, line: resolved(operation.line, "line") as GeometryInput };
  if (!("geometry" in operation)) return operation;
  const role = operation.op === "insert" || operation.op === "update" ? "any" : "line";
  return { ...operation, geometry: resolved(operation.geometry, role) as GeometryInput };
}

function groundOf({ frame: { book, crs } }: EditBuffer): Ground {
  return book.isGeographic && book.earth ? ellipsoidGround(book.earth.ellipsoid) : planeGround(crs.definition?.unit);
}

function drawn(buffer: EditBuffer, traverse: unknown, role: Role, operation: number): GeometryInput {
  checkTraverseForm(traverse);
  const { start, close = role === "ring" } = traverse;
  const goal = close === true ? start : close || undefined;
  buffer.frame.point(start, "start");
  if (goal) buffer.frame.point(goal, "close");
  const ground = groundOf(buffer);
  const walked = walk(traverse, ground);
  for (const [i, { to }] of walked.entries()) buffer.frame.point(to, `leg ${i + 1}`);
  const sides = goal ? closed(buffer, traverse, walked, { goal, operation }) : walked;
  const curve = curveThrough(sides, ground, buffer.frame.book.grid, goal !== undefined);
  return role === "any" && close === true ? { type: "CurvePolygon", geometries: [curve] } : curve;
}

function closed(
  buffer: EditBuffer,
  { limit = USUAL_LIMIT }: Traverse,
  walked: Side[],
  { goal, operation }: { goal: readonly number[]; operation: number },
): Side[] {
  const { sides, closure } = closeOn(goal, walked, groundOf(buffer));
  buffer.misclosures.push({ operation, ...closure });
  if (isWithin(closure, limit)) return sides;
  const { crs, book } = buffer.frame;
  const [miss, length] = [closure.misclosure, closure.length].map((size) =>
    measure(size, 1, unitOfMeasures(crs.definition)),
  );
  const [x, y] = walked[walked.length - 1].to;
  throw new TopostoreError(
    "misclosure",
    `the traverse misses its end by ${miss} in ${length}, which is ${describeRatio(closure.ratio)} and worse than ${describeRatio(limit)}`,
    {
      location: [book.grid.round(x), book.grid.round(y)],
      hint: 'Check its bearings, its distances and their unit. If the survey is no better, give it a lower "limit".',
    },
  );
}
