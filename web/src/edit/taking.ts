/** Shows all that a new area would take from its neighbours, since a refusal names only the first overlap. */
import { plural } from "../../../src/problems/wording.js";
import { ask } from "../dialogs/ask.js";
import { h, note } from "../dom.js";
import { fetchItem } from "../items.js";
import type { Workspace } from "../workspace.js";
import type { Committer } from "./committer.js";
import { type Finished, geometryOf, operationsOf } from "./drawing.js";

interface Loss {
  name: string;
  taken: number;
  left: number;
}

/** It asks again if someone has changed those neighbours while the question was open. */
export async function confirmTaking(workspace: Workspace, committer: Committer, drawing: Finished): Promise<boolean> {
  let agreed: Loss[] | undefined;
  for (;;) {
    const losses = await lossesTo(workspace, committer, drawing);
    if (JSON.stringify(losses) === JSON.stringify(agreed)) return true;
    const total = workspace.measurer.area(losses.reduce((sum, { taken }) => sum + taken, 0));
    const title = `Take ${total} from ${plural(losses.length, "feature")}?`;
    const content = [agreed && note("Someone has just changed these."), tableOf(workspace, losses)];
    if (!(await ask({ title, content, yes: "Take it all" }))) return false;
    agreed = losses;
  }
}

async function lossesTo({ home, measurer }: Workspace, committer: Committer, drawing: Finished): Promise<Loss[]> {
  const layer = drawing.intent.to === "insert" ? drawing.intent.layer : "";
  const operations = operationsOf(drawing).map((one) => ({ ...one, overlap: "take" as const }));
  const { updated, deleted, geometries = {} } = await committer.preview(operations);
  const lossOf = async (name: string): Promise<Loss> => {
    const [{ geometry }, shape] = [await fetchItem(home, name), geometries[name]];
    const [before, left] = [geometry, shape && geometryOf(shape)].map((one) => (one && measurer.sizeOf(one).area) || 0);
    return { name, taken: before - left, left };
  };
  const losses = await Promise.all([...updated, ...deleted].filter((name) => name.startsWith(`${layer}/`)).map(lossOf));
  return losses.sort((a, b) => b.taken - a.taken);
}

function tableOf({ measurer }: Workspace, losses: Loss[]): HTMLElement {
  const heads = ["Feature", "Loses", "Keeps"].map((head) => h("th", { scope: "col" }, head));
  const row = ({ name, taken, left }: Loss): HTMLElement =>
    h(
      "tr",
      { class: left === 0 && "refused" },
      [name, measurer.area(taken), left === 0 ? "nothing" : measurer.area(left)].map((text) => h("td", {}, text)),
    );
  const table = h("table", {}, h("thead", {}, h("tr", {}, heads)), h("tbody", {}, losses.map(row)));
  return h("div", { class: "losses", tabindex: "0", role: "group", "aria-label": "What each loses" }, table);
}
