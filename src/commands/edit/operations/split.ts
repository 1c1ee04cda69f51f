/** split: the line goes in as a feature would, the pieces are read off the complex, and the line is taken out again. */
import { locateInRing } from "../../../geometry/orientation.js";
import { emptyShape, type Path, type Position, pathsOf, type Shape, type ShapeType } from "../../../geometry/shape.js";
import { distanceWithin } from "../../../kernel/patch/obstacles.js";
import { ownShape } from "../../../kernel/patch/own-shape.js";
import { lineAlong } from "../../../kernel/patch/redraw.js";
import { sameLists } from "../../../kernel/patch/rows.js";
import { boxesOver, withSegmentsMet } from "../../../kernel/patch/zones.js";
import { TopostoreError } from "../../../problems/problem.js";
import type { Op } from "../../../requests/changeset.js";
import { malformed } from "../../../requests/validate.js";
import type { CoordinateFrame } from "../../../write/buffer/coordinate-frame.js";
import type { EditBuffer } from "../../../write/buffer/edit-buffer.js";
import { chooseKey, createFrom } from "../../../write/buffer/key-field.js";
import type { Identity } from "../../../write/buffer/loader.js";
import type { Neighbourhood } from "../../../write/buffer/neighbourhood.js";
import { keyRetires, requireFeature } from "../../../write/conflicts.js";
import { boundaryOf, forgetLenders, loansOff, loansOnPaths } from "../../../write/operations/lending.js";
import { extended, shortfallOf } from "./blade.js";
import { type Division, divideArea, divideLines, type Piece, rank } from "./division.js";
import { PartOff } from "./part-off.js";

type Part = NonNullable<Op<"split">["parts"]>[number];

export async function split(buffer: EditBuffer, operation: Op<"split">): Promise<void> {
  const { feature, version, line, area, side, parts = [] } = operation;
  if (side !== undefined && area === undefined)
    throw malformed('"side" is for a split by "area"', "Give both, or neither.");
  const { patch, frame } = buffer;
  const parent = await requireFeature(buffer, feature, version);
  const { shape: given } = frame.geometry(line, "line");
  if (!given?.lines.length || given.points.length + given.polygons.length > 0)
    throw malformed('"line" is not a line', "Give a LineString or a MultiLineString.");
  const drawn = await buffer.drawn(parent.id);
  const { shape } = drawn;
  const sides = ownShape(drawn) ?? emptyShape("Point");
  const partOff = area === undefined ? undefined : new PartOff(buffer, operation, parent.id, given);
  const blade = partOff?.blade ?? extended(frame, given, sides, (at) => buffer.curves.isOnCurve(at));
  const neighbourhood = await buffer.neighbourhood(withSegmentsMet(boxesOver(blade), pathsOf(sides)), [parent.id]);
  const knife = new Knife(buffer, neighbourhood, parent.id, sides.polygons.length > 0);
  const { untouched, seams, ...division } = await knife.cut(blade, !partOff && frame.hasTolerance);
  const pieces = rank(patch, partOff?.gather([...division.pieces, ...untouched]) ?? division.pieces);
  if (pieces.length < 2) throw partOff?.tooThin() ?? undivided(frame, feature, blade, sides);
  const cut = patch.featureLinks.get(knife.id);
  const [largest] = pieces;
  for (const { faces, lines } of partOff ? [] : untouched)
    Object.assign(largest, { faces: largest.faces.concat(faces), lines: largest.lines.concat(lines) });
  const outline = boundaryOf(patch, parent.id);
  const before = patch.featureLinks.get(parent.id);
  const gained = loansOff(loansOnPaths(cut.loans, seams), outline);
  const loans = [...loansOff(before.loans, seams), ...(shape?.polygons.length ? gained : [])];
  // The other parts of a collection stay with its largest piece.
  if (shape?.polygons.length) largest.lines = [...before.lines];

  const named = nameParts(buffer, feature, pieces, parts);
  for (const [piece, part] of named)
    named.set(piece, { ...part, key: await chooseKey(buffer, parent.layer ?? "", part) });
  const heir = heirOf(buffer, parent, pieces, named);
  patch.unlink(parent.id);
  // Given keys come first, so that the counter passes them all.
  const isCounted = (piece: Piece): number => Number(piece !== heir && named.get(piece)?.key === undefined);
  const ids = pieces
    .toSorted((a, b) => isCounted(a) - isCounted(b))
    .map((piece) => {
      const { id } =
        piece === heir ? keep(buffer, parent, named.get(piece)) : bear(buffer, parent, named.get(piece), shape?.type);
      for (const face of piece.faces) patch.cover(face, id, true);
      patch.featureLinks.put({ id, nodes: piece === largest ? before.nodes : [], lines: piece.lines, loans });
      return id;
    });
  if (!heir) buffer.remove(parent.id);
  forgetLenders(patch, [...seams, ...pathsOf(shape)]);
  if (knife.isAllSeam(seams)) patch.unlink(knife.id);
  else await knife.withdraw();
  buffer.remove(knife.id);
  await partOff?.confirm(ids);
}

/** The line of a split while it is in the complex. */
class Knife {
  readonly id: number;

  constructor(
    private readonly buffer: EditBuffer,
    private readonly neighbourhood: Neighbourhood,
    private readonly feature: number,
    private readonly isArea: boolean,
  ) {
    this.id = buffer.place("LineString").id;
  }

  /** A tolerance applies only to what divides the feature. So where the line's ends lie outside it makes no difference. */
  async cut(blade: Shape, snaps: boolean): Promise<Division> {
    const { patch, frame, curves, heights } = this.buffer;
    heights.offer(blade);
    const [{ shape }] = curves.admit([], [{ feature: this.id, shape: blade }]);
    const exact = await this.insert(shape, frame.minReach);
    if (!snaps) return exact;
    const seams = { ...shape, points: this.isArea ? [] : exact.seams, lines: this.isArea ? exact.seams : [] };
    const inside = ownShape({ shape: seams, loans: patch.featureLinks.get(this.id).loans }) ?? shape;
    await this.withdraw();
    if (exact.seams.length === 0) return this.insert(shape, frame.reach);
    heights.confine(inside);
    return this.insert(inside, frame.reach);
  }

  /** Whether the pieces need all of its edges and nodes, and own all of its vertices. Then taking it out changes no primitive. */
  isAllSeam(seams: readonly Path[]): boolean {
    const { patch } = this.buffer;
    const { nodes, lines, loans } = patch.featureLinks.get(this.id);
    if (!this.isArea || nodes.length + loans.length > 0) return false;
    const whole = lines.map((ids) => lineAlong(patch, ids));
    const ends = lines.flat().flatMap((id) => patch.edges.get(Math.abs(id)).origin);
    return sameLists(whole, seams) && ends.every((node) => patch.edgesAtNode.of(node).length > 2);
  }

  async withdraw(): Promise<void> {
    const { patch } = this.buffer;
    const { nodes, lines } = patch.featureLinks.get(this.id);
    const points = nodes.map((id) => patch.nodes.get(id)).map(({ x, y }) => [x, y]);
    const linework = [...points, ...lines.map((ids) => lineAlong(patch, ids))];
    patch.unlink(this.id);
    await this.neighbourhood.rebuild({ departure: { lenders: new Set([this.id]), linework } });
  }

  private async insert(shape: Shape, reach: number): Promise<Division> {
    const { patch, heights } = this.buffer;
    heights.follow((await this.neighbourhood.rebuild({ arrivals: [{ feature: this.id, shape }], reach })).moved);
    return (this.isArea ? divideArea : divideLines)(patch, this.feature, patch.featureLinks.get(this.id));
  }
}

function undivided(frame: CoordinateFrame, feature: string, blade: Shape, shape: Shape): TopostoreError {
  const short = shortfallOf(frame, blade, shape);
  if (!short)
    return refusal(feature, `the line does not divide ${feature}`, "Draw it right across, from outside to outside.");
  const aim = shape.polygons.length > 0 ? "its boundary" : "it";
  return refusal(
    feature,
    `the line does not divide ${feature}: it ends ${frame.distance(short.at, short.aim)} short of ${aim}`,
    "Draw it right across. An end is extended only by 1 cm, or by the dataset's tolerance.",
    frame.position(...short.at),
  );
}

function refusal(feature: string, message: string, hint: string, location?: Position): TopostoreError {
  return new TopostoreError("cannot-split", message, { subjects: [feature], hint, location });
}

function keep(buffer: EditBuffer, parent: Identity, part: Part | undefined): Identity {
  buffer.identities.put({
    ...parent,
    properties: buffer.layers.merge(parent.layer ?? "", parent.properties, part?.properties, true),
  });
  buffer.reshaped.add(parent.id);
  return parent;
}

function bear(buffer: EditBuffer, parent: Identity, part: Part | undefined, type: ShapeType | undefined): Identity {
  const child = createFrom(buffer, parent, part?.key?.toString(), type, part?.properties);
  buffer.lineage.push({ parent, child });
  return child;
}

/** The piece that keeps the parent's key. In a register none does. */
function heirOf(buffer: EditBuffer, parent: Identity, pieces: Piece[], named: Map<Piece, Part>): Piece | undefined {
  const claimant = pieces.find((piece) => named.get(piece)?.key?.toString() === parent.key);
  if (!buffer.layers.get(parent.layer ?? "").isRegister)
    return claimant ?? pieces.find((piece) => named.get(piece)?.key === undefined);
  if (claimant) throw keyRetires(parent, "split");
  return undefined;
}

/** Finds the piece that each part points at: the area that it is in, or the nearest line. */
function nameParts(buffer: EditBuffer, feature: string, pieces: Piece[], parts: readonly Part[]): Map<Piece, Part> {
  const { patch, frame } = buffer;
  const named = new Map<Piece, Part>();
  for (const [n, part] of parts.entries()) {
    const at = frame.point(part.at, "at");
    const holds = (face: number): boolean => {
      const sides = patch.edgesOfFace
        .of(face)
        .map((id) => patch.edges.get(id))
        .filter((edge) => edge.face[0] !== edge.face[1]);
      const places = sides.map(({ xy }) => locateInRing(xy, ...at));
      return places.includes("boundary") || places.filter((place) => place === "interior").length % 2 === 1;
    };
    const distance = (piece: Piece): number =>
      piece.faces.length > 0
        ? piece.faces.some(holds)
          ? 0
          : Infinity
        : Math.min(...piece.lines.map((ids) => distanceWithin(lineAlong(patch, ids), at, Infinity)));
    const distances = pieces.map(distance);
    const least = distances.reduce((a, b) => Math.min(a, b));
    const found = pieces.filter((_, i) => distances[i] === least && least < Infinity);
    if (found.length !== 1 || named.has(found[0])) {
      const fault =
        found.length === 0
          ? "in no piece"
          : found.length > 1
            ? "between two pieces"
            : "in the same piece as an earlier part";
      throw refusal(
        feature,
        `part ${n + 1} is ${fault} of ${feature}`,
        'Give each part an "at" inside a piece of its own.',
        frame.position(...at),
      );
    }
    named.set(found[0], part);
  }
  return named;
}
