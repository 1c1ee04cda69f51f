/** What goes into a merge of features, and what it cannot settle. */
import type { Position } from "../../geometry/shape.js";
import type { Clash } from "../../kernel/merge/clashes.js";
import type { Side, Three } from "../../kernel/merge/sides.js";
import type { State } from "../states.js";

/** One feature, which is one name. A state is missing where it does not exist. */
export interface Contender extends Three<State | undefined> {
  layer: string;
  key: string;
  /** Set if a side has deleted it and given its name to a new feature. */
  isReplaced?: boolean;
}

export interface Dispute<Feature extends Contender = Contender> {
  /** "retired" if one side has deleted what the other has changed, and "key" if both have made a feature of that name. */
  over: "retired" | "key" | "shape" | { field: string } | Clash["over"];
  contenders: Feature[];
  /** In the dataset's coordinates. */
  at?: Position;
}

export interface Contest<Feature extends Contender = Contender> {
  /** All that our side has changed, and those near them that theirs has. */
  contenders: readonly Feature[];
  /** Which has come from which on each side, by a split or a merge. */
  lineage: Record<Side, readonly [parent: Feature, child: Feature][]>;
  /** The side that wins a dispute among some features, if that is decided. */
  winnerOf(contenders: readonly Feature[]): Side | undefined;
}
