import { type Box, boxOf } from "../../geometry/box.js";
import type { Curves } from "../../geometry/curves/tracer.js";
import type { Patch } from "../../kernel/patch/patch.js";
import { apply, type Change, type Outcome, rebuild } from "../../kernel/patch/rebuild.js";
import { way } from "../../kernel/patch/rows.js";
import { boxesAlong, grow, type View, Zones } from "../../kernel/patch/zones.js";
import { asEdit } from "../../kernel/planar/crossing-limit.js";
import type { CoordinateFrame } from "./coordinate-frame.js";
import type { Loader } from "./loader.js";

const FIRST_WALK = 48;
/** Each round loads more, so only damaged tables could need this many. */
const MOST_ROUNDS = 200;

const knownBoxes = new WeakMap<readonly number[], Box>();

function boxOfPath(xy: readonly number[]): Box {
  const box = knownBoxes.get(xy) ?? boxOf(xy);
  knownBoxes.set(xy, box);
  return box;
}

/** The neighbourhood of one operation. It grows until the kernel has all that it needs. */
export class Neighbourhood {
  private zones = new Zones([]);
  private readonly near = new Set<number>();
  private readonly lone = new Set<number>();
  private readonly holders = new Set<number>();
  /** Edges that are in view only because the universe's boundary runs along them. */
  private readonly shore = new Set<number>();
  private walkLength = FIRST_WALK;

  /** `firstIds` are the counters before the edit: what has a higher id was made by it, and is wholly in memory. */
  constructor(
    private readonly patch: Patch,
    private readonly loader: Loader,
    private readonly frame: Pick<CoordinateFrame, "slack" | "minReach" | "drift">,
    private readonly firstIds: { node: number; face: number },
    private readonly curvesIn: (boxes: () => Box[]) => Curves | undefined,
  ) {}

  /** Whether all that is within the frame's slack of a box is in view. */
  has(box: Box): boolean {
    return this.zones.covers(grow(box, this.frame.slack));
  }

  /** Loads all that is within the slack of some boxes, the next stretch of some shores, and some features whole. */
  async include(boxes: readonly Box[], exits: readonly number[] = [], whole: readonly number[] = []): Promise<void> {
    const wanted = boxes.filter((box) => !this.has(box)).map((box) => grow(box, this.frame.slack + 3));
    const from = exits.flatMap((id) => this.walk(id));
    if (wanted.length + from.length + whole.length > 0) {
      const { near, lone, holders } = await this.loader.loadAround({
        boxes: wanted,
        walks: { from, length: this.walkLength },
        whole,
      });
      // An earlier operation may have given those features faces that are loaded only in part.
      const faces = whole.flatMap((id) => this.patch.facesOfFeature.of(id)).filter((id) => this.isPartial(id));
      if (faces.length > 0) await this.loader.load({ faces });
      for (const id of near) this.near.add(id);
      for (const id of lone) this.lone.add(id);
      for (const id of holders) this.holders.add(id);
      this.zones = new Zones([...this.zones.boxes, ...wanted]);
    }
    for (const id of exits) this.walk(id);
    if (exits.length > 0) this.walkLength *= 4;
  }

  async view(): Promise<View> {
    const { patch, loader, zones } = this;
    this.includeOwnChanges();
    const inZones = patch.nodes.findAll(this.lone).filter(({ face }) => face !== null);
    const [open, stars] = [new Set(this.holders), new Set<number>()];
    for (const id of this.near) {
      const edge = patch.edges.find(id);
      // The database names no holder for a box that an edge crosses, though the edit may have removed that edge.
      for (const face of (edge ?? patch.edges.original(id))?.face ?? []) open.add(face);
      for (const node of edge?.origin ?? []) stars.add(node);
    }
    for (const { face } of inZones) open.add(face ?? 0);
    for (const id of open) if (id === 0 || (patch.faces.knows(id) && !patch.faces.find(id))) open.delete(id);
    const missing = {
      faces: [...open].filter((id) => this.isPartial(id)),
      stars: [...stars].filter((id) => id <= this.firstIds.node && !loader.wholeStars.has(id)),
    };
    if (missing.faces.length + missing.stars.length > 0) await loader.load(missing);
    const shore = [...this.shore].filter((id) => patch.edges.find(id));
    const edges = patch.edgesOfFace.gather(open, patch.edgesAtNode.gather(stars, new Set(shore)));
    await loader.vetAlong([...edges]);
    const loneNodes = patch.nodesInFace.gather(open, new Set(inZones.map(({ id }) => id)));
    const rising = (ids: Set<number>): number[] => [...ids].sort((a, b) => a - b);
    return { zones, edges: rising(edges), loneNodes: rising(loneNodes), open, stars };
  }

  /** Makes the primitives what the features need. Says whether any changed. */
  async rebuild(change: Change): Promise<{ isChanged: boolean } & Pick<Outcome, "collapsed" | "moved">> {
    const { patch, frame } = this;
    for (let round = 0; round < MOST_ROUNDS; round++) {
      const view = await this.view();
      const curves = this.curvesIn(() => [
        ...view.zones.boxes,
        ...view.edges.map((id) => boxOfPath(patch.edges.get(id).xy)),
      ]);
      const outcome = asEdit(() =>
        rebuild(patch, view, change, { curves, minReach: frame.minReach, drift: frame.drift }),
      );
      const { boxes, walks } = outcome.needs;
      if (boxes.length + walks.length > 0) {
        await this.include(boxes, walks);
        continue;
      }
      const isChanged = apply(patch, view, outcome);
      await this.tidy(outcome, change);
      return { isChanged, collapsed: outcome.collapsed, moved: outcome.moved };
    }
    throw new Error("the neighbourhood of an edit does not close; if an audit finds damage, that is the cause");
  }

  /** Only the new labels show what has collapsed. Its edges go, and so do the vertices that it has lent. */
  private async tidy(
    { edges, featureLinks, collapsed }: Outcome,
    { arrivals = [], keepsLenders }: Change,
  ): Promise<void> {
    const { patch } = this;
    const idle = edges.filter((edge) => patch.usersOf(edge).length === 0);
    if (idle.length + collapsed.length === 0) return;
    const arrived = new Set(arrivals.map(({ feature }) => feature));
    const linework = featureLinks.flatMap(({ loans }) =>
      loans.flatMap(({ x, y, lender }) => (arrived.has(lender) ? [[x, y]] : [])),
    );
    const isEmpty = (id: number): boolean =>
      [patch.featureLinks.get(id).nodes, patch.featureLinks.get(id).lines, patch.facesOfFeature.of(id)].every(
        ({ length }) => length === 0,
      );
    await this.include(idle.flatMap(({ xy }) => boxesAlong(xy)));
    // Without arrivals this is a second tidying, which straightens nothing, and so is the last.
    await this.rebuild(
      arrived.size > 0 && !keepsLenders ? { departure: { lenders: new Set(collapsed.filter(isEmpty)), linework } } : {},
    );
  }

  private isPartial(face: number): boolean {
    return face <= this.firstIds.face && !this.loader.wholeFaces.has(face);
  }

  /** Follows the universe's boundary as far as it is loaded. Returns where it must be loaded from, if anywhere. */
  private walk(first: number): number[] {
    for (let id = first, steps = 0; steps < this.walkLength && (steps === 0 || id !== first); steps++) {
      const edge = this.patch.edges.find(Math.abs(id));
      if (!edge) return [id];
      this.shore.add(edge.id);
      id = edge.next[way(id)];
    }
    return [];
  }

  /** The database does not know where this edit has put things. */
  private includeOwnChanges(): void {
    const { patch, zones } = this;
    for (const { id, xy } of patch.drawnEdges.near(zones.boxes))
      if (!this.near.has(id) && boxesAlong(xy).some((box) => zones.meets(box))) this.near.add(id);
    for (const { id, x, y } of patch.loneNodes.near(zones.boxes)) if (zones.meets([x, y, x, y])) this.lone.add(id);
    for (const { id, polygon } of patch.drawnFaces.near(zones.boxes))
      if (polygon && zones.meets(boxOfPath(polygon[0]))) this.holders.add(id);
  }
}
