/** Fills the table `_border` in a bulk load. */
import type { Load } from "../../db/copy/in.js";
import { withRowIdentity } from "../../db/schema/replica-identity.js";
import type { Session } from "../../db/session.js";
import { listCount } from "../../geometry/lists.js";
import { pathLength } from "../../geometry/measures.js";
import type { Part } from "../../kernel/tiles/part.js";

/**
 * The borders of a part's features, with each other and with those of other parts.
 * Requires: ids rise with the features' numbers. Lengths of curves, and on an ellipsoid, are left to `measureBorders`.
 */
export function borderLoad(part: Part, ids: ArrayLike<number>, isEuclidean: boolean): Load {
  const { complex } = part;
  const { faces, links } = complex.parts;
  const covers = complex.covers();
  const isOn = (face: number, feature: number): boolean => {
    for (let i = covers.start[face]; i < covers.start[face + 1]; i++) if (covers.items[i] === feature) return true;
    return false;
  };
  /** The edges by the neighbour's id. Of two features of this part, the earlier has the row. */
  const bordersOf = (feature: number): Map<number, number[]> => {
    const shared = new Map<number, number[]>();
    const add = (id: number, h: number): unknown => shared.get(id)?.push(h >> 1) ?? shared.set(id, [h >> 1]);
    for (let i = links.faces.start[feature]; i < links.faces.start[feature + 1]; i++) {
      const near = links.faces.items[i];
      const here = part.othersOn(near);
      for (let k = faces.halfEdges.start[near]; k < faces.halfEdges.start[near + 1]; k++) {
        const h = faces.halfEdges.items[k];
        const far = faces.left[h ^ 1];
        if (isOn(far, feature)) continue;
        for (let j = covers.start[far]; j < covers.start[far + 1]; j++)
          if (covers.items[j] > feature && !isOn(near, covers.items[j])) add(ids[covers.items[j]], h);
        const there = part.othersOn(far);
        if (there !== here) for (const id of there) if (!here.includes(id)) add(id, h);
      }
    }
    return shared;
  };
  return {
    table: "_border",
    columns: ["feature", "neighbor", "length", "edges"],
    count: listCount(links.faces),
    write(rows, feature) {
      for (const [other, edges] of bordersOf(feature)) {
        rows.row().bigint(Math.min(ids[feature], other)).bigint(Math.max(ids[feature], other));
        rows.double(isEuclidean ? edges.reduce((sum, e) => sum + pathLength(complex.line([2 * e])), 0) : null);
        rows.bigints(edges.map((e) => Math.abs(part.directedId(2 * e))));
      }
    },
  };
}

const MEASURE = `
    UPDATE _border b SET length = m.length FROM (
      SELECT feature, neighbor, sum(_length(geom, curves)) AS length FROM _border, unnest(edges) e JOIN edge ON id = e
      WHERE length IS NULL GROUP BY 1, 2) m
    WHERE (b.feature, b.neighbor) = (m.feature, m.neighbor)`;

export const measureBorders = (session: Session): Promise<void> => withRowIdentity(session, () => session.run(MEASURE));
