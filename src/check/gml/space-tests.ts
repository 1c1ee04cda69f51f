/** The tests of DGIWG-113 Annex C in space. What a file states is compared with the complex that its geometric primitives give. */
import type { GmlDocument, Inventory } from "../../formats/gml/read/document.js";
import type { Directed, Item } from "../../formats/gml/read/items.js";
import type { CurveBook } from "../../geometry/curves/curve-book.js";
import { drawInSpace } from "../../geometry/curves/spatial.js";
import { pathsOf, positions, type Shape } from "../../geometry/shape.js";
import { ShapeList } from "../../geometry/shape-list.js";
import { indexOf, NONE, type SpaceComplex, sideOf } from "../../kernel/space/complex.js";
import { findProfile } from "../../profiles/profiles.js";
import { SpaceFileJudge } from "../space-file-judge.js";
import { attempt, type Findings, nameOf, testMembership } from "./findings.js";
import { IncidenceTests, listed, REALIZED, said, signed, sorted } from "./incidence-tests.js";

export function testSpace(
  { assembler }: GmlDocument,
  inventory: Inventory,
  level: number,
  { book, planarity }: { book: CurveBook; planarity?: number },
  findings: Findings,
): void {
  const shapes = new Map<Item, Shape>();
  for (const item of inventory.items) {
    const kind = REALIZED[item.type ?? ""];
    if (!kind && !/^(Composite|Orientable|Multi)/.test(item.type ?? "")) continue;
    const shape = attempt(findings, item, () => drawInSpace(assembler.shapeOf(item), book));
    if (!shape || !kind) continue;
    if (pathsOf(shape).every((path) => path.every(Number.isFinite))) shapes.set(item, shape);
    else findings.add(1, "coordinate-not-finite", [item], "has a coordinate that is not finite");
  }
  const items = [...shapes.keys()];
  const names = items.map(nameOf);
  const ids = new Map(items.map(({ id }, i) => [names[i], id]));
  const judge = new SpaceFileJudge(new ShapeList(shapes.values()), names, book, planarity, level >= 3);
  const seen = new Set<string>();
  for (const at of [1, 2, 3, 6].filter((one) => one <= level)) {
    for (const found of judge.judge(findProfile(`L${at}.3D.3d`))) {
      // A solid would repeat what is said of its surfaces, and those what is said of their curves.
      if (seen.size < seen.add(`${found.code} ${found.location}`).size)
        findings.adopt(at, { ...found, subjects: found.subjects.flatMap((name) => ids.get(name) ?? []) });
    }
  }
  if (level < 3) return;
  const complex = judge.complexAt(3);
  const isSound = findings.list.length === 0;
  const paths = new Map(items.map((item) => [item, shapes.get(item)?.points[0] ?? shapes.get(item)?.lines[0] ?? []]));
  testRepeats(items, complex, findings);
  if (level >= 4) {
    const places = new Set(items.flatMap((item) => shapes.get(item)?.points.flatMap(positions).map(String) ?? []));
    const lines = new Set(complex.links.flatMap((own) => own.lines.flat().map(Math.abs)));
    for (const [i, item] of items.entries()) {
      const vertices = REALIZED[item.type ?? ""] === "Edge" ? positions(paths.get(item) ?? []) : [];
      const bare = [vertices[0], vertices.at(-1)].find((end) => end && !places.has(String(end)));
      if (bare) findings.add(4, "node-missing", [item], "has no Point at one of its ends", bare);
      // The patches of a surface have rings of their own, and only its outline must be curves.
      const isLoose =
        item.type === "Polygon"
          ? item.parts.some(({ type }) => type === "LinearRing")
          : outlineOf(complex, complex.links[i].faces).some((edge) => !lines.has(edge));
      if (isLoose) findings.add(4, "edge-missing", [item], "has a ring that is not made of curves of the complex");
    }
    testMembership(findings, inventory, items, level);
  }
  if (level >= 5) new SpaceTopologyTests(inventory.items, paths, findings).run(level, items, isSound && complex);
}

/** The edges, by their numbers from 1, that just one of some signed faces has. */
function outlineOf({ faces }: SpaceComplex, own: number[]): number[] {
  const uses = new Map<number, number>();
  for (const edge of own.flatMap((face) => faces[indexOf(face)].walks.flat().map(Math.abs)))
    uses.set(edge, (uses.get(edge) ?? 0) + 1);
  return [...uses].flatMap(([edge, count]) => (count === 1 ? edge : []));
}

function testRepeats(items: Item[], { links }: SpaceComplex, findings: Findings): void {
  const kinds = [
    ["nodes", "nodes-coincide"],
    ["lines", "edges-cross"],
    ["faces", "faces-overlap"],
    ["solids", "solids-overlap"],
  ] as const;
  for (const [kind, code] of kinds) {
    const owners = new Map<number, Item>();
    for (const [i, item] of items.entries()) {
      const own = links[i][kind].flat().map(Math.abs);
      const other = own.map((one) => owners.get(one)).find(Boolean);
      if (other) findings.add(3, code, [item, other], `repeats ${nameOf(other)}`);
      for (const one of own) owners.set(one, item);
    }
  }
}

class SpaceTopologyTests extends IncidenceTests {
  /** What each face and solid lists as isolated in it. */
  private readonly contents = new Map(
    [...this.faces, ...this.solids].map((item) => [item, new Set(said(item).isolated)]),
  );

  /** `geometries` are the features of the complex, which is there only if they are sound. */
  run(level: number, geometries: Item[], complex: SpaceComplex | false): void {
    const { findings, solids } = this;
    const isDrawn = this.testIncidence();
    this.testCoboundaries(solids, "faces", this.faces, "solids");
    const universes = solids.filter((solid) => said(solid).isUniversal);
    if (level === 6 && this.faces.length > 0 && universes.length !== 1)
      findings.add(
        6,
        "universe-damaged",
        [universes[1] ?? this.faces[0]],
        `is in a complex with ${universes.length} universal TopoSolids`,
      );
    if (complex && isDrawn) this.compare(complex, new Map(geometries.map((item, i) => [item, i])), universes[0]);
  }

  private compare(complex: SpaceComplex, numbers: Map<Item, number>, universe: Item | undefined): void {
    const { findings } = this;
    const signsOf = (item: Item, kind: "nodes" | "lines" | "faces" | "solids"): number[] => {
      const { item: geometry, isNegative } = this.realizations.get(item) ?? { item, isNegative: false };
      const own = complex.links[numbers.get(geometry) ?? -1]?.[kind].flat() ?? [];
      return isNegative ? own.map((one) => -one) : own;
    };
    const index = (items: Item[], kind: "lines" | "faces"): Map<number, Directed> =>
      new Map(
        items.flatMap((item) =>
          signsOf(item, kind).flatMap((one) =>
            [false, true].map((isNegative) => [isNegative ? -one : one, { item, isNegative }]),
          ),
        ),
      );
    const [edgeAt, faceAt] = [index(this.edges, "lines"), index(this.faces, "faces")];
    const solidAt = new Map(this.solids.map((item) => [item === universe ? NONE : signsOf(item, "solids")[0], item]));
    for (const face of this.faces) {
      const own = signsOf(face, "faces");
      if (own.length === 0) continue;
      const walked = own.flatMap((one) =>
        complex.faces[indexOf(one)].walks.flat().flatMap((edge) => edgeAt.get(Math.sign(one) * edge) ?? []),
      );
      const edges = [...new Map(walked.map((edge) => [signed(edge), edge])).values()];
      if (sorted(edges) !== sorted(said(face).edges))
        findings.add(
          5,
          "face-geometry-differs",
          [face],
          `has the boundary (${listed(said(face).edges)}), and its surface has (${listed(edges)})`,
        );
      const sides = [own[0], -own[0]].flatMap((one, i) => {
        const item = solidAt.get(complex.faces[indexOf(one)].solids[sideOf(one)]);
        return item ? { item, isNegative: i > 0 } : [];
      });
      if (sorted(sides) !== sorted(said(face).solids))
        findings.add(
          5,
          "solid-differs",
          [face],
          `names the solids (${listed(said(face).solids)}), and lies between (${listed(sides)})`,
        );
    }
    for (const edge of this.edges) {
      const [own] = signsOf(edge, "lines");
      const { round, solid } = complex.edges[indexOf(own)] ?? { round: [], solid: NONE };
      const order = round.flatMap(({ face }) => faceAt.get(Math.sign(own) * face) ?? []);
      const given = said(edge).faces;
      const isTurnOf = (list: Directed[]): boolean =>
        list.some((_, i) => listed([...list.slice(i), ...list.slice(0, i)]) === listed(given));
      if (order.length > 3 && sorted(order) === sorted(given) && !isTurnOf(order) && !isTurnOf(order.toReversed()))
        findings.add(
          5,
          "coboundary-differs",
          [edge],
          `lists its faces as (${listed(given)}), and round it they stand as (${listed(order)})`,
        );
      this.testContainer(edge, round.length === 0 ? solidAt.get(solid) : undefined);
    }
    for (const node of this.nodes) {
      const { face, solid } = complex.nodes[signsOf(node, "nodes")[0]] ?? { face: NONE, solid: NONE };
      const isAlone = said(node).edges.length === 0;
      this.testContainer(node, face !== NONE ? faceAt.get(face + 1)?.item : isAlone ? solidAt.get(solid) : undefined);
    }
  }

  private testContainer(item: Item, wanted: Item | undefined): void {
    const [given] = said(item).isolated;
    if (given && given === wanted && !this.contents.get(given)?.has(item))
      this.findings.add(5, "wrong-containing-face", [item, given], `is not listed as isolated by ${nameOf(given)}`);
    const fault = `names ${given ? nameOf(given) : "no container"}, and lies in ${wanted ? nameOf(wanted) : "none"}`;
    if (given !== wanted) this.findings.add(5, "wrong-containing-face", [item], fault, this.paths.get(item));
  }
}
