/** Checks the stored borders of the tile's own features with the features that have higher ids. */
import type { Members } from "./links.js";
import type { Network } from "./network.js";
import type { Reader } from "./reader.js";
import type { Regions } from "./regions.js";

/** A sum of lengths depends on its order, in the last digits. */
const PRECISION = 1e-9;

interface Border {
  neighbor: number;
  length: number;
  edges: number[];
}

export function checkBorders(
  reader: Reader,
  network: Network,
  regions: Regions,
  links: Map<number, Members>,
  sound: Map<number, string>,
): void {
  const covers = new Map<number, number[]>();
  for (const [feature, { faces }] of links)
    for (const face of faces) covers.get(face)?.push(feature) ?? covers.set(face, [feature]);
  const stored = new Map<number, Border[]>();
  reader.rows("borders", (row) => {
    const border = { neighbor: row.number(1), length: row.double(2), edges: row.numbers(3) };
    stored.get(row.number(0))?.push(border) ?? stored.set(row.number(0), [border]);
  });
  for (const [id, name] of sound) {
    const arcs = regions.boundary(links.get(id)?.faces ?? []);
    const due = new Map<number, number[]>();
    for (const arc of arcs) {
      for (const other of covers.get(network.face[arc ^ 1]) ?? [])
        if (other > id && !covers.get(network.face[arc])?.includes(other))
          due.get(other)?.push(arc) ?? due.set(other, [arc]);
    }
    const odd = stored
      .get(id)
      ?.find((border) => !matches(network, border, due.get(border.neighbor)) || !due.delete(border.neighbor));
    const [neighbor] = odd ? [odd.neighbor] : due.keys();
    if (neighbor === undefined) continue;
    const arc = due.get(neighbor)?.[0] ?? arcs[0];
    const message = `the stored border of ${name} with the feature of id ${neighbor} is ${odd ? "wrong" : "missing"}`;
    reader.findings.report("border-differs", [name], message, arc === undefined ? undefined : network.arcStart(arc));
  }
}

function matches(network: Network, { edges, length }: Border, arcs: number[] = []): boolean {
  const listed = edges.length > 1 ? new Set(edges) : undefined;
  const isListed = (arc: number): boolean =>
    listed?.has(network.edgeIds[arc >> 1]) ?? edges[0] === network.edgeIds[arc >> 1];
  // Without the function that measures, the edges have no lengths.
  const due = arcs.reduce((sum, arc) => sum + network.edgeLength.data[arc >> 1], 0);
  return (
    arcs.length > 0 &&
    edges.length === arcs.length &&
    arcs.every(isListed) &&
    (Number.isNaN(due) || Math.abs(due - length) <= PRECISION * due)
  );
}
