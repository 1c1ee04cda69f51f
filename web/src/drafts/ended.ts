/** Takes the place of a draft that is merged or discarded. The page never slips into the dataset, where edits are live. */
import type { DraftInfo } from "../../../src/index.js";
import { get } from "../api.js";
import { unsavedList } from "../dialogs/ask.js";
import { button, h, note } from "../dom.js";
import { Work } from "../edit/work.js";
import { when } from "../words.js";
import { homeOf, isSameDraft, workKeyOf } from "./place.js";
import { Switcher, type Traveller } from "./switcher.js";

const allDrafts = (dataset: string): Promise<DraftInfo[]> => get(`${homeOf({ dataset })}/drafts`, { all: true });

/** For an address that names no live draft. */
export async function showMissing(dataset: string, name: string, user: string | null): Promise<void> {
  const draft = (await allDrafts(dataset)).findLast((one) => one.name === name);
  const work = new Work(draft ? workKeyOf(dataset, user, draft) : "topostore work nowhere");
  showCard({ dataset, draft, user, work }, draft ? undefined : `${dataset} has no draft “${name}”`);
}

/** For the draft of a page that is open. */
export async function showEnded(traveller: Traveller): Promise<void> {
  const drafts = await allDrafts(traveller.dataset).catch(() => []);
  showCard({ ...traveller, draft: drafts.find((one) => isSameDraft(one, traveller.draft)) ?? traveller.draft });
}

function showCard(traveller: Traveller, title?: string): void {
  const { dataset, draft, work } = traveller;
  const [switcher, closed] = [new Switcher(traveller), draft?.closed];
  // A draft that is closed does not say what became of an earlier request.
  const warning = work.request?.doubt ? "This may not have been saved in it:" : "This was not saved in it:";
  work.setRequest(undefined);
  const hasWork = work.summary.length > 0;
  const heading = title ?? `The draft ${draft?.name} has been ${draft?.closed ? draft.status : "closed"}`;
  const facts = closed && [closed.author, when(closed.time), closed.changeset && `changeset ${closed.changeset}`];
  const dialog: HTMLDialogElement = h(
    "dialog",
    { class: "card", "aria-label": heading, onclose: () => dialog.showModal() },
    h("h2", {}, heading),
    facts && note(facts.filter(Boolean).join(" · ")),
    hasWork && [h("p", {}, warning), unsavedList(work)],
    h(
      "div",
      { class: "actions" },
      hasWork && button("Take it into another draft…", () => switcher.start(true), { class: "primary" }),
      button(`Open ${dataset}`, () => switcher.leave(), { class: !hasWork && "primary" }),
    ),
  );
  document.body.append(dialog);
  dialog.showModal();
}
