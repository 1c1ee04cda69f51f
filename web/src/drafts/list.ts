/** The tab Drafts. Those that wait for a review come first. */
import type { DraftInfo } from "../../../src/index.js";
import { listSome, plural } from "../../../src/problems/wording.js";
import { button, type Child, fill, h, iconButton, note, toggle } from "../dom.js";
import { tabOf } from "../panels/tabs.js";
import { roomy } from "../review/findings.js";
import { when } from "../words.js";
import type { Workspace } from "../workspace.js";
import type { Outlines } from "./outlines.js";
import { isSameDraft } from "./place.js";
import type { Switcher } from "./switcher.js";

const GROUPS: [DraftInfo["status"], string][] = [
  ["submitted", "Waiting for review"],
  ["approved", "Approved, to be merged"],
  ["open", "In preparation"],
];

export function draftList(workspace: Workspace, switcher: Switcher, outlines: Outlines): HTMLElement {
  const groups = h("div");
  const showing = toggle("Outlines on the map", (isOn) => outlines.setVisible(isOn), true);
  const starting = workspace.mayDraft && button("Start a draft…", () => switcher.start(), { class: "wide" });
  const element = h("div", { class: "draft-list" }, groups, showing, starting);
  const group = (status: DraftInfo["status"], title: string): Child => {
    const rows = workspace.drafts
      .filter((draft) => draft.status === status)
      .map((one) => row(workspace, switcher, one));
    return (
      rows.length > 0 &&
      h("section", { "aria-label": title }, h("h3", {}, title), h("ul", { class: "entries log" }, rows))
    );
  };
  const render = (): void => {
    const { drafts } = workspace;
    const focused = groups.querySelector<HTMLElement>(":focus")?.dataset.draft;
    const none = note("There are no drafts. A draft keeps a change out of the dataset until it is ready and reviewed.");
    fill(groups, drafts.length > 0 ? GROUPS.map(([status, title]) => group(status, title)) : none);
    showing.hidden = drafts.every((draft) => isSameDraft(draft, workspace.draft));
    if (focused) groups.querySelector<HTMLElement>(`[data-draft="${focused}"]`)?.focus();
    const waiting = drafts.filter(({ status }) => status === "submitted").length;
    const tab = tabOf(element);
    if (tab) tab.title = waiting > 0 ? `${waiting} waiting for review` : "";
    tab?.classList.toggle("flagged", waiting > 0);
  };
  workspace.on("drafts", render);
  render();
  return element;
}

function row(workspace: Workspace, switcher: Switcher, draft: DraftInfo): HTMLElement {
  const { name, message, author, authors, time, features, bbox } = draft;
  const isOwn = isSameDraft(draft, workspace.draft);
  const facts = [listSome(authors.length > 0 ? authors : [author], 3), plural(features, "feature"), when(time)];
  const label = [h("strong", {}, name), message && ` ${message}`, h("small", {}, facts.join(" · "))];
  const show = (): void => workspace.show(roomy(bbox ?? []));
  const attributes = { class: "open", "data-draft": name, "aria-current": isOwn && "true" };
  return h(
    "li",
    {},
    button(label, () => (isOwn ? bbox && show() : switcher.enter(draft)), attributes),
    bbox && iconButton("fit", `Show where ${name} is`, show),
  );
}
