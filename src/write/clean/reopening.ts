/** Takes back what cleanings have done for the sake of shapes that have changed since. */
import type { Section } from "../../geometry/curves/segment.js";
import { toGeoJson } from "../../geometry/geojson.js";
import type { Path, Shape } from "../../geometry/shape.js";
import { reversed } from "../../kernel/patch/rows.js";
import type { EditBuffer } from "../buffer/edit-buffer.js";
import { update } from "../operations/features.js";
import { replaceShapes } from "../operations/replace.js";
import { toggleFaces } from "./areas.js";
import { indexOfVertex } from "./lines.js";

/** A polygon that a feature has lost or gained, or the stretch from a line's end to where that was. Shapes are in cells. */
export interface Piece {
  feature: number;
  isGain: boolean;
  shape: Shape;
  /** The feature before it lost the piece, if it had heights or measures, and its curves then. */
  raised: Shape | null;
  sections: Section[] | undefined;
  /** Set if an edit has reshaped the feature there since. That edit stands. */
  isEdited: boolean;
}

/** Without a cleaning to follow, no overlap may be made and no gap opened: only free ground goes back, and only claimed ground is given up. */
export class Reopening {
  /** `changed` are the features of the layer that have new shapes. */
  constructor(
    private readonly layer: string,
    private readonly changed: Set<number>,
    private readonly cleansAgain: boolean,
  ) {}

  /** Returns the pieces that are free, but do not go back because of an edit. Requires: the newest come first. */
  async run(buffer: EditBuffer, pieces: Piece[]): Promise<Piece[]> {
    await buffer.loader.load({ shapes: pieces.map(({ feature }) => feature) });
    const areas = pieces.filter(({ shape }) => shape.polygons.length > 0);
    const withheld = areas.length > 0 ? await this.reopenAreas(buffer, areas) : [];
    for (const piece of pieces) if (this.cleansAgain && piece.shape.lines.length > 0) await restoreEnd(buffer, piece);
    buffer.isAbandoned = buffer.reshaped.size === 0;
    return withheld;
  }

  /** Each piece is placed for a while, so that it has faces of its own. */
  private async reopenAreas(buffer: EditBuffer, pieces: Piece[]): Promise<Piece[]> {
    const placed = pieces.map(({ shape }) => ({ feature: buffer.place(shape.type).id, shape }));
    const ids = placed.map(({ feature }) => feature);
    await replaceShapes(buffer, [], placed, { isRestored: true });
    await buffer.redraw();
    const withheld: Piece[] = [];
    for (const [i, piece] of pieces.entries()) {
      const faces = buffer.patch.facesOfFeature.of(ids[i]);
      if (!piece.isEdited) await this.reopen(buffer, piece, faces);
      else if (!piece.isGain && faces.some((face) => this.ownersOf(buffer, face).length === 0)) withheld.push(piece);
    }
    await replaceShapes(buffer, ids, []);
    for (const id of ids) buffer.remove(id);
    await buffer.redraw();
    return withheld;
  }

  private async reopen(buffer: EditBuffer, piece: Piece, faces: number[]): Promise<void> {
    const due = faces.filter((face) => this.isDue(piece, this.ownersOf(buffer, face)));
    if (due.length === 0) return;
    offerValues(buffer, piece);
    await toggleFaces(buffer, new Map([[piece.feature, due]]));
    if (this.cleansAgain) this.changed.add(piece.feature);
  }

  private isDue({ feature, isGain }: Piece, owners: number[]): boolean {
    const isChanged = (id: number): boolean => this.changed.has(id);
    if (owners.includes(feature) !== isGain) return false;
    if (isGain) return this.cleansAgain || owners.some(isChanged);
    return this.cleansAgain ? owners.every(isChanged) : owners.length === 0;
  }

  private ownersOf({ patch, identities }: EditBuffer, face: number): number[] {
    return patch.faces.get(face).features.filter((id) => identities.get(id).layer === this.layer);
  }
}

function offerValues({ heights, curves }: EditBuffer, { raised, sections }: Piece): void {
  heights.offer(raised);
  curves.offer(sections);
}

/** A line that no longer ends where the cleaning left it stays as it is. */
async function restoreEnd(buffer: EditBuffer, piece: Piece): Promise<void> {
  const [{ shape }, [stretch]] = [await buffer.drawn(piece.feature), piece.shape.lines];
  const lines = shape?.lines.map((line) => withOldEnd(line, stretch, piece.isGain)) ?? [];
  if (!shape || lines.every((line, part) => line === shape.lines[part])) return;
  const [feature, geometry] = [buffer.nameOf(piece.feature) ?? "", buffer.frame.shapeToWorld({ ...shape, lines })];
  await buffer.lookUp([feature]);
  offerValues(buffer, piece);
  await update(buffer, { op: "update", feature, geometry: toGeoJson(geometry) });
  await buffer.redraw();
}

function withOldEnd(line: Path, stretch: Path, isGain: boolean): Path {
  for (const turn of [(xy: Path): Path => xy, reversed]) {
    const xy = turn(line);
    if (indexOfVertex(xy, stretch) !== 0) continue;
    if (!isGain) return turn([...reversed(stretch), ...xy.slice(2)]);
    const stop = indexOfVertex(xy, stretch.slice(-2));
    if (stop > 0 && stop < xy.length - 2) return turn(xy.slice(stop));
  }
  return line;
}
