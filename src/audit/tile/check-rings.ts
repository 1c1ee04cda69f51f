/**
 * Checks that the faces which directed edges and nodes name are the areas that the edges enclose.
 *
 * A tile has every edge of the faces that it owns. So whatever it lacks, each ring and node that it has must name
 * one of those exactly if it lies in it. All other faces count as one here.
 */
import { append } from "../../geometry/multimap.js";
import type { Position } from "../../geometry/shape.js";
import { isCounterClockwise } from "./area.js";
import { findCeiling } from "./ceiling.js";
import type { Findings } from "./findings.js";
import type { Junctions } from "./junctions.js";
import type { Network } from "./network.js";
import type { Reader } from "./reader.js";
import type { Strips } from "./strips.js";

const OTHER = 0;

const liesIn = (face: number): string => (face === OTHER ? "lies outside it" : `lies in face:${face}`);

interface Hole {
  arcs: number[];
  top: Position;
}

export class RingCheck {
  /** The directed edges of the universe whose rings leave the tile. */
  readonly openShore: number[] = [];
  /** For each arc the face that is truly on its left. NaN where that cannot be told. */
  private readonly truth: Float64Array;
  /** For each face, one arc of each ring that encloses it. */
  private readonly exteriors = new Map<number, number[]>();
  private readonly holes: Hole[] = [];
  private readonly findings: Findings;

  constructor(
    private readonly reader: Reader,
    private readonly network: Network,
    private readonly junctions: Junctions,
    private readonly strips: Strips,
    private readonly shore: Set<number>,
  ) {
    this.findings = reader.findings;
    this.truth = new Float64Array(network.arcCount).fill(Number.NaN);
  }

  /** `unsure` marks the arcs that leave a junction in doubt. */
  run(unsure: Uint8Array): void {
    const { onward } = this.junctions;
    const ringOf = new Int32Array(onward.length).fill(-1);
    for (let first = 0; first < onward.length; first++) {
      const arcs: number[] = [];
      for (let arc = first; arc >= 0 && ringOf[arc] < 0; arc = onward[arc]) {
        ringOf[arc] = first;
        arcs.push(arc);
      }
      if (arcs.length === 0) continue;
      if (arcs.some((arc) => unsure[arc]) || !this.isConsistent(arcs)) this.doubt(arcs);
      else
        this.file(
          arcs,
          isCounterClockwise(
            this.network,
            arcs.filter((arc) => ringOf[arc ^ 1] !== first),
          ),
        );
    }
    this.checkExteriors();
    this.checkHoles();
    this.checkNodes();
  }

  private own(face: number): number {
    return this.reader.ownFaces.has(face) ? face : OTHER;
  }

  private doubt(arcs: number[]): void {
    for (const arc of arcs) this.findings.doubtedFaces.add(this.network.face[arc]);
  }

  /** The face may change only where the tile may lack an edge. */
  private isConsistent(arcs: number[]): boolean {
    const { face } = this.network;
    if (arcs.every((arc) => face[arc] === face[arcs[0]])) return true;
    const stretches: number[][] = [[]];
    arcs.forEach((arc, i) => {
      const isSure =
        this.own(face[arc]) ||
        this.own(face[arcs.at(i - 1) ?? 0]) ||
        this.network.startsWhere(arc, this.reader.isInside);
      if (isSure) stretches[stretches.length - 1].push(arc);
      else stretches.push([arc]);
    });
    if (stretches.length > 1) stretches[0] = (stretches.pop() ?? []).concat(stretches[0]);
    return stretches.filter((stretch) => !this.namesOneFace(stretch)).length === 0;
  }

  /** The face that most of a ring names is taken to be right. */
  private namesOneFace(arcs: number[]): boolean {
    const { network, findings } = this;
    if (arcs.every((arc) => network.face[arc] === network.face[arcs[0]])) return true;
    const votes = new Map<number, number>();
    for (const arc of arcs) votes.set(network.face[arc], (votes.get(network.face[arc]) ?? 0) + 1);
    const [face] = [...votes].reduce((best, entry) => (entry[1] > best[1] ? entry : best));
    for (const arc of arcs) {
      const named = network.face[arc];
      if (named === face || !network.faceIds.has(named) || !network.faceIds.has(face)) continue;
      const message = `directed edge ${network.arcId(arc)} names face:${named}, but others of its ring name face:${face}`;
      findings.report(
        "wrong-face",
        [`face:${face}`, network.edgeName(arc), `face:${named}`],
        message,
        network.arcStart(arc),
      );
    }
    return false;
  }

  private file(arcs: number[], isExterior: boolean): void {
    const { network } = this;
    const face = this.own(network.face[arcs[0]]);
    if ((face !== OTHER || this.isWholeShore(arcs)) && isExterior) append(this.exteriors, face, arcs[0]);
    if (isExterior) {
      for (const arc of arcs) this.truth[arc] = face;
      return;
    }
    const xy = network.xy.data;
    let top = network.vertex(arcs[0], 0);
    for (const arc of arcs) {
      for (let v = network.firstVertex.data[arc >> 1]; v < network.firstVertex.data[(arc >> 1) + 1]; v++) {
        if (xy[2 * v + 1] > xy[2 * top + 1]) top = v;
      }
    }
    this.holes.push({ arcs, top: network.position(top) });
  }

  /** Whether this is all of a ring of the universe. If it is only a part, that is noted for later. */
  private isWholeShore(arcs: number[]): boolean {
    const { network, shore } = this;
    const isInside = (arc: number): boolean => network.startsWhere(arc, this.reader.isInside);
    if (arcs.every((arc) => network.face[arc] === 0 && (isInside(arc) || shore.has(network.arcId(arc))))) return true;
    for (const arc of arcs)
      if (network.face[arc] === 0 && network.face[arc ^ 1] !== 0 && isInside(arc))
        this.openShore.push(network.arcId(arc));
    return false;
  }

  private checkExteriors(): void {
    const { network, findings } = this;
    let named: Map<number, number> | undefined;
    for (const face of [0, ...this.reader.ownFaces]) {
      const rings = this.exteriors.get(face) ?? [];
      if (rings.length === (face === 0 ? 0 : 1) || (rings.length === 0 && findings.doubtedFaces.has(face))) continue;
      named ??= new Map(Array.from(network.face, (id, arc) => [id, arc]));
      const arc = rings.at(-1) ?? named.get(face);
      const message = `face:${face} has ${rings.length || "no"} exterior ring${rings.length > 1 ? "s" : ""}, and must have ${face === 0 ? "none" : "one"}`;
      findings.report(
        "exterior-ring-count",
        [`face:${face}`, ...rings.map((ring) => network.edgeName(ring))],
        message,
        arc === undefined ? undefined : network.arcStart(arc),
      );
      findings.doubtedFaces.add(face);
      for (const ring of rings) this.forget(ring);
    }
  }

  private forget(first: number): void {
    for (let arc = first; !Number.isNaN(this.truth[arc]); arc = this.junctions.onward[arc])
      this.truth[arc] = Number.NaN;
  }

  /** The face that a position lies in, or NaN. */
  private faceAt([x, y]: Position): number {
    const ceiling = findCeiling(this.network, this.strips, x, y);
    return ceiling < 0 ? OTHER : this.truth[ceiling];
  }

  /** From north to south, so that the face above each is known already. */
  private checkHoles(): void {
    const { network, findings } = this;
    for (const { arcs, top } of this.holes.sort((a, b) => b.top[1] - a.top[1])) {
      const face = this.faceAt(top);
      const named = network.face[arcs[0]];
      for (const arc of arcs) this.truth[arc] = face;
      if (face === this.own(named) || Number.isNaN(face)) continue;
      if (named === 0 || !findings.doubtedFaces.has(named)) {
        const message = `the ring of ${network.edgeName(arcs[0])} is an interior ring of face:${named}, but ${liesIn(face)}`;
        findings.report(
          "faces-overlap",
          [`face:${named}`, ...(face ? [`face:${face}`] : []), network.edgeName(arcs[0])],
          message,
          top,
        );
      }
      findings.doubtedFaces.add(named).add(face);
    }
  }

  private checkNodes(): void {
    const { network, findings } = this;
    const isBounding = new Uint8Array(network.nodeIds.length);
    for (const n of network.arcNodeIndex.view()) if (n >= 0) isBounding[n] = 1;
    network.nodeIds.forEach((id, n) => {
      const named = network.nodeFace.data[n];
      if ((isBounding[n] && Number.isNaN(named)) || findings.doubtedNodes.has(id)) return;
      const at: Position = [network.nodeXy.data[2 * n], network.nodeXy.data[2 * n + 1]];
      const report = (fault: string): void => {
        findings.report("wrong-containing-face", [`node:${id}`], `node:${id} ${fault}`, at);
        findings.doubtedNodes.add(id);
      };
      if (isBounding[n]) report(`has edges, but also names face:${named}`);
      else if (Number.isNaN(named)) {
        if (this.reader.isInside(...at)) report("has neither an edge nor a containing face");
      } else if (named === 0 || !findings.doubtedFaces.has(named)) {
        const face = this.faceAt(at);
        if (face !== this.own(named) && !Number.isNaN(face)) report(`names face:${named}, but ${liesIn(face)}`);
      }
    });
  }
}
