/** The ground that some areas cover in any version, as faces, each with its owners in the base and on both sides. */
import { DisjointSets } from "../../geometry/disjoint-sets.js";
import { UNIT_GRID } from "../../geometry/grid.js";
import { listAt } from "../../geometry/lists.js";
import { ShapeList } from "../../geometry/shape-list.js";
import { sameNumbers } from "../patch/rows.js";
import { arrange } from "../planar/arrange.js";
import type { Complex } from "../planar/complex.js";
import { findInvalidity } from "../planar/validity.js";
import { mapThree, otherSide, type Side, type Three, VERSIONS } from "./sides.js";
import { type Area, thread } from "./threading.js";

/** Areas by their places in the list, in rising order. */
export type Owners = readonly number[];

export class Ground {
  readonly complex: Complex;
  /** By face. Face 0 is the universe. */
  readonly owners: Three<Owners>[];
  /** The faces that have changed hands on either side. */
  readonly changed: number[];
  /** The areas for which `overrule` has changed something. */
  readonly overruled = new Set<number>();
  /** Changed faces that touch are one stretch of work. */
  private readonly stretches = new DisjointSets();
  /** By area, the faces that it has in any version. */
  private readonly claims: number[][];

  constructor(areas: readonly Area[], slack: number) {
    const shapes = new ShapeList(thread(areas, slack).flatMap((area) => VERSIONS.map((version) => area[version])));
    const invalid = new Set(
      Array.from({ length: shapes.length }, (_, s) => s).filter((s) => findInvalidity(shapes, s)),
    );
    this.complex = arrange(shapes, { grid: UNIT_GRID, invalid });
    const covers = this.complex.covers();
    this.owners = Array.from({ length: this.complex.faceCount + 1 }, (_, face) =>
      mapThree({ base: 0, ours: 1, theirs: 2 }, (version) =>
        [...listAt(covers, face)].flatMap((shape) => (shape % 3 === version ? (shape - version) / 3 : [])),
      ),
    );
    const { start, items } = this.complex.parts.links.faces;
    this.claims = areas.map((_, area) => [...new Set(items.subarray(start[3 * area], start[3 * area + 3]))]);
    this.changed = [...this.owners.keys()].filter((face) => this.movers(face).length > 0);
    this.joinStretches();
  }

  /** The owners after the merge. Undefined if the sides have given the face to different ones. */
  merged(face: number): Owners | undefined {
    const { base, ours, theirs } = this.owners[face];
    if (sameNumbers(base, ours)) return theirs;
    return sameNumbers(base, theirs) || sameNumbers(ours, theirs) ? ours : undefined;
  }

  /** The areas that have gained or lost a face on either side. */
  movers(face: number): number[] {
    const all = Object.values(this.owners[face]);
    return [...new Set(all.flat())].filter((area) => !all.every((owners) => owners.includes(area)));
  }

  facesOf(area: number, version: keyof Three<unknown> | "merged"): number[] {
    return this.claims[area].filter((face) =>
      (version === "merged" ? this.merged(face) : this.owners[face][version])?.includes(area),
    );
  }

  /** The faces that an area has gained or lost, on one side or on either. */
  changesOf(area: number, side?: Side): number[] {
    return this.claims[area].filter((face) => {
      const owners = this.owners[face];
      return side ? owners[side].includes(area) !== owners.base.includes(area) : this.movers(face).includes(area);
    });
  }

  stretchOf(face: number): number {
    return this.stretches.find(face);
  }

  /** Withdraws what the loser has done to some areas: in the stretches of work that hold some faces, or everywhere. */
  overrule(winner: Side, areas: readonly number[], near?: readonly number[]): void {
    const stretches = near && new Set(near.map((face) => this.stretchOf(face)));
    const faces = areas.flatMap((area) => this.changesOf(area));
    for (const face of faces.filter((one) => stretches?.has(this.stretchOf(one)) ?? true)) {
      for (const area of this.movers(face)) this.overruled.add(area);
      this.owners[face][otherSide(winner)] = this.owners[face].base;
    }
  }

  private joinStretches(): void {
    const { graph, faces } = this.complex.parts;
    const faceAt = new Map<number, number>();
    for (const face of this.changed) {
      for (const h of listAt(faces.halfEdges, face)) {
        this.stretches.join(face, faceAt.get(graph.origin[h]) ?? face);
        faceAt.set(graph.origin[h], face);
      }
    }
  }
}
