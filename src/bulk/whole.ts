/** The complex of some shapes as one object, for an export or a repair. */
import type { Shape } from "../geometry/shape.js";
import type { Complex } from "../kernel/planar/complex.js";
import { findInvalidity } from "../kernel/planar/validity.js";
import { INVALID, Lot, VALID } from "../kernel/tiles/lot.js";
import { Crew } from "./crew.js";
import { Lots } from "./lots.js";
import { type Building, Structure } from "./structure.js";

const LOT_VERTICES = 2 ** 17;

/** Takes shapes one by one, and keeps them on the spool. Feature f of the complex is the one that f others came before. */
export class WholeComplex {
  count = 0;
  private readonly lots = new Lots();
  private open = new Lot();

  add(shape: Shape | null, mayBeInvalid: boolean): void {
    const { shapes } = this.open;
    shapes.add(shape);
    this.open.describe(++this.count, mayBeInvalid && findInvalidity(shapes, shapes.length - 1) ? INVALID : VALID);
    if (shapes.vertexCount + shapes.length >= LOT_VERTICES) this.endLot();
  }

  async build(profile: string, building: Pick<Building, "book" | "curves">): Promise<Complex> {
    this.endLot();
    const crew = new Crew();
    const settings = { profile, tolerance: 0 };
    const structure = await Structure.build(this.lots, { ...building, settings, crew }).finally(() => crew.dismiss());
    try {
      return structure.assemble(this.count, this.lots.sample.total);
    } finally {
      structure.close();
    }
  }

  /** Once it is built: each shape again, with its number. */
  *shapes(): Generator<[number, Shape | null]> {
    for (const { ids, shapes } of this.lots)
      for (let s = 0; s < shapes.length; s++) yield [ids.data[s] - 1, shapes.get(s)];
  }

  close(): void {
    this.lots.close();
  }

  private endLot(): void {
    this.lots.add(this.open);
    this.open = new Lot();
  }
}
