/** Follows the features at a corner away from it, for as long as they keep together and no other joins them. */
import type { Path } from "../../geometry/shape.js";
import type { Patch } from "./patch.js";
import { directedId, type EdgeRow, type NodeRow, reversed, sameNumbers, way } from "./rows.js";
import type { ShiftedSide } from "./shift.js";

export class Trail {
  /** From the corner to the end of the last edge so far, or round to the corner again. */
  xy: Path = [];
  readonly users: number[];
  private readonly edges: number[] = [];
  /** Each node that it has passed, with its place among the vertices. */
  private readonly nodes: [place: number, node: NodeRow][] = [];
  private isRound = false;

  /** It starts at vertex `offset` of a directed edge. Only the features that `counts` have a say in it. */
  constructor(
    private readonly patch: Patch,
    first: number,
    private readonly offset: number,
    readonly counts: (feature: number) => boolean,
  ) {
    this.users = this.usersOf(first);
    this.take(first, offset);
  }

  /** The node at its end. */
  get node(): NodeRow {
    const last = this.edges[this.edges.length - 1];
    return this.patch.nodes.get(this.edge(last).origin[way(-last)]);
  }

  /** The place of the first vertex after the start that one of its features owns. */
  findCorner(): number | undefined {
    const { xy, patch } = this;
    const borrows = (id: number, i: number): boolean =>
      patch.makeUps.get(id).loans.some(({ x, y }) => x === xy[2 * i] && y === xy[2 * i + 1]);
    for (let i = 1; i < xy.length / 2; i++) if (!this.users.every((id) => borrows(id, i))) return i;
    return undefined;
  }

  /** Goes on along the next edge, unless its features part at the node. Requires: the faces round that are loaded. */
  extend(): boolean {
    const { node, patch } = this;
    const last = this.edges[this.edges.length - 1];
    const leaving = patch.edgesAtNode
      .of(node.id)
      .map((id) => patch.edges.get(id))
      .flatMap((edge) => [0, 1].flatMap((side) => (edge.origin[side] === node.id ? directedId(edge, side) : [])));
    const onward = new Set(this.users.flatMap((feature) => this.waysOn(feature, last, leaving)));
    const [next] = onward;
    if (this.isRound || onward.size !== 1 || !next || next === -last) return false;
    if (!sameNumbers(this.usersOf(next), this.users)) return false;
    this.nodes.push([this.xy.length / 2 - 1, node]);
    this.take(next, 1);
    return true;
  }

  /** The side that ends at one of its vertices. */
  sideTo(place: number): Omit<ShiftedSide, "fresh"> {
    const passed = this.nodes.filter(([at]) => at < place).map(([, node]) => node);
    const edges = this.edges.slice(0, passed.length + 1);
    return { edges, offset: this.offset, old: this.xy.slice(0, 2 * place + 2), passed };
  }

  /** The directed edges by which a feature goes on after one, with 0 where a line ends. */
  private waysOn(feature: number, last: number, leaving: number[]): number[] {
    const { patch } = this;
    const bounds = (id: number): boolean =>
      [0, 1].some((side) => patch.boundedBy(this.edge(id), side).includes(feature));
    const along = patch.makeUps
      .get(feature)
      .lines.flatMap((ids) =>
        ids.flatMap((id, i) => (id === last ? (ids[i + 1] ?? 0) : id === -last ? -(ids[i - 1] ?? 0) || 0 : [])),
      );
    return bounds(last) ? [...along, ...leaving.filter((id) => id !== -last && bounds(id))] : along;
  }

  private take(id: number, from: number): void {
    const { xy } = this.edge(id);
    const known = this.xy.length;
    this.edges.push(id);
    this.xy = this.xy.concat((id > 0 ? xy : reversed(xy)).slice(2 * from));
    for (let i = Math.max(2, known); i < this.xy.length && !this.isRound; i += 2) {
      this.isRound = this.xy[i] === this.xy[0] && this.xy[i + 1] === this.xy[1];
      if (this.isRound) this.xy.length = i + 2;
    }
  }

  private edge(directed: number): EdgeRow {
    return this.patch.edges.get(Math.abs(directed));
  }

  private usersOf(directed: number): number[] {
    return [...new Set(this.patch.usersOf(this.edge(directed)))].filter(this.counts).sort((a, b) => a - b);
  }
}
