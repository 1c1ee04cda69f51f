/** Takes back what cleanings have done for the sake of shapes that have changed since. */
import { toGeoJson } from "../../geometry/geojson.js";
import type { Path } from "../../geometry/shape.js";
import { reversed } from "../../kernel/patch/rows.js";
import type { EditBuffer } from "../buffer/edit-buffer.js";
import { update } from "../operations/features.js";
import { replaceShapes } from "../operations/replace.js";
import { toggleFaces } from "./areas.js";
import { chooseHeirs, type Piece } from "./heirs.js";
import { indexOfVertex } from "./lines.js";

/** Without a cleaning to follow, no overlap may be made and no gap opened: only free ground goes back, and only claimed ground is given up. */
export class Reopening {
  /** `changed` are the features that have new shapes. */
  constructor(
    private readonly layer: string,
    private readonly changed: Set<number>,
    private readonly cleansAgain: boolean,
  ) {}

  /** Requires: the newest pieces come first. */
  async run(buffer: EditBuffer, pieces: Piece[]): Promise<void> {
    await buffer.loader.load({ shapes: [...new Set(pieces.flatMap(({ heirs }) => heirs))] });
    const areas = pieces.filter(({ shape, heirs }) => shape.polygons.length > 0 && heirs.length > 0);
    if (areas.length > 0) await this.reopenAreas(buffer, areas);
    const ends = this.cleansAgain ? pieces.filter(({ shape }) => shape.lines.length > 0) : [];
    for (const piece of ends) for (const heir of piece.heirs) await restoreEnd(buffer, piece, heir);
    buffer.isAbandoned = buffer.reshaped.size === 0;
  }

  /** Each piece is placed for a while, so that it has faces of its own. */
  private async reopenAreas(buffer: EditBuffer, pieces: Piece[]): Promise<void> {
    const placed = pieces.map(({ shape }) => ({ feature: buffer.place(shape.type).id, shape }));
    const holders = placed.map(({ feature }) => feature);
    await replaceShapes(buffer, [], placed, { isRestored: true });
    await buffer.redraw();
    const facesOf = (i: number): number[] => buffer.patch.facesOfFeature.of(holders[i]);
    const losses = new Map(pieces.flatMap((piece, i) => (piece.isGain ? [] : [[piece, facesOf(i)] as const])));
    await buffer.loader.load({ faces: [...losses.values()].flat() });
    const chosen = chooseHeirs(buffer.patch, losses);
    for (const [i, piece] of pieces.entries())
      for (const heir of piece.heirs.filter((id) => piece.isGain || id === chosen.get(piece))) {
        const due = facesOf(i).filter((face) => this.isDue(piece, heir, this.ownersOf(buffer, face)));
        if (due.length === 0) continue;
        offerValues(buffer, piece);
        await toggleFaces(buffer, new Map([[heir, due]]), [holders[i]]);
      }
    await replaceShapes(buffer, holders, []);
    for (const id of holders) buffer.remove(id);
    await buffer.redraw();
  }

  /** An edit may have built on a filled gap, so a feature that is not intact gives up only what a new shape covers. */
  private isDue({ isGain, isIntact, heirs }: Piece, heir: number, owners: number[]): boolean {
    if (!isGain) return this.cleansAgain ? !owners.some((id) => heirs.includes(id)) : owners.length === 0;
    return owners.includes(heir) && ((this.cleansAgain && isIntact) || owners.some((id) => this.changed.has(id)));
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
async function restoreEnd(buffer: EditBuffer, piece: Piece, heir: number): Promise<void> {
  const [{ shape }, [stretch]] = [await buffer.drawn(heir), piece.shape.lines];
  const lines = shape?.lines.map((line) => withOldEnd(line, stretch, piece.isGain)) ?? [];
  if (!shape || lines.every((line, part) => line === shape.lines[part])) return;
  const [feature, geometry] = [buffer.nameOf(heir) ?? "", buffer.frame.shapeToWorld({ ...shape, lines })];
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
