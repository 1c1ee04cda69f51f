/** Checks that nodes and edges are disjoint, clear of each other, joined and on the grid. */
import { type Contact, ContactFinder } from "./contacts.js";
import type { Findings } from "./findings.js";
import type { Junctions } from "./junctions.js";
import type { NearMisses } from "./near-misses.js";
import type { Network } from "./network.js";
import { Positions } from "./positions.js";
import type { Strips } from "./strips.js";

export function checkGeometry(
  network: Network,
  junctions: Junctions,
  strips: Strips,
  findings: Findings,
  misses?: NearMisses,
): void {
  checkEnds(network, findings);
  checkRepeats(network, findings);
  const finder = new ContactFinder(network, strips);
  finder.testEdges(misses);
  const places = new Positions(network.nodeIds.length);
  const occupant: number[] = [];
  network.nodeIds.forEach((id, n) => {
    if (findings.doubtedNodes.has(id)) return;
    const x = network.nodeXy.data[2 * n];
    const y = network.nodeXy.data[2 * n + 1];
    const place = places.add(x, y);
    occupant[place] ??= id;
    if (occupant[place] !== id) {
      const subjects = [`node:${occupant[place]}`, `node:${id}`];
      findings.report("nodes-coincide", subjects, `${subjects[0]} and ${subjects[1]} are at one position`, [x, y]);
      findings.doubtedNodes.add(id).add(occupant[place]);
    } else if (junctions.ofNode[n] < 0) finder.testLoneNode(id, x, y);
  });
  reportContacts(network, finder.contacts, findings);
  checkGrid(network, findings);
}

function checkEnds(network: Network, findings: Findings): void {
  const astray: number[] = [];
  for (let arc = 0; arc < network.arcCount; arc++) {
    const n = network.arcNodeIndex.data[arc];
    if (n < 0 || network.vertexCount(arc) === 0 || Number.isNaN(network.nodeXy.data[2 * n])) continue;
    const v = network.vertex(arc, 0);
    if (
      network.xy.data[2 * v] !== network.nodeXy.data[2 * n] ||
      network.xy.data[2 * v + 1] !== network.nodeXy.data[2 * n + 1]
    )
      astray.push(arc);
  }
  for (const arc of astray) {
    const node = network.arcNode.data[arc];
    const message = `${network.edgeName(arc)} does not ${arc & 1 ? "end" : "start"} at its node:${node}`;
    findings.report("edge-off-node", [`node:${node}`, network.edgeName(arc)], message, network.arcStart(arc));
    findings.doubtedNodes.add(node).add(network.origin[arc]);
    findings.doubtedEdges.add(network.edgeIds[arc >> 1]);
  }
}

function checkRepeats(network: Network, findings: Findings): void {
  const xy = network.xy.data;
  const first = network.firstVertex.data;
  network.edgeIds.forEach((id, e) => {
    for (let v = first[e] + 1; v < first[e + 1]; v++) {
      if (xy[2 * v] !== xy[2 * v - 2] || xy[2 * v + 1] !== xy[2 * v - 1]) continue;
      findings.report("edge-not-simple", [`edge:${id}`], `edge:${id} repeats a vertex`, network.position(v));
      findings.doubtedEdges.add(id);
    }
  });
}

/** Contacts are grouped under the edge that has the most of them, since that is the one that has moved. */
function reportContacts(network: Network, all: Contact[], findings: Findings): void {
  const { edgeIds } = network;
  const isNew = ({ edge, other }: Contact): boolean =>
    !findings.doubtedEdges.has(edgeIds[edge]) && !findings.doubtedEdges.has(edgeIds[other]);
  const blame = new Map<number, number>();
  for (const { edge, other } of all) for (const e of [edge, other]) blame.set(e, (blame.get(e) ?? 0) + 1);
  // A near miss counts only between edges that have no worse fault.
  for (const isClose of [false, true]) {
    for (const contact of all.filter((c) => (c.kind === "close") === isClose && isNew(c))) {
      const { edge, other, node, at } = contact;
      const pair =
        other < 0 ? [edge] : (blame.get(other) ?? 0) > (blame.get(edge) ?? 0) ? [other, edge] : [edge, other];
      const names = pair.map((e) => `edge:${edgeIds[e]}`);
      if (isClose) {
        const vertex = node === undefined ? `a vertex of edge:${edgeIds[other]}` : `node:${node}`;
        const subjects = node === undefined ? names : [...names, `node:${node}`];
        findings.report("vertex-too-close", subjects, `edge:${edgeIds[edge]} passes through the cell of ${vertex}`, at);
      } else if (edge === other) findings.report("edge-not-simple", names, `${names[0]} crosses or touches itself`, at);
      else if (node === undefined)
        findings.report("edges-cross", names, `${names[0]} and ${names[1]} meet away from their ends`, at);
      else
        findings.report(
          "node-on-edge",
          [`edge:${edgeIds[edge]}`, `node:${node}`],
          `node:${node} lies inside edge:${edgeIds[edge]}`,
          at,
        );
    }
    for (const { edge, other, node } of all.filter((c) => (c.kind === "close") === isClose)) {
      findings.doubtedEdges.add(edgeIds[edge]);
      if (other >= 0) findings.doubtedEdges.add(edgeIds[other]);
      else if (node !== undefined) findings.doubtedNodes.add(node);
    }
  }
}

function checkGrid(network: Network, findings: Findings): void {
  const offGrid = (xy: Float64Array, from: number, to: number): number => {
    for (let i = 2 * from; i < 2 * to; i++) if (!Number.isInteger(xy[i])) return i >> 1;
    return -1;
  };
  network.edgeIds.forEach((id, e) => {
    const v = offGrid(network.xy.data, network.firstVertex.data[e], network.firstVertex.data[e + 1]);
    if (v < 0 || findings.doubtedEdges.has(id)) return;
    findings.report(
      "vertex-off-grid",
      [`edge:${id}`],
      `edge:${id} has a vertex that is not on the grid`,
      network.position(v),
    );
    findings.doubtedEdges.add(id);
  });
  network.nodeIds.forEach((id, n) => {
    if (offGrid(network.nodeXy.data, n, n + 1) < 0 || findings.doubtedNodes.has(id)) return;
    findings.report("vertex-off-grid", [`node:${id}`], `node:${id} is not on the grid`, network.nodePosition(id));
    findings.doubtedNodes.add(id);
  });
}
