/** Says which draft the page is in, also when the panel is folded. In the dataset itself, it says who needs one. */
import type { DraftInfo } from "../../../src/index.js";
import { listSome } from "../../../src/problems/wording.js";
import { button, type Child, fill, h } from "../dom.js";
import type { Workspace } from "../workspace.js";
import type { Switcher } from "./switcher.js";

const STATUSES: Record<DraftInfo["status"], string> = {
  open: "Open",
  submitted: "In review",
  approved: "Approved",
  merged: "Merged",
  discarded: "Discarded",
};

export function draftBadge(workspace: Workspace, switcher: Switcher): HTMLElement {
  const element = h("section", { class: workspace.draft ? "draft-badge" : "draft-offer", "aria-label": "Draft" });
  const leaving = button("Leave", () => switcher.leave(), { title: "Back to the dataset. The draft is kept" });
  const starting = button("Start a draft…", () => switcher.start(), { class: "link" });
  let shown: string | undefined;
  const render = (): void => {
    const { draft } = workspace;
    const state = draft ? (workspace.hasEnded ? "Closed" : STATUSES[draft.status]) : needOf(workspace);
    if (state === shown) return;
    shown = state;
    fill(element, draft ? [describe(draft, state), leaving] : state && [`${state} `, starting]);
  };
  document.body.classList.toggle("drafting", workspace.draft !== undefined);
  workspace.on("drafts", render);
  workspace.on("ended", render);
  workspace.on("layers", render);
  render();
  return element;
}

const describe = ({ name, message }: DraftInfo, status: string): Child =>
  h(
    "p",
    { title: message },
    h("strong", {}, `Draft ${name}`),
    h("small", {}, [status, message].filter(Boolean).join(" · ")),
  );

function needOf({ info: { protection = [] }, mayDraft, mayEdit, isSpatial }: Workspace): string {
  if (!mayDraft || isSpatial) return "";
  if (!mayEdit) return "You make your changes in drafts.";
  if (protection.some(({ layer }) => layer === undefined)) return "This dataset is protected.";
  const layers = protection.flatMap(({ layer }) => layer ?? []);
  return layers.length > 0 ? `Protected: ${listSome(layers, 3)}.` : "";
}
