/** Heights for the nodes and edges of an export, which take those of the first feature that has any there. */
import { listAt } from "../../geometry/lists.js";
import { heightsOf, type Path, pathThrough, positions, type Shape } from "../../geometry/shape.js";
import { drape } from "../../kernel/heights/drape.js";
import type { Complex } from "../../kernel/planar/complex.js";

export class PrimitiveHeights {
  readonly points = new Map<number, Path>();
  readonly edges = new Map<number, Path>();
  /** How many features have other heights than these, or none where these have some. */
  differing = 0;

  /** `shapes` are all with their numbers, those with heights first, or none if none has any. */
  constructor(shapes: Iterable<[number, Shape | null]>, complex: Complex, slack: number, tolerance: number) {
    const { nodes, lines, lineHalfEdges, faces } = complex.parts.links;
    for (const [f, given] of shapes) {
      if (!given) continue;
      const own = Array.from(listAt(nodes, f));
      const halfEdges = [
        ...Array.from(listAt(lines, f), (line) => Array.from(listAt(lineHalfEdges, line))),
        ...complex.rings(listAt(faces, f)).flat(),
      ].flat();
      const flat = { points: own.map((node) => complex.point(node)), lines: halfEdges.map((h) => complex.line([h])) };
      const draped = drape({ ...given, ...flat, polygons: [] }, [given], slack);
      let differs = draped.points.length > own.length;
      const offer = (known: Map<number, Path>, id: number, path: Path): void => {
        const [first, z] = [known.get(id)?.z, heightsOf(path)];
        if (first)
          differs ||= first.length !== z.length || first.some((height, i) => !(Math.abs(height - z[i]) <= tolerance));
        else if (path.z) known.set(id, path);
      };
      // Points at one position with several heights are one node.
      const points = draped.points.filter((point, i, all) => String(point) !== String(all[i - 1]));
      for (const [i, node] of own.entries()) offer(this.points, node, points[i]);
      for (const [i, h] of halfEdges.entries())
        offer(this.edges, h >> 1, h & 1 ? pathThrough(positions(draped.lines[i]).reverse()) : draped.lines[i]);
      if (differs) this.differing++;
    }
  }
}
