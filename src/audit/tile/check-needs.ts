/** Checks guarantee 6: every node and every edge is there for a reason. */
import { listAt } from "../../geometry/lists.js";
import type { Position } from "../../geometry/shape.js";
import type { Junctions } from "./junctions.js";
import type { Members } from "./links.js";
import type { Network } from "./network.js";
import type { Reader } from "./reader.js";
import type { Regions } from "./regions.js";

export function checkNeeds(
  network: Network,
  junctions: Junctions,
  regions: Regions,
  links: Iterable<Members>,
  { findings, isInside }: Reader,
  needsJoints: boolean,
): void {
  const { usedEdges, pinnedNodes } = gatherNeeds(network, regions, links);
  const { doubtedEdges, doubtedNodes, doubtedFaces } = findings;
  const isDoubted = (arc: number): boolean => doubtedEdges.has(network.edgeIds[arc >> 1]);
  const facesDoubt = (arc: number): boolean => network.face[arc] !== 0 && doubtedFaces.has(network.face[arc]);

  for (let e = usedEdges.indexOf(0); e >= 0; e = usedEdges.indexOf(0, e + 1)) {
    const at = network.arcStart(2 * e);
    if (isDoubted(2 * e) || facesDoubt(2 * e) || facesDoubt(2 * e + 1) || !network.startsWhere(2 * e, isInside))
      continue;
    findings.report(
      "needless-edge",
      [network.edgeName(2 * e)],
      `${network.edgeName(2 * e)} is part of no line and bounds no area`,
      at,
    );
  }
  network.nodeIds.forEach((id, n) => {
    const junction = junctions.ofNode[n];
    if (junctions.degree(junction) > 2 || pinnedNodes.has(id) || doubtedNodes.has(id)) return;
    const at: Position = [network.nodeXy.data[2 * n], network.nodeXy.data[2 * n + 1]];
    const arcs = junction < 0 ? [] : listAt(junctions.leaving, junction);
    const isIdle = arcs.length === 0 || (arcs.length === 2 && arcs[0] >> 1 !== arcs[1] >> 1);
    const isJoint = needsJoints && new Set(Array.from(arcs, (arc) => network.interpolations.get(arc >> 1))).size > 1;
    if (!isIdle || isJoint || arcs.some(isDoubted) || !isInside(...at)) return;
    const fault = arcs.length === 0 ? "has no edge and no point feature" : "only joins two edges that could be one";
    findings.report("needless-node", [`node:${id}`], `node:${id} ${fault}`, at);
  });
}

function gatherNeeds(
  network: Network,
  regions: Regions,
  links: Iterable<Members>,
): { usedEdges: Uint8Array; pinnedNodes: Set<number> } {
  const usedEdges = new Uint8Array(network.edgeIds.length);
  const pinnedNodes = new Set<number>();
  for (const { nodes, lines, faces } of links) {
    for (const id of nodes) pinnedNodes.add(id);
    for (const arc of regions.boundary(faces)) usedEdges[arc >> 1] = 1;
    for (const ids of lines) {
      ids.forEach((id, i) => {
        const arc = network.arcOf(id);
        if (arc < 0) return;
        usedEdges[arc >> 1] = 1;
        if (i === 0 || ids[i - 1] === -id) pinnedNodes.add(network.arcNode.data[arc]);
        if (i === ids.length - 1) pinnedNodes.add(network.arcNode.data[arc ^ 1]);
      });
    }
  }
  return { usedEdges, pinnedNodes };
}
