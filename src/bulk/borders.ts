import type { Load, RowWriter } from "../db/copy/in.js";
import { FloatList, IntList, type Lists, listCount } from "../geometry/lists.js";
import type { Part } from "../kernel/tiles/part.js";

/** The rows of `_border` for a part's features, with each other and with those of other parts. Of two of its own, the earlier has the row. */
export class BorderLoad implements Load {
  readonly table = "_border";
  readonly columns = ["feature", "neighbor", "length", "edges"];
  readonly count: number;
  /** For one feature at a time: each edge that it shares, and the neighbour's id. */
  private readonly edges = new IntList();
  private readonly neighbours = new FloatList();

  /** Requires: `ids` rise. Lengths of curves, and on an ellipsoid, are left to the server. */
  constructor(
    private readonly part: Part,
    private readonly covers: Lists,
    private readonly ids: Float64Array,
    private readonly isEuclidean: boolean,
  ) {
    this.count = listCount(part.complex.parts.links.faces);
  }

  write(rows: RowWriter, feature: number): void {
    const { part, edges, neighbours } = this;
    const id = this.ids[feature];
    this.gather(feature);
    const order = inOrder(neighbours);
    for (let i = 0; i < order.length; ) {
      const other = neighbours.data[order[i]];
      const shared: number[] = [];
      let length = 0;
      for (; i < order.length && neighbours.data[order[i]] === other; i++) {
        shared.push(Math.abs(part.directedId(2 * edges.data[order[i]])));
        length += part.complex.length(edges.data[order[i]]);
      }
      rows.row().bigint(Math.min(id, other)).bigint(Math.max(id, other));
      rows.double(this.isEuclidean ? length : null).bigints(shared);
    }
  }

  private gather(feature: number): void {
    const { part, covers } = this;
    const { faces, links } = part.complex.parts;
    this.edges.length = this.neighbours.length = 0;
    for (let i = links.faces.start[feature]; i < links.faces.start[feature + 1]; i++) {
      const near = links.faces.items[i];
      const here = part.othersOn(near);
      for (let k = faces.halfEdges.start[near]; k < faces.halfEdges.start[near + 1]; k++) {
        const h = faces.halfEdges.items[k];
        const far = faces.left[h ^ 1];
        if (this.isOn(far, feature)) continue;
        for (let j = covers.start[far]; j < covers.start[far + 1]; j++)
          if (covers.items[j] > feature && !this.isOn(near, covers.items[j])) this.add(h, this.ids[covers.items[j]]);
        const there = part.othersOn(far);
        if (there !== here) for (const id of there) if (!here.includes(id)) this.add(h, id);
      }
    }
  }

  private add(halfEdge: number, neighbour: number): void {
    this.edges.push(halfEdge >> 1);
    this.neighbours.push(neighbour);
  }

  private isOn(face: number, feature: number): boolean {
    const { start, items } = this.covers;
    for (let i = start[face]; i < start[face + 1]; i++) if (items[i] === feature) return true;
    return false;
  }
}

/** The places of some values, from the least. */
function inOrder({ data, length }: FloatList): number[] {
  const order: number[] = [];
  for (let i = 0; i < length; i++) order.push(i);
  // Most parcels have two later neighbours, and a call of `sort` would take longer than their rows.
  if (length <= 2) return length === 2 && data[0] > data[1] ? order.reverse() : order;
  return order.sort((a, b) => data[a] - data[b]);
}
