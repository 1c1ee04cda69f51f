/** Follows the features at a corner away from it, for as long as they keep together and no other joins them. */
import type { Path } from "../../geometry/shape.js";
import { bendsOf } from "./bends.js";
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
  /** The places of the nodes where it runs straight through a line that runs straight too, though both own the vertex. */
  private readonly crossings = new Set<number>();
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

  /** The place of the first vertex after the start that is a corner of one of its features. */
  findCorner(): number | undefined {
    const { xy } = this;
    for (let i = 1; i < xy.length / 2; i++)
      if (!this.crossings.has(i) && this.users.some((id) => this.owns(id, xy[2 * i], xy[2 * i + 1]))) return i;
    return undefined;
  }

  /**
   * Goes on along the next edge, unless its features part at the node. Requires: the faces round that are loaded.
   * With `drift`, a crossing that all of its features own is no corner either: a file that was exported has those.
   */
  extend(drift?: number): boolean {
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
    const place = this.xy.length / 2 - 1;
    this.nodes.push([place, node]);
    this.take(next, 1);
    const across = leaving.filter((id) => id !== -last && id !== next);
    if (drift !== undefined && this.isOwnedCrossing(place, node, across, drift)) this.crossings.add(place);
    return true;
  }

  /** The side that ends at one of its vertices. */
  sideTo(place: number): Omit<ShiftedSide, "fresh"> {
    const passed = this.nodes.filter(([at]) => at < place).map(([, node]) => node);
    const edges = this.edges.slice(0, passed.length + 1);
    return { edges, offset: this.offset, old: this.xy.slice(0, 2 * place + 2), passed };
  }

  private owns(feature: number, x: number, y: number): boolean {
    return !this.patch.featureLinks.get(feature).loans.some((loan) => loan.x === x && loan.y === y);
  }

  private isOwnedCrossing(place: number, { id, x, y }: NodeRow, across: number[], drift: number): boolean {
    if (across.length !== 2 || this.patch.featuresOnNode.of(id).length > 0) return false;
    const [a, b] = across.map((edge) => (edge > 0 ? this.edge(edge).xy.slice(2, 4) : this.edge(edge).xy.slice(-4, -2)));
    const [users, others] = across.map((edge) => this.patch.usersOf(this.edge(edge)).sort((p, q) => p - q));
    return (
      sameNumbers(users, others) &&
      users.some((feature) => this.owns(feature, x, y)) &&
      [this.xy.slice(2 * place - 2, 2 * place + 4), [...a, x, y, ...b]].every((run) => bendsOf(run, drift).length === 0)
    );
  }

  /** The directed edges by which a feature goes on after one, with 0 where a line ends. */
  private waysOn(feature: number, last: number, leaving: number[]): number[] {
    const { patch } = this;
    const bounds = (id: number): boolean =>
      [0, 1].some((side) => patch.boundedBy(this.edge(id), side).includes(feature));
    const along = patch.featureLinks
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
