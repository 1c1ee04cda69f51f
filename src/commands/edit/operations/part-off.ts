/** The line of a split that cuts off a given area, and the two pieces that it leaves. */
import { areaOf } from "../../../geometry/curves/area.js";
import { samePlace } from "../../../geometry/curves/segment.js";
import { lineShape, positions, type Shape } from "../../../geometry/shape.js";
import { AREA_UNITS, readSize } from "../../../geometry/survey/notation.js";
import { type Cut, offsetFrom, Partition } from "../../../geometry/survey/part-off.js";
import { bendsOf } from "../../../kernel/patch/bends.js";
import { ownShape } from "../../../kernel/patch/own-shape.js";
import { TopostoreError } from "../../../problems/problem.js";
import { measure, unitOfMeasures } from "../../../problems/wording.js";
import type { Op } from "../../../requests/changeset.js";
import { malformed } from "../../../requests/validate.js";
import type { CoordinateFrame } from "../../../write/buffer/coordinate-frame.js";
import type { EditBuffer } from "../../../write/buffer/edit-buffer.js";
import type { Piece } from "./division.js";

/** In square metres: by how much the piece may miss its area, and by how much without a try for a better cut. */
const [MOST_MISS, GOOD_MISS] = [0.01, 0.001];

export class PartOff {
  /** In cells. The area that is cut off lies on its left. */
  readonly blade: Shape;
  private readonly wanted: number;

  /** Requires: the feature is drawn, and the operation has an `area`. `line` is in cells. */
  constructor(
    private readonly buffer: EditBuffer,
    private readonly operation: Op<"split">,
    id: number,
    line: Shape,
  ) {
    const { frame, patch } = buffer;
    const own = ownShape({ shape: buffer.withHeightsAndCurves(id), loans: patch.featureLinks.get(id).loans });
    if (!own?.polygons.length) throw this.refusal(`${operation.feature} has no area`, 'Leave "area" out.');
    const partition = new Partition(frame.shapeToWorld(own), frame.book);
    buffer.measured.add(id);
    this.wanted = this.readArea(partition.area);
    const along = directionOf(frame, line);
    const [least, most] = partition.spanAcross(along);
    const side = operation.side ?? (least + most > 1e-6 * (most - least) ? "right" : "left");
    const margin = 8 * frame.grid.fromCells(frame.slack);
    const leaving: Cut = side === "left" ? along : [along[1], along[0]];
    const cut = partition.cutOff(this.wanted, leaving, margin, GOOD_MISS / this.squareMetres);
    this.blade = frame.shapeToCells(lineShape(cut.flat()));
  }

  /** What is cut off, and the rest. Either may be in several parts. */
  gather(pieces: readonly Piece[]): Piece[] {
    const { patch } = this.buffer;
    const cut = positions(this.blade.lines[0]) as Cut;
    const isLeft = ({ faces: [face] }: Piece): boolean => {
      const vertices = patch.edgesOfFace.of(face).flatMap((id) => positions(patch.edges.get(id).xy));
      return vertices.reduce((sum, at) => sum + offsetFrom(cut, at), 0) > 0;
    };
    return [pieces.filter(isLeft), pieces.filter((piece) => !isLeft(piece))]
      .filter(({ length }) => length > 0)
      .map((all) => ({
        faces: all.flatMap(({ faces }) => faces),
        lines: [],
        size: all.reduce((sum, { size }) => sum + size, 0),
      }));
  }

  /** Measures the pieces as they will be stored. */
  async confirm(ids: readonly number[]): Promise<void> {
    const { buffer } = this;
    const { frame } = buffer;
    await buffer.redraw();
    const shapes = ids.flatMap((id) => buffer.withHeightsAndCurves(id) ?? []);
    const misses = shapes.map((shape) => Math.abs(areaOf(frame.shapeToWorld(shape), frame.book) - this.wanted));
    for (const id of ids) buffer.measured.add(id);
    if (Math.min(...misses) * this.squareMetres <= MOST_MISS) return;
    throw this.refusal(
      `the best cut through ${this.operation.feature} misses the area by ${this.inWords(Math.min(...misses))}`,
      "The dataset's resolution is too coarse for it, or the cut runs through a corner. Split it by a line.",
    );
  }

  tooThin(): TopostoreError {
    const message = `to cut ${this.inWords(this.wanted)} off ${this.operation.feature} would leave a piece without width`;
    return this.refusal(message, "Check the area and its unit.");
  }

  /** Of one unit of the dataset's areas. */
  private get squareMetres(): number {
    const { book, crs } = this.buffer.frame;
    return book.isGeographic ? 1 : (crs.definition?.unit ?? 1) ** 2;
  }

  private readArea(whole: number): number {
    const { area = 0, feature } = this.operation;
    const size = readSize(area, AREA_UNITS, this.squareMetres);
    const hint = `Give a number above 0, with one of ${Object.keys(AREA_UNITS).join(", ")} if need be.`;
    if (size === undefined) throw malformed(`${JSON.stringify(area).slice(0, 60)} is no area`, hint);
    const wanted = size / this.squareMetres;
    if (wanted < whole) return wanted;
    throw this.refusal(
      `${feature} has ${this.inWords(whole)}, so ${this.inWords(wanted)} cannot be cut off it`,
      "Give less than the whole.",
    );
  }

  private inWords(area: number): string {
    return measure(area, 2, unitOfMeasures(this.buffer.frame.crs.definition));
  }

  private refusal(message: string, hint: string): TopostoreError {
    return new TopostoreError("cannot-split", message, { subjects: [this.operation.feature], hint });
  }
}

/** From the start of a straight line to its end, in the dataset's coordinates. */
function directionOf(frame: CoordinateFrame, { lines, sections }: Shape): Cut {
  const [line] = lines;
  const isGeodesic = sections?.length === 1 && sections[0].curve.interpolation === "geodesic";
  const isStraight = isGeodesic || bendsOf(line, frame.drift).length === 0;
  if (lines.length > 1 || !isStraight || samePlace(line, line.slice(-2)))
    throw malformed("the line is not straight, so no cut is parallel to it", "Give it just two different points.");
  return [frame.position(line[0], line[1]), frame.position(line[line.length - 2], line[line.length - 1])];
}
