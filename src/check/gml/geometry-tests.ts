/** The tests of DGIWG-113 Annex C on a file's geometric primitives, which are those of levels 1 to 4. */
import type { GmlDocument, Inventory } from "../../formats/gml/read/document.js";
import type { Item } from "../../formats/gml/read/items.js";
import type { Assembler } from "../../formats/gml/read/shapes.js";
import type { CurveBook } from "../../geometry/curves/curve-book.js";
import { lineShape, type Path, type Shape } from "../../geometry/shape.js";
import { ShapeList } from "../../geometry/shape-list.js";
import { joinCurves, prepareCurves } from "../../kernel/curves/prepare.js";
import { findProfile } from "../../profiles/profiles.js";
import { FileJudge } from "../file-judge.js";
import { attempt, type Findings, nameOf, testMembership } from "./findings.js";
import { type DrawnSurface, testInsides } from "./inside-tests.js";

export const keyAt = (path: ArrayLike<number>, i: number): string => `${path[i]} ${path[i + 1]}`;

function surfaceOf(item: Item, { polygons }: Shape, assembler: Assembler): DrawnSurface {
  const rings = item.type === "Polygon" ? item.parts : item.parts.flatMap(({ parts }) => parts);
  // In AIXM a ring may link to a feature, which has no strands.
  const members = rings.filter(({ parts }) => parts.every(({ type }) => type !== "other"));
  const outline = assembler.polygonsOf(item).flat(2);
  const named = outline.concat(members.flatMap((ring) => assembler.strandsOf(ring)));
  return { polygons, named: new Set(named.map((one) => one.item)), outline: new Set(outline.map((one) => one.item)) };
}

/** The geometric primitives of a file, with its curves drawn as lines. */
export class FileGeometry {
  readonly points = new Map<Item, Path>();
  readonly curves = new Map<Item, Path>();
  readonly surfaces = new Map<Item, DrawnSurface>();
  private readonly shapes = new Map<Item, Shape>();

  /** What cannot be drawn fails the test of level 1, and is left out. */
  constructor(
    { assembler }: GmlDocument,
    private readonly inventory: Inventory,
    book: CurveBook,
    private readonly findings: Findings,
  ) {
    const ofType = (...types: string[]): Item[] => inventory.items.filter(({ type }) => types.includes(type ?? ""));
    const curves = ofType("LineString", "Curve");
    const lines = curves.map((item) =>
      attempt(findings, item, () => this.drawLine(item, assembler.shapeOf(item), book)),
    );
    const joined = joinCurves(new ShapeList(lines.map((line) => line ?? null)), book);
    curves.forEach((item, i) => {
      const [line] = joined.get(i)?.lines ?? [];
      item.path = line ?? [];
      if (line) this.curves.set(item, line);
      if (line) this.shapes.set(item, lineShape(line));
    });
    for (const item of inventory.items) {
      const isPrimitive = /^(Point|Polygon|Surface)$/.test(item.type ?? "");
      // Topology is left to its own tests, and the parts of a surface to that surface.
      if (!isPrimitive && !/^(Composite|Orientable|Multi)/.test(item.type ?? "")) continue;
      const shape = attempt(findings, item, () => assembler.shapeOf(item));
      if (!shape || !isPrimitive) continue;
      if (![...shape.points, ...shape.polygons.flat()].every((path) => path.every(Number.isFinite))) {
        findings.add(1, "coordinate-not-finite", [item], "has a coordinate that is not finite");
        continue;
      }
      this.shapes.set(item, shape);
      if (shape.points.length > 0) this.points.set(item, shape.points[0]);
      if (shape.polygons.length > 0) this.surfaces.set(item, surfaceOf(item, shape, assembler));
    }
  }

  /** Levels 2 and 3, and the gaps of level 6, are judged as the plain features of any other file are. */
  judge(level: number): void {
    const items = [...this.shapes.keys()];
    const names = items.map(nameOf);
    const ids = new Map(items.map(({ id }, i) => [names[i], id]));
    const judge = new FileJudge(new ShapeList(this.shapes.values()), names, { cover: [], extent: null });
    const seen = new Set<string>();
    const before = this.findings.list.length;
    for (const at of [2, 3, 6].filter((at) => at <= level)) {
      for (const found of judge.judge(findProfile(`L${at}.2D.2d`))) {
        // A surface's boundary would repeat what is said of its curves.
        const key =
          at < 6 && /edges-cross|node-on-edge/.test(found.code)
            ? `${found.location}`
            : `${found.message} ${found.location}`;
        if (!seen.has(key))
          this.findings.adopt(at, { ...found, subjects: found.subjects.flatMap((name) => ids.get(name) ?? []) });
        seen.add(key);
      }
    }
    if (level >= 3) this.testSharedVertices();
    if (level >= 3 && this.findings.list.length === before) testInsides(this.curves, this.surfaces, this.findings);
    if (level >= 4) this.testBoundaries(level);
  }

  /** Primitives may meet at their ends only, so a common vertex is not enough. */
  private testSharedVertices(): void {
    const inner = new Map<string, Item>();
    const straight = new Map<string, Item>();
    const reported = new Set<string>();
    const meet = (item: Item, other: Item | undefined, at: number[], fault: string): void => {
      const pair = `${item.line} ${item.id} ${other?.line} ${other?.id}`;
      if (!other || other === item || reported.has(pair)) return;
      reported.add(pair);
      const code = item.type === "Point" ? "node-on-edge" : "edges-cross";
      this.findings.add(3, code, [item, other], `${fault} ${nameOf(other)}`, at);
    };
    for (const [item, path] of this.curves) {
      const ends = [keyAt(path, 0), keyAt(path, path.length - 2)];
      for (let i = 2; i < path.length - 2; i += 2) {
        const key = keyAt(path, i);
        meet(item, inner.get(key), path.slice(i, i + 2), "meets, away from its ends,");
        if (!ends.includes(key)) inner.set(key, item);
      }
      if (path.length > 4) continue;
      meet(item, straight.get(ends.sort().join()), path, "repeats");
      straight.set(ends.join(), item);
    }
    for (const [item, path] of [...this.points, ...this.curves])
      for (const i of [0, path.length - 2])
        meet(
          item,
          inner.get(keyAt(path, i)),
          path.slice(i, i + 2),
          item.type === "Point" ? "lies inside" : "ends inside",
        );
  }

  private testBoundaries(level: number): void {
    const { findings, inventory } = this;
    const places = new Set([...this.points.values()].map((point) => keyAt(point, 0)));
    for (const [item, path] of this.curves) {
      for (const i of keyAt(path, 0) === keyAt(path, path.length - 2) ? [0] : [0, path.length - 2])
        if (!places.has(keyAt(path, i)))
          findings.add(
            4,
            "node-missing",
            [item],
            `has no Point at its ${i === 0 ? "start" : "end"}`,
            path.slice(i, i + 2),
          );
    }
    for (const [item, { polygons, named }] of this.surfaces)
      if ([...named].some((curve) => !this.curves.has(curve)))
        findings.add(4, "edge-missing", [item], "has a ring that is not made of curves of the complex", polygons[0][0]);
    testMembership(findings, inventory, [...this.shapes.keys()], level);
  }

  private drawLine(item: Item, shape: Shape, book: CurveBook): Shape | undefined {
    const [line = []] = shape.lines;
    if (line.length >= (line.segments ? 2 : 4) && line.every(Number.isFinite))
      return line.segments ? prepareCurves(shape, book) : shape;
    this.findings.add(1, "geometry-malformed", [item], "has fewer than two finite positions");
    return undefined;
  }
}
