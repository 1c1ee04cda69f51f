import { ByteWriter } from "../../geometry/byte-writer.js";
import { type Grid, UNIT_GRID } from "../../geometry/grid.js";
import { FloatList, IntList } from "../../geometry/lists.js";
import { type PackedShapes, ShapeList } from "../../geometry/shape-list.js";
import { describePaths, type Snapped, snapShapes } from "../planar/arrange.js";
import { toLinework } from "../planar/linework.js";

/** What the kernel must know of a feature beside its shape. A PIECE is what a tile has of a feature on the seam. */
export const [VALID, INVALID, PIECE] = [0, 1, 2];

/** Shapes that have been snapped or bent to curves, in cells. */
export interface SnappedLines<Shapes = ShapeList> {
  lines: Shapes;
  /** For each feature one path, of the vertices that are its own. */
  own: Shapes;
}

/** A lot as plain data, which can go to another thread or to disk. */
export interface PackedLot {
  ids: Float64Array;
  states: Int32Array;
  shapes: PackedShapes;
  snapped: SnappedLines<PackedShapes> | undefined;
  values: Uint8Array;
  valueEnds: Int32Array;
}

/** Some features, in the order of their ids, with no object for each. */
export class Lot {
  readonly ids = new FloatList();
  readonly states = new IntList();
  /** Bytes for each feature, which the kernel only carries along. */
  private readonly values = new ByteWriter();
  private readonly valueEnds = new IntList();

  constructor(
    readonly shapes = new ShapeList(),
    public snapped?: SnappedLines,
  ) {}

  static unpack({ ids, states, shapes, snapped, values, valueEnds }: PackedLot): Lot {
    const lists = snapped && { lines: ShapeList.unpack(snapped.lines), own: ShapeList.unpack(snapped.own) };
    const lot = new Lot(ShapeList.unpack(shapes), lists);
    lot.ids.adopt(ids);
    lot.states.adopt(states);
    lot.values.append(values);
    lot.valueEnds.adopt(valueEnds);
    return lot;
  }

  /** One of all, in turn. */
  static join(parts: readonly PackedLot[]): Lot {
    const [whole = new Lot(), ...others] = parts.map(Lot.unpack);
    whole.shapes.xy.reserve(others.reduce((sum, { shapes }) => sum + shapes.xy.length, 0));
    for (const part of others) for (let f = 0; f < part.length; f++) whole.copy(part, f);
    return whole;
  }

  get length(): number {
    return this.ids.length;
  }

  /** The paths that the kernel takes. */
  get lines(): ShapeList {
    return this.snapped?.lines ?? this.shapes;
  }

  /** One without features, that can take those of this one. */
  emptied(): Lot {
    return new Lot(undefined, this.snapped && { lines: new ShapeList(), own: new ShapeList() });
  }

  pack(): PackedLot {
    const { ids, states, shapes, snapped, values, valueEnds } = this;
    return {
      ids: ids.view(),
      states: states.view(),
      shapes: shapes.pack(),
      snapped: snapped && { lines: snapped.lines.pack(), own: snapped.own.pack() },
      values: values.written(),
      valueEnds: valueEnds.view(),
    };
  }

  /** Without the coordinates, which a complex has in their place, unless heights are to be taken from them. */
  packLightly(): PackedLot {
    const packed = this.pack();
    const light = (shapes: PackedShapes): PackedShapes => ({ ...shapes, xy: new Float64Array(0) });
    const { shapes, snapped } = packed;
    return {
      ...packed,
      shapes: this.shapes.hasOrdinates ? shapes : light(shapes),
      snapped: snapped && { lines: light(snapped.lines), own: light(snapped.own) },
    };
  }

  /** Says what the next of the shapes is. */
  describe(id: number, state: number, values?: Uint8Array): void {
    this.ids.push(id);
    this.states.push(state);
    if (values) this.values.append(values);
    this.valueEnds.push(this.values.length);
  }

  valuesOf(f: number): Buffer {
    return this.values.bytes.subarray(f === 0 ? 0 : this.valueEnds.data[f - 1], this.valueEnds.data[f]);
  }

  copy(other: Lot, f: number): void {
    this.shapes.copy(other.shapes, f);
    if (this.snapped && other.snapped) {
      this.snapped.lines.copy(other.snapped.lines, f);
      this.snapped.own.copy(other.snapped.own, f);
    }
    this.describe(other.ids.data[f], other.states.data[f], other.valuesOf(f));
  }

  /** Makes a piece of the paths that `lines` has gained since its last shape. */
  endPiece(id: number): void {
    for (const list of [this.shapes, ...Object.values(this.snapped ?? {})]) list.endShape(null);
    this.describe(id, PIECE);
  }

  invalid(): Set<number> {
    const found = new Set<number>();
    for (let f = 0; f < this.length; f++) if (this.states.data[f] === INVALID) found.add(f);
    return found;
  }

  toSnapped(grid: Grid): Snapped {
    const { shapes, snapped } = this;
    if (!snapped) return snapShapes(shapes, { grid, invalid: this.invalid() });
    const { lines, own } = snapped;
    const { vertices, paths } = toLinework(lines, UNIT_GRID);
    // Snapping may turn a thin ring over, so each has the sense that it came with.
    const given = describePaths(shapes, this.invalid()).sense;
    const sense = new Int8Array(lines.role.length);
    const first = shapes.firstPath.data;
    for (let f = 0; f < this.length; f++) sense.set(given.subarray(first[f], first[f + 1]), lines.firstPath.data[f]);
    return {
      vertices,
      paths,
      roles: { featureCount: this.length, role: lines.role.view(), owner: lines.owners(), sense },
      own: { start: own.firstPath.view().map((p) => own.firstVertex.data[p]), items: vertices.addAll(own.xy.view()) },
    };
  }
}
