/** Checks each feature's links, and that its stored geometry is the union of its primitives. */
import type { Row } from "../../db/copy/row.js";
import { firstPosition, type Path, type Position, type Shape } from "../../geometry/shape.js";
import type { FeatureReader } from "./feature-reader.js";
import type { Findings } from "./findings.js";
import { type Members, NO_MEMBERS } from "./links.js";
import type { Network } from "./network.js";
import type { Reader } from "./reader.js";
import type { Difference, Regions } from "./regions.js";

export class FeatureCheck {
  /** The stored geometry of the features that are in doubt. */
  readonly doubted: Shape[] = [];
  /** The ids of those that the tile owns, and that are sound, with their names. */
  readonly sound = new Map<number, string>();
  private readonly findings: Findings;

  constructor(
    private readonly reader: Reader,
    private readonly network: Network,
    private readonly regions: Regions,
  ) {
    this.findings = reader.findings;
  }

  run(links: Map<number, Members>, features: FeatureReader): void {
    const check = (row: Row): void => {
      const members = links.get(row.number(0)) ?? NO_MEMBERS;
      const { id, name, shape, checkSeal } = features.read(row);
      if (!shape) this.findings.locate(name, this.somewhereOn(members));
      else if (!this.isSound(name, members, shape)) this.doubted.push(shape);
      else if (checkSeal()) this.sound.set(id, name);
    };
    this.reader.rows("features", check);
    this.reader.rows("placements", check);
  }

  private isSound(name: string, members: Members, shape: Shape): boolean {
    if (this.isInDoubt(members)) return false;
    const broken = this.findBrokenLink(members);
    if (broken) {
      this.findings.report(
        "link-broken",
        [name],
        `${name} ${broken}`,
        this.whereBroken(members, shape) ?? firstPosition(shape) ?? this.somewhereOn(members),
      );
      return false;
    }
    const lines = members.lines.map((ids) => ids.map((id) => this.network.arcOf(id)));
    if (!lines.every((arcs) => this.isChained(name, arcs))) return false;
    const difference =
      this.comparePoints(shape.points, members.nodes) ??
      this.compareLines(shape.lines, lines) ??
      this.regions.compare(shape.polygons, members.faces);
    if (difference) {
      const code = difference.inRing ? "ring-not-simple" : "feature-geometry-differs";
      this.findings.report(code, [name], `the geometry of ${name} ${difference.fault}`, difference.at);
    }
    return !difference;
  }

  /** Where the geometry has something that the links which hold do not give. */
  private whereBroken({ nodes, lines, faces }: Members, shape: Shape): Position | undefined {
    const { network } = this;
    const arcs = lines.map((ids) => ids.map((id) => network.arcOf(id)).filter((arc) => arc >= 0));
    const difference =
      this.comparePoints(
        shape.points,
        nodes.filter((id) => network.nodeIndex.has(id)),
      ) ??
      this.compareLines(shape.lines, arcs) ??
      this.regions.compare(
        shape.polygons,
        faces.filter((id) => id !== 0 && network.faceIds.has(id)),
      );
    return difference?.at;
  }

  private isInDoubt({ nodes, lines, faces }: Members): boolean {
    const { doubtedNodes, doubtedEdges, doubtedFaces } = this.findings;
    return (
      nodes.some((id) => doubtedNodes.has(id)) ||
      lines.some((ids) => ids.some((id) => doubtedEdges.has(Math.abs(id)))) ||
      faces.some((id) => id !== 0 && doubtedFaces.has(id))
    );
  }

  private findBrokenLink({ nodes, lines, faces, isAmbiguous }: Members): string | undefined {
    const { network } = this;
    const hasRepeats = (ids: number[]): boolean => ids.length > 1 && new Set(ids).size < ids.length;
    if (isAmbiguous || hasRepeats(nodes) || hasRepeats(faces)) return "has one link twice";
    if (faces.includes(0)) return "is linked to the universe face";
    const node = nodes.find((id) => !network.nodeIndex.has(id));
    if (node !== undefined) return `is linked to node:${node}, which does not exist`;
    const face = faces.find((id) => !network.faceIds.has(id));
    if (face !== undefined) return `is linked to face:${face}, which does not exist`;
    const isMissing = (id: number): boolean => network.arcOf(id) < 0;
    const edge = lines.find((ids) => ids.some(isMissing))?.find(isMissing);
    return edge === undefined ? undefined : `is linked to edge:${Math.abs(edge)}, which does not exist`;
  }

  private isChained(name: string, arcs: number[]): boolean {
    const { network } = this;
    const nodeOf = network.arcNode.data;
    const gap = arcs.findIndex((arc, i) => i > 0 && nodeOf[arc] !== nodeOf[arcs[i - 1] ^ 1]);
    if (gap < 0) return true;
    if (this.findings.doubtedNodes.has(nodeOf[arcs[gap]]) || this.findings.doubtedNodes.has(nodeOf[arcs[gap - 1] ^ 1]))
      return false;
    const edges = [network.edgeName(arcs[gap - 1]), network.edgeName(arcs[gap])];
    this.findings.report(
      "line-not-chained",
      [name, ...edges],
      `in ${name}, ${edges[1]} does not start where ${edges[0]} ends`,
      network.arcStart(arcs[gap - 1] ^ 1),
    );
    return false;
  }

  private comparePoints(points: Path[], nodes: number[]): Difference | undefined {
    if (points.length === 0 && nodes.length === 0) return undefined;
    const expected = nodes.map((id) => this.network.nodePosition(id) ?? []);
    const [stored, linked] = [points, expected].map((list) => new Set(list.map(String)));
    const odd =
      points.find((point) => !linked.has(String(point))) ?? expected.find((point) => !stored.has(String(point)));
    return odd && { fault: "has other points than its nodes", at: [odd[0], odd[1]] as Position };
  }

  private compareLines(paths: Path[], lines: number[][]): Difference | undefined {
    const { network } = this;
    const xy = network.xy.data;
    const differs = (at: Position | undefined): Difference => ({ fault: "has other lines than its edges", at });
    for (let part = 0; part < Math.max(paths.length, lines.length); part++) {
      const path = paths[part] ?? [];
      let i = 0;
      for (const arc of lines[part] ?? []) {
        for (let k = i === 0 ? 0 : 1; k < network.vertexCount(arc); k++, i += 2) {
          const v = network.vertex(arc, k);
          if (xy[2 * v] !== path[i] || xy[2 * v + 1] !== path[i + 1]) return differs(network.position(v));
        }
      }
      if (i < path.length) return differs([path[i], path[i + 1]]);
    }
    return undefined;
  }

  private somewhereOn({ nodes, lines, faces }: Members): Position | undefined {
    const arc = lines.length > 0 ? this.network.arcOf(lines[0][0]) : -1;
    return (
      this.network.nodePosition(nodes[0]) ??
      (arc >= 0 ? this.network.arcStart(arc) : this.regions.somewhereOn(faces[0]))
    );
  }
}
