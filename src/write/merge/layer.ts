/** Merges the areas of one layer, where the changes of the two sides come near each other. */
import { type Box, isEmptyBox } from "../../geometry/box.js";
import { mergeAreas } from "../../kernel/merge/areas.js";
import { mapThree, otherSide, SIDES, type Side } from "../../kernel/merge/sides.js";
import { type Area, boxOfChange } from "../../kernel/merge/threading.js";
import type { Drawn } from "../../kernel/patch/own-shape.js";
import { grow, Zones } from "../../kernel/patch/zones.js";
import { sameGeometry } from "../states.js";
import type { AreaFrame } from "./area-frame.js";
import type { Contender, Contest, Dispute } from "./contest.js";

interface Entrant<Feature extends Contender> {
  contender: Feature;
  area: Area;
  /** Round the ground that each side has given it or taken from it. Empty if there is none. */
  boxes: Record<Side, Box>;
}

interface MergedLayer<Feature extends Contender> {
  /** Only for the features that do not simply get one side's shape. Undefined for one that has no ground left. */
  shapes: Map<Feature, Drawn | undefined>;
  disputes: Dispute<Feature>[];
}

export function mergeLayer<Feature extends Contender>(
  areas: AreaFrame,
  contenders: readonly Feature[],
  awarded: ReadonlyMap<Feature, Side>,
  winnerOf: Contest<Feature>["winnerOf"],
): MergedLayer<Feature> {
  const slack = areas.slackFor(contenders.flatMap(({ base, ours, theirs }) => [base, ours, theirs]));
  const all = contenders.map((contender) => enter(areas, contender, slack));
  // A decision takes a change back, with all that the same ground was given to or taken from.
  const entrants = contenders.some((contender) => winnerOf([contender])) ? all : contested(all);
  if (!entrants.some(({ area }) => area.base ?? area.ours ?? area.theirs)) return { shapes: new Map(), disputes: [] };
  const named = (numbers: readonly number[]): Feature[] => numbers.map((n) => entrants[n].contender);
  const { shapes, clashes } = mergeAreas(
    entrants.map(({ area }) => area),
    slack,
    {
      awarded: new Map(
        entrants.flatMap(({ contender }, n) =>
          SIDES.flatMap((side) => (awarded.get(contender) === side ? [[n, side]] : [])),
        ),
      ),
      winnerOf: (numbers) => winnerOf(named(numbers)),
    },
  );
  const { grid } = areas.frame.book;
  return {
    shapes: new Map(
      [...shapes].map(([n, shape]): [Feature, Drawn | undefined] => {
        const [contender] = named([n]);
        if (typeof shape === "string") return [contender, contender[shape]];
        return [contender, shape ? { shape: areas.shapeOf(shape, contender), loans: [] } : undefined];
      }),
    ),
    disputes: clashes.map(({ over, areas: numbers, at: [x, y] }) => ({
      over,
      contenders: named(numbers),
      at: [grid.fromCells(Math.round(x)), grid.fromCells(Math.round(y))],
    })),
  };
}

function enter<Feature extends Contender>(areas: AreaFrame, contender: Feature, slack: number): Entrant<Feature> {
  const area = mapThree(contender, (state: Contender["base"]) => areas.areaOf(state));
  const boxOn = (side: Side): Box => grow(boxOfChange(area.base, area[side]), 2 * slack);
  return { contender, area, boxes: { ours: boxOn("ours"), theirs: boxOn("theirs") } };
}

/** Those that both sides have reshaped, and those whose change on one side lies at a change on the other. */
function contested<Feature extends Contender>(entrants: readonly Entrant<Feature>[]): Entrant<Feature>[] {
  const zonesOf = (side: Side): Zones =>
    new Zones(entrants.map(({ boxes }) => boxes[side]).filter((box) => !isEmptyBox(box)));
  const zones = { ours: zonesOf("ours"), theirs: zonesOf("theirs") };
  return entrants.filter(
    ({ contender: { base, ours, theirs }, boxes }) =>
      SIDES.some((side) => zones[otherSide(side)].meets(boxes[side])) ||
      (base && ours && theirs && !sameGeometry(base, ours) && !sameGeometry(base, theirs)),
  );
}
