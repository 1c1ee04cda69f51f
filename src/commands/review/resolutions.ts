/** What `draft resolve` has decided. A decision is about the changes that were there when it was made, and about no later ones. */
import type { DraftRow } from "../../db/schema/tables.js";
import type { Side } from "../../kernel/merge/sides.js";
import type { StoredStep } from "../../requests/options/review.js";
import { digestOf } from "../../values/digest.js";
import type { AreaFrame } from "../../write/merge/area-frame.js";
import { imprintOf } from "../../write/merge/imprint.js";
import type { Entry } from "./roster.js";

export const digestEntry = (areas: AreaFrame, { base, ours, theirs }: Entry): string =>
  digestOf([ours, theirs].map((state) => imprintOf(areas, base, state) ?? null));

/** The resolutions since the draft's last update, which has applied the earlier ones. */
export const resolutionsOf = ({ review }: Pick<DraftRow, "review">): StoredStep[] =>
  review.slice(review.findLastIndex(({ action }) => action === "update") + 1).filter(({ seen }) => seen);

/** Gives the function that says who wins a conflict among some features. The last decision counts. */
export function referee(
  areas: AreaFrame,
  resolutions: readonly StoredStep[],
  entries: ReadonlyMap<string, Entry>,
): (contenders: readonly Entry[]) => Side | undefined {
  const isUnchanged = ([name, digest]: [string, string]): boolean => {
    const entry = entries.get(name);
    return !!entry && digestEntry(areas, entry) === digest;
  };
  const standing = resolutions.filter(({ seen }) => seen?.changes.every(isUnchanged));
  return (contenders) => {
    const decision = standing.findLast(
      ({ feature, seen }) =>
        contenders.some(({ name }) => name === feature) &&
        contenders.every(({ lastChange }) => lastChange <= (seen?.changeset ?? 0)),
    );
    return decision && (decision.take === "draft" ? "ours" : "theirs");
  };
}
