/** Links the features of a scene to the primitives that the kernel has made of it. */
import { ListsBuilder, listAt } from "../../geometry/lists.js";
import { HOLE, SHELL } from "../../geometry/shape-list.js";
import { labelFaces } from "../planar/labels.js";
import { LoanFinder } from "../planar/loans.js";
import type { NodedLinework } from "../planar/noding.js";
import type { RoundedLinework } from "../planar/rounding.js";
import type { Subdivision } from "../planar/stages.js";
import type { Patch } from "./patch.js";
import type { Reconciler } from "./reconcile.js";
import type { FeatureLinks, Loan } from "./rows.js";
import type { Arrival, Scene, Thread } from "./scene.js";

/** A scene, and what the stages have made of it. */
export interface Worked {
  scene: Scene;
  rounded: RoundedLinework;
  noded: NodedLinework;
  plane: Subdivision;
  ids: Reconciler;
}

/** For each face of the subdivision the features that cover it, and the arrivals of which a polygon has collapsed. */
export function coverFaces({ scene, plane }: Worked): { cover: number[][]; collapsed: number[] } {
  // All that bounds the open part of a stored area counts as one ring.
  const rings = new ListsBuilder();
  const isPiece = ({ kind }: Thread): boolean => kind === "bound" || kind === "clip";
  const lastPiece = new Map(scene.threads.map((thread, p) => [isPiece(thread) ? thread.feature : 0, p]));
  const heads = scene.threads.filter((thread, p) => {
    const isStored = isPiece(thread);
    if (!isStored && thread.kind !== "shell" && thread.kind !== "hole") return false;
    for (const h of listAt(plane.pathHalfEdges, p)) rings.items.push(h);
    const isLast = !isStored || p === lastPiece.get(thread.feature);
    if (isLast) rings.end();
    return isLast;
  });
  const features = [...new Set(heads.map(({ feature }) => feature))].sort((a, b) => a - b);
  const rank = new Map(features.map((feature, i) => [feature, i]));
  const { featureFaces, survives } = labelFaces(plane.faces, rings.finish(), {
    featureCount: features.length,
    role: Int32Array.from(heads, ({ kind }) => (kind === "hole" ? HOLE : SHELL)),
    owner: Int32Array.from(heads, ({ feature }) => rank.get(feature) ?? 0),
    sense: Int8Array.from(heads, ({ sense }) => sense ?? 1),
  });
  const cover = Array.from({ length: plane.faces.count }, (): number[] => []);
  features.forEach((feature, i) => {
    for (const face of listAt(featureFaces, i)) cover[face].push(feature);
  });
  return {
    cover,
    collapsed: heads.filter(({ kind }, i) => kind === "shell" && !survives[i]).map(({ feature }) => feature),
  };
}

export interface Lending {
  arrivals: readonly Arrival[];
  /** For each feature the borrowed vertices that it was made to do without. */
  ended: Map<number, Set<number>>;
  /** Set when history is being restored, whose loans are right as they are. */
  keepsLenders: boolean;
}

export class Relinker {
  readonly featureLinks: FeatureLinks[] = [];
  /** The arrivals of which a line has collapsed. */
  readonly collapsed: number[] = [];
  /** 1 for each vertex that some feature owns. */
  readonly isOwned: Uint8Array;
  /** For each vertex that an arrival passes through, that feature. */
  readonly arrivalAt = new Map<number, number>();
  private readonly finder: LoanFinder;
  /** At each vertex plus one, the last feature that has it without owning it. */
  private readonly foreignTo: Float64Array;

  constructor(
    private readonly patch: Patch,
    private readonly worked: Worked,
    private readonly lending: Lending,
  ) {
    const { scene, noded, rounded } = worked;
    this.finder = new LoanFinder(noded);
    this.foreignTo = new Float64Array(noded.vertices.count + 1);
    this.isOwned = new Uint8Array(noded.vertices.count);
    for (let p = scene.storedCount; p < scene.threads.length; p++) {
      const passed = [
        rounded.paths.items[rounded.paths.start[p]],
        ...listAt(noded.steps, p).map((step) => noded.segments.origin[step ^ 1]),
      ];
      for (const v of passed) this.arrivalAt.set(v, scene.threads[p].feature);
    }
    const arrivals = new Map(lending.arrivals.map((arrival) => [arrival.feature, arrival]));
    for (let from = 0, to = 1; from < scene.threads.length; from = to++) {
      const { feature } = scene.threads[from];
      while (scene.threads[to]?.feature === feature) to++;
      const before = patch.featureLinks.find(feature);
      const loans = this.updateLoans(feature, from, to, arrivals.get(feature));
      if (before) this.featureLinks.push({ ...this.relink(before, from, to), loans });
    }
  }

  private relink(before: FeatureLinks, from: number, to: number): FeatureLinks {
    const { scene, plane, rounded, ids } = this.worked;
    const nodes = new Map(before.nodes.map((id) => [id, id]));
    const lines = [...before.lines];
    const stretches: (() => void)[] = [];
    for (let p = from; p < to; p++) {
      const { kind, stretch, node } = scene.threads[p];
      if (kind === "point") {
        const id = ids.nodeIds[plane.graph.vertexNode[rounded.paths.items[rounded.paths.start[p]]]];
        nodes.set(node ?? id, id);
      }
      if (kind !== "line") continue;
      const edges = Array.from(listAt(plane.pathHalfEdges, p), (h) => ids.directedId(h));
      if (stretch) {
        stretches.unshift(() =>
          lines.splice(
            stretch.part,
            1,
            lines[stretch.part].slice(0, stretch.from).concat(edges, lines[stretch.part].slice(stretch.to)),
          ),
        );
      } else if (edges.length > 0) lines.push(edges);
      else this.collapsed.push(before.id);
    }
    // From the last to the first, so that the places of the others stay right.
    for (const replace of stretches) replace();
    return { ...before, nodes: [...new Set(nodes.values())], lines: lines.filter(({ length }) => length > 0) };
  }

  /** Notes the feature as an owner of what some vertices of the scene have become, but for those that are foreign to it. */
  private own(feature: number, given: Int32Array): void {
    const { finder, isOwned, foreignTo } = this;
    const { moved } = this.worked.rounded;
    for (let i = 0; i < given.length; i++) {
      const v = moved(given[i]);
      if (foreignTo[v + 1] === feature) continue;
      finder.own(v);
      isOwned[v] = 1;
    }
  }

  private updateLoans(feature: number, from: number, to: number, arrival: Arrival | undefined): Loan[] {
    const { scene, noded } = this.worked;
    const { vertices } = noded;
    const ended = this.lending.ended.get(feature);
    const kept = (arrival ? (arrival.loans ?? []) : (this.patch.featureLinks.find(feature)?.loans ?? [])).filter(
      ({ x, y }) => !ended?.has(vertices.find(x, y)),
    );
    const borrowed = new Set(kept.map(({ x, y }) => vertices.find(x, y)));
    let [first, last] = [from, to];
    while (first < last && scene.threads[first].kind === "clip") first++;
    while (last > from && scene.threads[last - 1].kind === "clip") last--;
    this.finder.begin();
    for (const v of [...borrowed, ...(ended ?? [])]) this.foreignTo[v + 1] = feature;
    this.own(feature, scene.paths.items.subarray(scene.paths.start[first], scene.paths.start[last]));
    const found = this.finder.findBetween(first, last, (p) => scene.threads[p].kind !== "line");
    const gained = found.loans.filter((v) => !borrowed.has(v));
    const corners = new Set(found.corners);
    const { arrivals, keepsLenders } = this.lending;
    const lender = !arrival && arrivals.length === 1 ? arrivals[0].feature : 0;
    // A vertex that a second feature now relies on is no longer the first one's to take away.
    const isShared = ({ x, y, lender: first }: Loan): boolean =>
      !keepsLenders && !arrival && (this.arrivalAt.get(vertices.find(x, y)) ?? first) !== first;
    return [
      ...kept
        .filter(({ x, y }) => !corners.has(vertices.find(x, y)))
        .map((loan) => (isShared(loan) ? { ...loan, lender: 0 } : loan)),
      ...gained.map((v) => ({ x: vertices.xy[2 * v], y: vertices.xy[2 * v + 1], lender })),
    ];
  }
}
