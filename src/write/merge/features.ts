/** Merges what two sides have done to features: their existence, each field, and their shapes. */

import { interiorPoint } from "../../geometry/measures.js";
import { firstPosition, type Position } from "../../geometry/shape.js";
import { otherSide, SIDES, type Side, type Three } from "../../kernel/merge/sides.js";
import type { CoordinateFrame } from "../buffer/coordinate-frame.js";
import { mergeValues, type State, sameGeometry, sameState, sameValues } from "../states.js";
import { AreaFrame } from "./area-frame.js";
import type { Contender, Contest, Dispute } from "./contest.js";
import { mergeLayer } from "./layer.js";

export interface Merged<Feature extends Contender> {
  /** What each contender becomes. It holds only if there is no dispute. */
  states: Map<Feature, State | undefined>;
  disputes: Dispute<Feature>[];
}

export function mergeFeatures<Feature extends Contender>(
  frame: CoordinateFrame,
  contest: Contest<Feature>,
): Merged<Feature> {
  return new Merger(new AreaFrame(frame), contest).run();
}

/** A position in or on it, in the dataset's coordinates. */
export function placeOf(frame: CoordinateFrame, { shape }: State): Position | undefined {
  const at = shape?.polygons.length && !frame.is3d ? interiorPoint(shape.polygons[0]) : shape && firstPosition(shape);
  return at ? frame.position(...at) : undefined;
}

class Merger<Feature extends Contender> {
  private readonly states: Merged<Feature>["states"] = new Map();
  private readonly disputes: Dispute<Feature>[] = [];
  /** The features whose existence and shape are to be as one side has them. */
  private readonly awarded = new Map<Feature, Side>();
  /** Those that one side has retired, which have no fields to merge. */
  private readonly retired = new Set<Feature>();

  constructor(
    private readonly areas: AreaFrame,
    private readonly contest: Contest<Feature>,
  ) {}

  run(): Merged<Feature> {
    const { contenders, winnerOf } = this.contest;
    for (const contender of contenders) this.judge(contender);
    // Their ground would only tell the same again.
    const disputed = new Set(this.disputes.flatMap((dispute) => dispute.contenders));
    for (const contender of contenders) this.states.set(contender, this.stateOf(contender));
    for (const layer of new Set(contenders.map((contender) => contender.layer))) {
      const inLayer = contenders.filter((contender) => contender.layer === layer);
      const { shapes, disputes } = mergeLayer(this.areas, inLayer, this.awarded, winnerOf);
      for (const [contender, shape] of shapes) this.reshape(contender, shape);
      this.disputes.push(...disputes.filter((dispute) => !dispute.contenders.some((one) => disputed.has(one))));
    }
    return { states: this.states, disputes: this.disputes };
  }

  /** Finds a dispute over the feature as a whole. */
  private judge(contender: Feature): void {
    const over = this.quarrelOver(contender);
    if (over === "retired") this.retired.add(contender);
    const winner = over && this.decide(over, contender);
    if (!winner) return;
    this.awarded.set(contender, winner);
    // Ground tells what else must go back with an area. For lines and points only lineage does.
    for (const relative of this.familyOf(contender, otherSide(winner)))
      if (!this.areas.areaOf(relative.ours ?? relative.theirs ?? relative.base)) this.awarded.set(relative, winner);
  }

  private quarrelOver(contender: Feature): Dispute["over"] | undefined {
    const { base, ours, theirs } = contender;
    if (!base) return ours && theirs && !sameState(ours, theirs) ? "key" : undefined;
    const left = ours ?? theirs;
    if (!left) return new Set(SIDES.map((side) => this.heirsOf(contender, side))).size > 1 ? "retired" : undefined;
    if (!ours || !theirs) return sameValues(base, left) && !this.isReshaped(base, left) ? undefined : "retired";
    if (contender.isReplaced && !sameState(base, ours) && !sameState(base, theirs) && !sameState(ours, theirs))
      return "retired";
    const isShared = this.isReshaped(base, ours) && this.isReshaped(base, theirs) && !sameGeometry(ours, theirs);
    return isShared && ![base, ours, theirs].every((state) => this.areas.areaOf(state)) ? "shape" : undefined;
  }

  private isReshaped(base: State, state: State): boolean {
    return !sameGeometry(base, state) && !this.areas.hasOnlyGainedVertices(base, state);
  }

  private heirsOf(contender: Feature, side: Side): string {
    const heirs = this.contest.lineage[side].flatMap(([parent, child]) => (parent === contender ? child : []));
    const lasting = heirs.filter((heir) => heir[side] && !sameState(heir.base, heir[side]));
    return JSON.stringify([...new Set(lasting.map(({ key }) => key))].sort());
  }

  private familyOf(contender: Feature, side: Side): Set<Feature> {
    const family = new Set([contender]);
    for (const member of family)
      for (const pair of this.contest.lineage[side]) if (pair.includes(member)) family.add(pair[0]).add(pair[1]);
    return family;
  }

  private decide(over: Dispute["over"], contender: Feature): Side | undefined {
    const winner = this.contest.winnerOf([contender]);
    const state = contender.ours ?? contender.theirs ?? contender.base;
    if (!winner) this.disputes.push({ over, contenders: [contender], at: state && placeOf(this.areas.frame, state) });
    return winner;
  }

  /** An area that both sides have reshaped gets its shape later. */
  private stateOf(contender: Feature): State | undefined {
    const { base, ours, theirs } = contender;
    const winner = this.awarded.get(contender);
    if (!base || !ours || !theirs || this.retired.has(contender))
      return winner ? contender[winner] : base ? undefined : (theirs ?? ours);
    const properties = mergeValues({ base, ours, theirs }, (field) => this.decide({ field }, contender));
    return { ...{ ours, theirs }[winner ?? this.shaperOf({ base, ours, theirs })], properties };
  }

  private shaperOf({ base, ours, theirs }: Three<State>): Side {
    if (sameGeometry(base, ours) || sameGeometry(ours, theirs)) return "theirs";
    return sameGeometry(base, theirs) || this.isReshaped(base, ours) ? "ours" : "theirs";
  }

  /** An area that a decision leaves without ground goes, and one that gets its ground back returns. */
  private reshape(contender: Feature, drawn: Omit<State, "properties"> | undefined): void {
    const state = this.states.get(contender) ?? contender.theirs ?? contender.ours ?? contender.base;
    this.states.set(contender, drawn && state && { ...drawn, properties: state.properties });
  }
}
