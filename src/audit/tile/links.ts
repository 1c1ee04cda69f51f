/** Reads what each feature and each placement is made of. One that the tile does not own may have more faces and nodes. */
import type { Reader } from "./reader.js";

/** Ids, as the link tables have them. Each line is a list of directed edges. */
export interface Members {
  nodes: number[];
  lines: number[][];
  faces: number[];
  /** Set if two of its edges claim one place in a line. */
  isAmbiguous?: boolean;
}

export const NO_MEMBERS: Members = { nodes: [], lines: [], faces: [] };

export function readLinks(reader: Reader): Map<number, Members> {
  const links = new Map<number, Members>();
  const membersOf = (feature: number): Members => {
    const members = links.get(feature) ?? { nodes: [], lines: [], faces: [] };
    links.set(feature, members);
    return members;
  };
  reader.rows("featureNodes", (row) => membersOf(row.number(0)).nodes.push(row.number(1)));
  reader.rows("featureFaces", (row) => membersOf(row.number(0)).faces.push(row.number(1)));
  let last = [Number.NaN, Number.NaN, Number.NaN];
  reader.rows("featureEdges", (row) => {
    const place = [row.number(0), row.number(1), row.number(2)];
    const members = membersOf(place[0]);
    if (place[0] !== last[0] || place[1] !== last[1]) members.lines.push([]);
    else if (place[2] === last[2]) members.isAmbiguous = true;
    members.lines[members.lines.length - 1].push(row.number(3));
    last = place;
  });
  reader.rows("placementLinks", (row) => {
    if (!row.isNull(1)) membersOf(row.number(0)).nodes.push(row.number(1));
    if (row.numbers(2).length > 0) membersOf(row.number(0)).lines.push(row.numbers(2));
  });
  return links;
}
