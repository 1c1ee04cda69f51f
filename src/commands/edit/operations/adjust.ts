/**
 * adjust: many corners move at once. All sides are found before anything moves, and all shapes are replaced together,
 * so a corner may take the place of another, and nothing need be valid in between.
 */

import { distance } from "../../../geometry/curves/segment.js";
import { append } from "../../../geometry/multimap.js";
import type { Position, Shape } from "../../../geometry/shape.js";
import { ownShape } from "../../../kernel/patch/own-shape.js";
import { sameNumbers } from "../../../kernel/patch/rows.js";
import { type Shift, type ShiftedSide, shiftedShape } from "../../../kernel/patch/shift.js";
import { Trail } from "../../../kernel/patch/trail.js";
import { boxesOver } from "../../../kernel/patch/zones.js";
import { type Problem, TopostoreError } from "../../../problems/problem.js";
import type { Op } from "../../../requests/changeset.js";
import type { EditBuffer } from "../../../write/buffer/edit-buffer.js";
import type { Neighbourhood } from "../../../write/buffer/neighbourhood.js";
import { featuresAround } from "../../../write/operations/free-features.js";
import { loansOff } from "../../../write/operations/lending.js";
import { type Incoming, replaceShapes } from "../../../write/operations/replace.js";
import type { Involved } from "../../../write/storage/writer.js";
import { CornerSearch, type Match, type Row, rowsOf, searchDistance } from "./adjust-corners.js";
import { faultAfter } from "./move-checks.js";
import { noteLeftBehind, sideOf } from "./sides.js";

type Labelled = Shift & Pick<Row, "label">;

export async function adjust(buffer: EditBuffer, operation: Op<"adjust">): Promise<void> {
  const rows = await rowsOf(buffer, operation);
  const search = new CornerSearch(buffer, operation, rows);
  const neighbourhood = await buffer.neighbourhood(search.boxes);
  const matches = search.matchesIn(await neighbourhood.view());
  const moving = matches.filter(({ row, corner }) => !sameNumbers(row.to, corner.at));
  const shifts = [...(await shiftsOf(buffer, neighbourhood, moving)), ...rows.flatMap(shiftOfMark)];
  for (const shift of shifts) noteLeftBehind(buffer, shift);
  const arrivals = [...byFeature(shifts)].flatMap(([id, own]) => arrivalOf(buffer, id, own));
  const ids = arrivals.map(({ feature }) => feature);
  if (ids.length > 0) await replaceShapes(buffer, ids, arrivals, { isRestored: true });
  for (const { feature, shape } of arrivals) {
    buffer.reshaped.add(feature);
    if (shape.polygons.length > 0) buffer.measured.add(feature);
  }
}

/** What a free dataset must structure for it. */
export async function involvedInAdjustment(buffer: EditBuffer, operation: Op<"adjust">): Promise<Involved> {
  const rows = await rowsOf(buffer, operation);
  const places = rows.map(({ from }) => from);
  return {
    features: await featuresAround(buffer, places, searchDistance(buffer, operation)),
    exact: rows.map(({ to }) => to),
  };
}

async function shiftsOf(buffer: EditBuffer, neighbourhood: Neighbourhood, matches: Match[]): Promise<Labelled[]> {
  const { patch } = buffer;
  const features = [...new Set(matches.flatMap(({ corner }) => [...corner.features]))];
  await buffer.loader.loadShapes(features);
  // With the features in view, no side needs a load of its own.
  await neighbourhood.include(features.flatMap((id) => boxesOver(patch.shapes.get(id).shape)));
  await neighbourhood.view();
  const byPlace = new Map(matches.map((match) => [String(match.corner.at), match]));
  const shifts: Labelled[] = [];
  for (const { row, corner } of matches) {
    const sides: ShiftedSide[] = [];
    for (const [edge, offset] of corner.exits) {
      const trail = new Trail(patch, edge, offset, corner.holds);
      const alongWith = (at: Position): Position | undefined => {
        const other = byPlace.get(String(at));
        return other && trail.users.some((id) => other.corner.features.has(id)) ? other.row.to : undefined;
      };
      sides.push(await sideOf(buffer, neighbourhood, trail, { to: row.to, subject: row.label, alongWith }));
    }
    shifts.push({ label: row.label, features: corner.features, from: corner.at, to: row.to, sides });
  }
  return shifts;
}

const shiftOfMark = ({ label, mark, from, to }: Row): Labelled[] =>
  mark && !sameNumbers(from, to) ? [{ label, features: new Set([mark]), from, to, sides: [] }] : [];

function byFeature(shifts: Labelled[]): Map<number, Labelled[]> {
  const groups = new Map<number, Labelled[]>();
  for (const shift of shifts) for (const id of shift.features) append(groups, id, shift);
  return groups;
}

/** The feature's new shape. The vertices that hold its sides are its own from now on. */
function arrivalOf(buffer: EditBuffer, id: number, shifts: Labelled[]): Incoming[] {
  const old = buffer.withHeightsAndCurves(id);
  if (!old) return [];
  const { patch } = buffer;
  const isOwn = ({ edges }: ShiftedSide): boolean => patch.usersOf(patch.edges.get(Math.abs(edges[0]))).includes(id);
  const sides = shifts.flatMap((shift) => shift.sides).filter(isOwn);
  const sections = [...(old.sections ?? []), ...sides.flatMap((side) => side.sections ?? [])];
  const source: Shape = { ...shiftedShape(old, shifts), sections: sections.length > 0 ? sections : undefined };
  const fault = faultAfter(buffer, id, old, source);
  if (fault) throw blamed(buffer, fault, shifts);
  const redrawn = [...shifts.map(({ to }) => to), ...sides.flatMap((side) => [side.old, side.fresh])];
  const loans = loansOff(patch.featureLinks.get(id).loans, redrawn);
  return [{ feature: id, shape: ownShape({ shape: source, loans }) ?? source, source, loans: [] }];
}

/** Names the row that moves a corner of the feature farthest. */
function blamed({ frame }: EditBuffer, fault: Problem, shifts: Labelled[]): TopostoreError {
  const [{ label, to }] = shifts.toSorted((a, b) => distance(b.from, b.to) - distance(a.from, a.to));
  return new TopostoreError(fault.code, `${label}: ${fault.message}`, {
    ...fault,
    location: fault.location ?? frame.position(...to),
    hint: "Of its corners, this one moves farthest. Check the new coordinates.",
  });
}
