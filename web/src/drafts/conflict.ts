/** One conflict, with the draft and the dataset side by side, and the choice between them. */
import type { DraftUpdate, MergeConflict } from "../../../src/index.js";
import { listSome, plural } from "../../../src/problems/wording.js";
import { TAKES, type Take } from "../../../src/requests/options/review.js";
import { post } from "../api.js";
import { choose } from "../dialogs/ask.js";
import { type Child, h, note } from "../dom.js";
import { findItem, type Item } from "../items.js";
import { storedText } from "../panels/typist.js";
import { layerOf } from "../schema/renames.js";
import { sentenceOf } from "../words.js";
import type { Workspace } from "../workspace.js";
import { tellOfUpdate } from "./steps.js";
import { thumbnails } from "./thumbnails.js";

const MOST_COMPARED = 12;
const TITLES: Record<Take, string> = { draft: "In the draft", dataset: "In the dataset" };

/** A feature in the draft, and in the dataset. */
type Pair = (Item | undefined)[];

export async function settleConflict(
  workspace: Workspace,
  conflict: MergeConflict,
  all: MergeConflict[],
): Promise<void> {
  const { home, root } = workspace;
  const names = conflict.features.slice(0, MOST_COMPARED);
  const pairs = await Promise.all(names.map((name) => Promise.all([home, root].map((one) => findItem(one, name)))));
  // A decision is about a feature, and settles each conflict that names it. This one reaches the fewest others.
  const othersOf = (name: string) => all.filter((other) => other !== conflict && other.features.includes(name));
  const [feature] = conflict.features.toSorted((a, b) => othersOf(a).length - othersOf(b).length);
  const answers = answersTo(workspace, conflict);
  const content = h(
    "div",
    { class: "conflict" },
    h("p", {}, sentenceOf(conflict)),
    comparison(workspace, conflict, names, pairs),
    Object.keys(answers).length > 0 && [note(ADVICE), alsoSettled(feature, othersOf(feature))],
  );
  const take = await choose(`Conflict over ${listSome(names, 3)}`, content, answers, "Close");
  if (take) tellOfUpdate(await post<DraftUpdate>(`${home}/resolve`, { feature, take }));
}

const ADVICE = "The other side gives way only where the two conflict. The dataset changes when the draft is merged.";

function answersTo({ rights, mayDraft }: Workspace, { features, hint }: MergeConflict): Partial<Record<Take, string>> {
  if (!mayDraft || !rights.includes("contributor", features.map(layerOf))) return {};
  const canDraftStand = !hint?.endsWith("--take dataset");
  return { ...(canDraftStand && { draft: "Take the draft’s" }), dataset: "Take the dataset’s" };
}

const alsoSettled = (feature: string, others: MergeConflict[]): Child =>
  others.length > 0 && [
    h("p", {}, `Your choice also settles ${plural(others.length, "other conflict")} over ${feature}:`),
    others.map((other) => note(sentenceOf(other))),
  ];

function comparison(
  workspace: Workspace,
  { field, location }: MergeConflict,
  names: string[],
  pairs: Pair[],
): HTMLElement {
  const sides = TAKES.map((_, side) => pairs.map((pair) => pair[side]));
  const maps = thumbnails(sides, field === undefined ? location : undefined, workspace.pointMargin);
  const head = TAKES.map((take, side) => h("th", { scope: "col" }, TITLES[take], maps[side]));
  const rows = pairs.flatMap((pair, i) =>
    rowsOf(workspace, pair, field).map(([what, ...values]) =>
      h(
        "tr",
        { class: what === field && "at-issue" },
        h("th", { scope: "row" }, what === "" ? h("strong", {}, names[i]) : what),
        values.map((value) => h("td", {}, value || "–")),
      ),
    ),
  );
  return h("table", {}, h("thead", {}, h("tr", {}, h("td"), head)), h("tbody", {}, rows));
}

/** First its size, or that it is not there, and then the fields that differ. */
function rowsOf({ measurer }: Workspace, pair: Pair, atIssue: string | undefined): string[][] {
  const sizeOf = (item: Item | undefined): string =>
    item ? ((item.geometry && measurer.figures(measurer.sizeOf(item.geometry))[0]?.[1]) ?? "exists") : "does not exist";
  const fields = new Set(pair.flatMap((item) => Object.keys(item?.properties ?? {})));
  const values = [...fields].map((field) => [field, ...pair.map((item) => (item ? storedText(item, field) : ""))]);
  const differing = values.filter(
    ([field, ours, theirs]) => field === atIssue || (pair.every(Boolean) && ours !== theirs),
  );
  return [["", ...pair.map(sizeOf)], ...differing];
}
