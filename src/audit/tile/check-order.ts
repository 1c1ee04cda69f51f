import type { Junctions } from "./junctions.js";
import type { Network } from "./network.js";
import type { Reader } from "./reader.js";

/**
 * Checks each directed edge's origin and successor against the geometry.
 * Returns, for each arc, 1 if the order of the edges round the junction that it leaves is in doubt.
 */
export function checkOrder(network: Network, junctions: Junctions, reader: Reader): Uint8Array {
  const { findings, isInside } = reader;
  const { doubtedEdges, doubtedNodes, doubtedFaces } = findings;
  const unsureNodes = new Set(doubtedNodes);
  for (const id of doubtedEdges) {
    const arc = network.arcOf(id);
    for (const end of arc < 0 ? [] : [arc, arc + 1]) {
      unsureNodes.add(network.arcNode.data[end]);
      doubtedFaces.add(network.face[end]);
    }
  }
  const { from } = junctions;
  const isUnsure = new Uint8Array(junctions.positions.count);
  for (let arc = 0; unsureNodes.size > 0 && arc < network.arcCount; arc++)
    if (from[arc] >= 0 && unsureNodes.has(network.arcNode.data[arc])) isUnsure[from[arc]] = 1;
  const unsure = new Uint8Array(network.arcCount);
  for (let arc = 0; arc < network.arcCount; arc++) unsure[arc] = from[arc] < 0 ? 1 : isUnsure[from[arc]];

  for (let arc = 0; arc < network.arcCount; arc++) {
    const node = network.arcNode.data[arc];
    if (!unsure[arc] && network.origin[arc] !== node) {
      const message = `directed edge ${network.arcId(arc)} leaves node:${node}, but names node:${network.origin[arc]}`;
      findings.report("wrong-origin", [network.edgeName(arc), `node:${node}`], message, network.arcStart(arc));
    }
    const onward = junctions.onward[arc];
    if (!unsure[arc ^ 1] && network.next[arc] !== network.arcId(onward) && network.startsWhere(arc ^ 1, isInside)) {
      const message = `directed edge ${network.arcId(arc)} is followed by ${network.arcId(onward)}, but names ${network.next[arc]}`;
      findings.report(
        "wrong-next",
        [`node:${network.arcNode.data[arc ^ 1]}`, network.edgeName(arc)],
        message,
        network.arcStart(arc ^ 1),
      );
    }
  }
  return unsure;
}
