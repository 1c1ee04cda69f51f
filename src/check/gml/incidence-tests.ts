/** The tests of level 5 that hold in the plane and in space alike: each primitive has its geometry, and all links agree. */
import type { Directed, Incidence, Item } from "../../formats/gml/read/items.js";
import { reversedPath } from "../../formats/gml/read/joining.js";
import type { Path } from "../../geometry/shape.js";
import { type Findings, nameOf } from "./findings.js";

/** What each geometric primitive may realize. */
export const REALIZED: Record<string, string> = {
  Point: "Node",
  LineString: "Edge",
  Curve: "Edge",
  Polygon: "Face",
  Surface: "Face",
  PolyhedralSurface: "Face",
  TriangulatedSurface: "Face",
  Tin: "Face",
  Solid: "TopoSolid",
};

const DIMENSIONS = ["Node", "Edge", "Face", "TopoSolid"];
/** By the dimension of the primitive that is said to be isolated. */
const ISOLATION_CLAUSES = ["DGIWG-113 S7", "DGIWG-100 C30", "DGIWG-100 C29", "DGIWG-113 S7"];

/** In 2½D either may have no height. */
function isAt(point: Path, path: Path, i: number): boolean {
  const [own, other] = [point.z?.[0] ?? Number.NaN, path.z?.[i / 2] ?? Number.NaN];
  return point[0] === path[i] && point[1] === path[i + 1] && (own === other || Number.isNaN(own + other));
}

const NOTHING: Incidence = { nodes: [], edges: [], faces: [], solids: [], isolated: [], isUniversal: false };
export const said = (item: Item): Incidence => item.incidence ?? NOTHING;
export const signed = ({ item, isNegative }: Directed): string => `${isNegative ? "-" : "+"}${item.id}`;
export const listed = (list: Directed[]): string => list.slice(0, 12).map(signed).join(" ") || "none";
export const sorted = (list: Directed[]): string => list.map(signed).sort().join();

export class IncidenceTests {
  protected readonly nodes: Item[];
  protected readonly edges: Item[];
  protected readonly faces: Item[];
  protected readonly solids: Item[];
  /** The point of each node and the line of each edge, in the edge's direction. */
  protected readonly paths = new Map<Item, Path>();
  /** The geometric primitive of each topological one, and whether it is the other way round. */
  protected readonly realizations = new Map<Item, Directed>();

  /** `drawn` are the geometric primitives, with the path of each point and curve. */
  constructor(
    protected readonly items: Item[],
    private readonly drawn: Map<Item, Path>,
    protected readonly findings: Findings,
  ) {
    [this.nodes, this.edges, this.faces, this.solids] = DIMENSIONS.map((type) =>
      items.filter((item) => item.type === type),
    );
  }

  /** Returns whether each primitive has its own geometry. */
  protected testIncidence(): boolean {
    const before = this.findings.list.length;
    this.testRealizations();
    const isDrawn = this.findings.list.length === before;
    this.testEnds();
    this.testIsolation();
    this.testCoboundaries(this.edges, "nodes", this.nodes, "edges");
    this.testCoboundaries(this.faces, "edges", this.edges, "faces");
    this.testExpressions();
    this.testTopoCurves();
    return isDrawn;
  }

  private testRealizations(): void {
    const { drawn, findings } = this;
    const owners = new Map<Item, Item>();
    for (const item of [...this.nodes, ...this.edges, ...this.faces, ...this.solids]) {
      if (said(item).isUniversal) continue;
      let [base, isNegative] = [item.parts[0], false];
      for (let i = 0; i < 100 && base?.type?.startsWith("Orientable"); i++)
        [base, isNegative] = [base.parts[0], isNegative !== base.isMarked];
      const owner = owners.get(base);
      if (!drawn.has(base) || REALIZED[base.type ?? ""] !== item.type)
        findings.add(5, "not-realized", [item], "has no geometric primitive of its dimension");
      else if (owner) findings.add(5, "not-realized", [item, owner], `has the same geometry as ${nameOf(owner)}`);
      else this.realizations.set(item, { item: base, isNegative });
      owners.set(base, item);
      const path = drawn.get(base);
      if (path?.length) this.paths.set(item, isNegative ? reversedPath(path) : path);
    }
    const bare = [...drawn.keys()].filter((item) => !owners.has(item));
    for (const item of owners.size > 0 ? bare : bare.slice(0, 1))
      findings.add(
        5,
        "not-realized",
        [item],
        owners.size > 0 ? "realizes no Node, Edge or Face" : "realizes nothing: the file has no topology",
      );
  }

  private testEnds(): void {
    for (const edge of this.edges) {
      const { nodes } = said(edge);
      const path = this.paths.get(edge);
      if (
        nodes.length !== 2 ||
        nodes[0].isNegative === nodes[1].isNegative ||
        nodes.some(({ item }) => item.type !== "Node")
      ) {
        this.findings.add(
          5,
          "node-missing",
          [edge],
          `needs a negative and a positive Node, and has ${listed(nodes)}`,
          path,
        );
        continue;
      }
      for (const { item, isNegative } of nodes) {
        const [point, end] = [this.paths.get(item), isNegative || !path ? 0 : path.length - 2];
        if (point && path && !isAt(point, path, end))
          this.findings.add(
            5,
            "edge-off-node",
            [edge, item],
            `does not ${isNegative ? "start" : "end"} at ${isAt([point[0], point[1]], path, end) ? "the height of " : ""}${nameOf(item)}`,
            path.slice(end),
          );
      }
    }
  }

  /** A primitive can be isolated only in one that is at least two dimensions higher. */
  private testIsolation(): void {
    const dimensionOf = ({ type }: Item): number => DIMENSIONS.indexOf(type ?? "");
    for (const item of [...this.nodes, ...this.edges, ...this.faces, ...this.solids]) {
      for (const other of said(item).isolated) {
        const [inner, outer] = dimensionOf(item) < dimensionOf(other) ? [item, other] : [other, item];
        if (dimensionOf(inner) >= 0 && dimensionOf(outer) - dimensionOf(inner) >= 2) continue;
        const fault = `and ${nameOf(outer)} are linked as isolated and container, which their dimensions do not allow`;
        const clause = ISOLATION_CLAUSES[dimensionOf(inner)];
        this.findings.add(5, "wrongly-isolated", [inner, outer], fault, this.paths.get(inner), clause);
      }
    }
  }

  /** B is in the coboundary of A with the sign that A has in the boundary of B. */
  protected testCoboundaries(
    upper: Item[],
    down: "nodes" | "edges" | "faces",
    lower: Item[],
    up: "edges" | "faces" | "solids",
  ): void {
    const expected = new Map(lower.map((item): [Item, Directed[]] => [item, []]));
    for (const item of upper) {
      for (const { item: part, isNegative } of said(item)[down]) {
        if (expected.has(part)) expected.get(part)?.push({ item, isNegative });
        else if (down === "edges")
          this.findings.add(5, "edge-missing", [item, part], `has ${nameOf(part)} for an Edge`);
        else if (down === "faces") this.findings.add(5, "link-broken", [item, part], `has ${nameOf(part)} for a Face`);
      }
    }
    for (const [item, wanted] of expected) {
      const given = said(item)[up];
      const fault = `has the coboundary (${listed(given)}), but is in the boundary of (${listed(wanted)})`;
      if (sorted(given) !== sorted(wanted))
        this.findings.add(5, "coboundary-differs", [item], fault, this.paths.get(item));
    }
  }

  private testExpressions(): void {
    for (const item of this.items) {
      const wanted = { TopoPoint: "Node", TopoCurve: "Edge", TopoSurface: "Face" }[item.type as string];
      const odd = wanted && item.parts.find((part) => part.type !== wanted || said(part).isUniversal);
      if (odd) this.findings.add(5, "link-broken", [item, odd], `has ${nameOf(odd)} in the place of a ${wanted}`);
    }
  }

  private testTopoCurves(): void {
    const endOf = ({ item, isNegative }: Directed, isStart: boolean): Item | undefined =>
      said(item).nodes.find((node) => node.isNegative === (isStart !== isNegative))?.item;
    for (const curve of this.items.filter(({ type }) => type === "TopoCurve")) {
      const { edges } = said(curve);
      const odd = edges.find((edge, i) => i > 0 && endOf(edges[i - 1], false) !== endOf(edge, true));
      if (odd)
        this.findings.add(
          5,
          "line-not-chained",
          [curve, odd.item],
          `has ${signed(odd)}, which does not start where the edge before it ends`,
          this.paths.get(odd.item),
        );
    }
  }
}
