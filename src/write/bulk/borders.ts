/** Fills the table `_border` for a whole complex. */
import type { Load } from "../../db/copy/in.js";
import { withRowIdentity } from "../../db/schema/replica-identity.js";
import type { Session } from "../../db/session.js";
import { groupBy, listCount } from "../../geometry/lists.js";
import { pathLength } from "../../geometry/measures.js";
import type { Complex } from "../../kernel/planar/complex.js";

/** Requires: ids rise with the features' numbers. Lengths of curves, and on an ellipsoid, are left to `measureBorders`. */
export function borderLoad(
  complex: Complex,
  featureId: (feature: number) => number,
  lastEdge: number,
  isEuclidean: boolean,
): Load {
  const { faces, links } = complex.parts;
  const count = listCount(links.faces);
  const owners = new Int32Array(links.faces.items.length);
  for (let f = 0; f < count; f++) owners.fill(f, links.faces.start[f], links.faces.start[f + 1]);
  const covers = groupBy(links.faces.items, faces.count, owners);
  const isOn = (face: number, feature: number): boolean => {
    for (let i = covers.start[face]; i < covers.start[face + 1]; i++) if (covers.items[i] === feature) return true;
    return false;
  };
  const later = (feature: number): Map<number, number[]> => {
    const shared = new Map<number, number[]>();
    for (let i = links.faces.start[feature]; i < links.faces.start[feature + 1]; i++) {
      const near = links.faces.items[i];
      for (let k = faces.halfEdges.start[near]; k < faces.halfEdges.start[near + 1]; k++) {
        const h = faces.halfEdges.items[k];
        const far = faces.left[h ^ 1];
        for (let j = isOn(far, feature) ? covers.start[far + 1] : covers.start[far]; j < covers.start[far + 1]; j++) {
          const other = covers.items[j];
          if (other > feature && !isOn(near, other)) shared.get(other)?.push(h >> 1) ?? shared.set(other, [h >> 1]);
        }
      }
    }
    return shared;
  };
  return {
    table: "_border",
    columns: ["feature", "neighbor", "length", "edges"],
    count,
    write(rows, feature) {
      for (const [other, edges] of later(feature)) {
        rows.row().bigint(featureId(feature)).bigint(featureId(other));
        rows.double(isEuclidean ? edges.reduce((sum, e) => sum + pathLength(complex.line([2 * e])), 0) : null);
        rows.bigints(edges.map((e) => lastEdge + e + 1));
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
