/** Fills the table `_border` in a bulk load. */
import type { Load } from "../db/copy/in.js";
import { FloatList, IntList, listCount } from "../geometry/lists.js";
import type { Part } from "../kernel/tiles/part.js";

/**
 * The borders of a part's features, with each other and with those of other parts.
 * Requires: ids rise with the features' numbers. Lengths of curves, and on an ellipsoid, are left to the server.
 */
export function borderLoad(part: Part, ids: ArrayLike<number>, isEuclidean: boolean): Load {
  const { complex } = part;
  const { faces, links } = complex.parts;
  const covers = complex.covers();
  const isOn = (face: number, feature: number): boolean => {
    for (let i = covers.start[face]; i < covers.start[face + 1]; i++) if (covers.items[i] === feature) return true;
    return false;
  };
  /** For one feature at a time: each edge that it shares, and the neighbour's id. Of two features of this part, the earlier has the row. */
  const [edges, neighbours] = [new IntList(), new FloatList()];
  const add = (h: number, id: number): void => {
    edges.push(h >> 1);
    neighbours.push(id);
  };
  function gather(feature: number): void {
    edges.length = neighbours.length = 0;
    for (let i = links.faces.start[feature]; i < links.faces.start[feature + 1]; i++) {
      const near = links.faces.items[i];
      const here = part.othersOn(near);
      for (let k = faces.halfEdges.start[near]; k < faces.halfEdges.start[near + 1]; k++) {
        const h = faces.halfEdges.items[k];
        const far = faces.left[h ^ 1];
        if (isOn(far, feature)) continue;
        for (let j = covers.start[far]; j < covers.start[far + 1]; j++)
          if (covers.items[j] > feature && !isOn(near, covers.items[j])) add(h, ids[covers.items[j]]);
        const there = part.othersOn(far);
        if (there !== here) for (const id of there) if (!here.includes(id)) add(h, id);
      }
    }
  }
  return {
    table: "_border",
    columns: ["feature", "neighbor", "length", "edges"],
    count: listCount(links.faces),
    write(rows, feature) {
      gather(feature);
      const order = inOrder(neighbours);
      for (let i = 0; i < order.length; ) {
        const other = neighbours.data[order[i]];
        const shared: number[] = [];
        let length = 0;
        for (; i < order.length && neighbours.data[order[i]] === other; i++) {
          shared.push(Math.abs(part.directedId(2 * edges.data[order[i]])));
          length += complex.length(edges.data[order[i]]);
        }
        rows.row().bigint(Math.min(ids[feature], other)).bigint(Math.max(ids[feature], other));
        rows.double(isEuclidean ? length : null).bigints(shared);
      }
    },
  };
}

/** The places of some values, from the least. */
function inOrder({ data, length }: FloatList): number[] {
  const order: number[] = [];
  let isSorted = true;
  for (let i = 0; i < length; i++) isSorted = order.push(i) === 1 || (isSorted && data[i - 1] <= data[i]);
  return isSorted ? order : order.sort((a, b) => data[a] - data[b]);
}
