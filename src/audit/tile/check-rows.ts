/** Reads the primitives, and checks that each row is whole and that what it names exists. */
import { FloatList } from "../../geometry/lists.js";
import type { Position } from "../../geometry/shape.js";
import { Network } from "./network.js";
import type { Reader } from "./reader.js";

export function checkRows(reader: Reader): Network {
  const network = new Network();
  readFaces(reader, network);
  readNodes(reader, network);
  readEdges(reader, network);
  readDirectedEdges(reader, network);
  return network;
}

function readFaces(reader: Reader, { faceIds }: Network): void {
  const { findings } = reader;
  reader.rows("faceIds", (row) => {
    const id = row.number(0);
    if (faceIds.has(id)) findings.doubtedFaces.add(id);
    faceIds.add(id);
    if (row.isNull(1)) return;
    const [x, y] = reader.shape(row, 1, () => "face:0")?.polygons[0]?.[0] ?? [];
    findings.report("universe-damaged", ["face:0"], "face:0, the universe, has a geometry", [x, y]);
  });
  for (const id of findings.doubtedFaces)
    findings.report("duplicate-id", [`face:${id}`], `face:${id} has several rows`, undefined);
}

function reportMissingFace({ findings }: Reader, id: number, subject: string, at: Position | undefined): void {
  if (id === 0) findings.report("universe-damaged", ["face:0", subject], "face:0, the universe, does not exist", at);
  else
    findings.report("face-missing", [`face:${id}`, subject], `${subject} names face:${id}, which does not exist`, at);
  findings.doubtedFaces.add(id);
}

function readNodes(reader: Reader, network: Network): void {
  const { findings } = reader;
  const point = new FloatList();
  reader.rows("nodes", (row) => {
    const id = row.number(0);
    point.length = 0;
    reader.vertices(row, 2, () => `node:${id}`, "Point", point);
    const x = point.length > 0 ? point.data[0] : Number.NaN;
    const y = point.length > 0 ? point.data[1] : Number.NaN;
    if (Number.isNaN(x) || network.nodeIndex.has(id)) findings.doubtedNodes.add(id);
    if (network.nodeIndex.has(id))
      return findings.report("duplicate-id", [`node:${id}`], `node:${id} has several rows`, [x, y]);
    network.nodeIndex.add(id);
    network.nodeIds.push(id);
    network.nodeXy.push(x);
    network.nodeXy.push(y);
    network.nodeFace.push(row.number(1));
    if (!row.isNull(1) && !network.faceIds.has(row.number(1)))
      reportMissingFace(reader, row.number(1), `node:${id}`, [x, y]);
  });
}

function readEdges(reader: Reader, network: Network): void {
  const { findings } = reader;
  const { xy } = network;
  network.firstVertex.push(0);
  reader.rows("edges", (row) => {
    const id = row.number(0);
    const name = (): string => `edge:${id}`;
    const start = xy.length;
    reader.vertices(row, 3, name, "LineString", xy);
    const isLine = xy.length - start >= 4;
    const isRepeated = network.edgeIndex.has(id);
    if (!isLine || isRepeated) {
      const at = xy.length > start ? network.position(start / 2) : undefined;
      if (xy.length === start + 2) findings.report("geometry-malformed", [name()], `${name()} has only one vertex`, at);
      findings.doubtedEdges.add(id);
      xy.length = start;
      if (isRepeated) return findings.report("duplicate-id", [name()], `${name()} has several rows`, at);
    }
    const edge = network.edgeIds.push(id) - 1;
    network.edgeIndex.add(id);
    network.edgeLength.push(row.double(4));
    if (!row.isNull(5)) network.interpolations.set(edge, row.text(5));
    network.firstVertex.push(xy.length / 2);
    for (let end = 0; end < 2; end++) {
      const node = row.number(1 + end);
      const n = network.nodeIndex.find(node);
      network.arcNode.push(node);
      network.arcNodeIndex.push(n);
      if (!isLine) findings.locate(name(), network.nodePosition(node));
      if (findings.doubtedNodes.has(node)) findings.locate(`node:${node}`, network.arcStart(2 * edge + end));
      if (n >= 0) continue;
      findings.doubtedNodes.add(node);
      findings.report(
        "node-missing",
        [`node:${node}`, name()],
        `${name()} names node:${node}, which does not exist`,
        network.arcStart(2 * edge + end),
      );
    }
  });
}

function readDirectedEdges(reader: Reader, network: Network): void {
  const { findings } = reader;
  const column = (): Float64Array<ArrayBuffer> => new Float64Array(network.arcCount).fill(Number.NaN);
  Object.assign(network, { origin: column(), face: column(), next: column() });
  const isPresent = new Uint8Array(network.arcCount);
  reader.rows("directedEdges", (row) => {
    const id = row.number(0);
    const arc = network.arcOf(id);
    const face = row.number(2);
    if (arc < 0) {
      const edge = Math.abs(id);
      findings.report(
        "edge-missing",
        [`edge:${edge}`],
        `directed edge ${id} has no edge:${edge}`,
        network.nodePosition(row.number(1)),
      );
      findings.doubtedEdges.add(edge);
      findings.doubtedNodes.add(row.number(1));
      findings.doubtedFaces.add(face);
      return;
    }
    if (isPresent[arc])
      findings.report(
        "duplicate-id",
        [network.edgeName(arc)],
        `directed edge ${id} has several rows`,
        network.arcStart(arc),
      );
    isPresent[arc] = 1;
    network.origin[arc] = row.number(1);
    network.face[arc] = face;
    network.next[arc] = row.number(3);
    if (!network.faceIds.has(face)) reportMissingFace(reader, face, network.edgeName(arc), network.arcStart(arc));
  });
  for (let arc = isPresent.indexOf(0); arc >= 0; arc = isPresent.indexOf(0, arc + 1)) {
    const message = `${network.edgeName(arc)} lacks its directed edge ${network.arcId(arc)}`;
    findings.report("directed-edge-missing", [network.edgeName(arc)], message, network.arcStart(arc));
    findings.doubtedEdges.add(network.edgeIds[arc >> 1]);
  }
  if (!network.faceIds.has(0)) reportMissingFace(reader, 0, "face:0", undefined);
}
