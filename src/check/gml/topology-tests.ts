/** The tests of levels 5 and 6: the topology that a file states must be the one that its curves make. */

import type { Directed, Item } from "../../formats/gml/read/items.js";
import { IntList, listAt } from "../../geometry/lists.js";
import { append } from "../../geometry/multimap.js";
import { lineShape, type Path, pointShape } from "../../geometry/shape.js";
import { ShapeList } from "../../geometry/shape-list.js";
import { SegmentTable } from "../../kernel/index/segment-table.js";
import { toLinework } from "../../kernel/planar/linework.js";
import { pinLine, type Subdivision, segmentsInUse, subdivide } from "../../kernel/planar/stages.js";
import { type Findings, nameOf } from "./findings.js";
import { type FileGeometry, keyAt } from "./geometry-tests.js";
import { IncidenceTests, listed, said } from "./incidence-tests.js";

export class TopologyTests extends IncidenceTests {
  /** `used` are the items that features have as their geometry. */
  constructor(
    items: Item[],
    private readonly used: Item[],
    private readonly geometry: FileGeometry,
    findings: Findings,
  ) {
    const surfaces = Array.from(geometry.surfaces.keys(), (item): [Item, Path] => [item, []]);
    super(items, new Map([...geometry.points, ...geometry.curves, ...surfaces]), findings);
  }

  /** Faces are compared only if the curves make a plane graph. */
  run(level: number, isPlane: boolean): void {
    const isDrawn = this.testIncidence();
    if (isPlane && isDrawn) this.testPlane(level);
  }

  private subdivide(): Subdivision {
    const { edges, nodes, paths } = this;
    const shapes = [
      ...edges.map((edge) => lineShape(paths.get(edge) ?? [])),
      ...nodes.map((node) => pointShape(paths.get(node) ?? [])),
    ];
    const linework = toLinework(new ShapeList(shapes));
    const segments = new SegmentTable(linework.paths.items.length);
    const noded = { vertices: linework.vertices, segments, steps: segments.addPaths(linework.paths) };
    const pinned = new IntList();
    for (let p = 0; p < edges.length; p++) pinLine(noded, p, pinned);
    for (let p = edges.length; p < shapes.length; p++) pinned.push(listAt(linework.paths, p)[0]);
    const used = segmentsInUse(noded).map((is, s) =>
      Number(is && segments.origin[2 * s] !== segments.origin[2 * s + 1]),
    );
    return subdivide(noded, used, pinned.view());
  }

  private testPlane(level: number): void {
    const { findings } = this;
    const plane = this.subdivide();
    const { left, halfEdges } = plane.faces;
    const forward = new Map(this.edges.map((edge, p) => [edge, listAt(plane.pathHalfEdges, p)[0]]));
    const directed: Directed[] = [];
    for (const [item, h] of forward)
      [directed[h], directed[h ^ 1]] = [
        { item, isNegative: false },
        { item, isNegative: true },
      ];
    const along = ({ item, isNegative }: Directed): number => (forward.get(item) ?? -2) ^ Number(isNegative);
    const stated = new Map<number, Item>();
    for (const face of this.faces) {
      const own = said(face).edges.filter((edge) => along(edge) >= 0);
      const votes = new Map<number, number>();
      for (const edge of own) votes.set(left[along(edge)], (votes.get(left[along(edge)]) ?? 0) + 1);
      const [[region] = [-1]] = [...votes].sort((a, b) => b[1] - a[1]);
      const actual = region < 0 ? [] : Array.from(listAt(halfEdges, region), (h) => directed[h]);
      const at = own[0] && this.paths.get(own[0].item);
      const hasOwn = new Set(own.map(along));
      const [wrong, missing] = [
        own.filter((edge) => left[along(edge)] !== region),
        actual.filter((edge) => !hasOwn.has(along(edge))),
      ];
      if (wrong.length > 0)
        findings.add(
          5,
          "wrong-face",
          [face, wrong[0].item],
          `is not on the left of ${listed(wrong)}`,
          this.paths.get(wrong[0].item),
        );
      else if (missing.length > 0 || region < 0)
        findings.add(5, "edge-missing", [face], `lacks the edges ${listed(missing)}`, at);
      else if ((region === 0) !== said(face).isUniversal)
        findings.add(
          5,
          "universe-damaged",
          [face],
          region === 0 ? "lies outside its edges, and is not universal" : "is universal, and has an outer boundary",
          at,
        );
      else if (stated.has(region))
        findings.add(5, "faces-overlap", [face], `is the same face as ${nameOf(stated.get(region) ?? face)}`, at);
      else this.testSurface(face, actual);
      stated.set(region, face);
    }
    this.testNodes(plane, stated, along);
    if (level === 6) this.testPartition(plane, stated, directed);
  }

  private testSurface(face: Item, boundary: Directed[]): void {
    const named = this.geometry.surfaces.get(this.realizations.get(face)?.item ?? face)?.named;
    const curves = new Set(boundary.map(({ item }) => this.realizations.get(item)?.item ?? item));
    if (named && (named.size !== curves.size || [...curves].some((curve) => !named.has(curve))))
      this.findings.add(
        5,
        "face-geometry-differs",
        [face],
        "has a surface that is not bounded by the curves of its edges",
        this.paths.get(boundary[0]?.item),
      );
  }

  private testNodes(
    { graph, next, faces }: Subdivision,
    stated: Map<number, Item>,
    along: (edge: Directed) => number,
  ): void {
    const numbers = new Map(Array.from(graph.nodeVertex, (v, node) => [keyAt(graph.xy, 2 * v), node]));
    const holders = new Map<Item, Item[]>();
    for (const face of this.faces) for (const node of said(face).isolated) append(holders, node, face);
    for (const node of this.nodes) {
      const point = this.paths.get(node) ?? [];
      const face = stated.get(faces.nodeFace[numbers.get(keyAt(point, 0)) ?? -1]);
      const isRight = (list: Item[]): boolean => list.length === Number(!!face) && list[0] === face;
      if (!isRight(said(node).isolated) || !isRight(holders.get(node) ?? [])) {
        const fault = face
          ? `is isolated in ${nameOf(face)}, and both must say so`
          : "is isolated in no face, and is said to be";
        this.findings.add(5, "wrong-containing-face", face ? [node, face] : [node], fault, point);
      }
      // An edge that is positive at a node arrives there.
      const arriving = said(node).edges.map(along);
      const turns = (step: number): boolean =>
        arriving.every((h, i) => (next[h] ^ 1) === arriving.at((i + step) % arriving.length));
      const isComplete = arriving.every((h) => arriving.includes(next[h] ^ 1));
      if (arriving.length < 1000 && isComplete && !turns(1) && !turns(-1))
        this.findings.add(5, "wrong-next", [node], "does not list its edges in circular order", point);
    }
  }

  private testPartition({ faces }: Subdivision, stated: Map<number, Item>, directed: Directed[]): void {
    const covered = new Set<Item>();
    const owners = new Map(this.faces.map((face) => [face.parts[0], face]));
    const pending = [...this.used];
    for (let item = pending.pop(); item; item = pending.pop()) {
      if (covered.has(item) || (item.type === "Polygon" && !owners.has(item))) continue;
      covered.add(item);
      for (const part of item.type === "Polygon" ? [owners.get(item) ?? item] : item.parts) pending.push(part);
    }
    for (let region = 0; region < faces.count && directed.length > 0; region++) {
      const face = stated.get(region);
      const { item: edge, isNegative } = directed[listAt(faces.halfEdges, region)[0]];
      const side = `has no ${region === 0 ? "universal " : ""}Face on its ${isNegative ? "right" : "left"}`;
      const at = this.paths.get(edge);
      if (!face) this.findings.add(6, region === 0 ? "universe-damaged" : "face-missing", [edge], side, at);
      else if (region > 0 && this.used.length > 0 && !covered.has(face))
        this.findings.add(6, "gap", [face], "belongs to no feature", at);
    }
  }
}
