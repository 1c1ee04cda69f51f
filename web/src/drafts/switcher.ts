/** Takes the user into a draft or out of it. Unsaved work goes along only on their word, and only into a draft. */
import type { DraftInfo, Problem } from "../../../src/index.js";
import { get, post, problemOf } from "../api.js";
import { choose, fillIn, mayLeave, unsavedList } from "../dialogs/ask.js";
import { h, note, toast } from "../dom.js";
import type { Work } from "../edit/work.js";
import { sentenceOf } from "../words.js";
import { carried } from "./carry.js";
import { homeOf, isSameDraft, type Luggage, travel, workKeyOf } from "./place.js";

export interface Traveller {
  dataset: string;
  /** The one that the page is in. */
  draft: DraftInfo | undefined;
  user: string | null;
  work: Work;
  pack?(): Luggage;
}

export class Switcher {
  constructor(private readonly from: Traveller) {}

  async leave(news?: string): Promise<void> {
    const { dataset, work } = this.from;
    if (await mayLeave(work, "Discard it and leave the draft")) travel({ dataset }, location.hash, this.pack(news));
  }

  /** Shows what that draft changes, unless the user takes work along. */
  async enter(draft: DraftInfo): Promise<void> {
    const { dataset, work } = this.from;
    const discarding = `Discard it and open ${draft.name}`;
    if (work.summary.length > 0 && !work.request) {
      const answers = { take: `Take it into ${draft.name}`, discard: "Discard it" };
      const answer = await choose("This is not saved yet", unsavedList(work), answers, "Stay");
      if (answer === "take") await this.carryInto(draft);
      if (answer !== "discard") return;
      work.abandon();
    }
    if (!(await mayLeave(work, discarding))) return;
    travel({ dataset, draft: draft.name }, draft.bbox ? "" : location.hash, { ...this.pack(), selection: [] });
  }

  /** Asks for a new draft, or with `offersOld` also for one that there is, and takes the unsaved work there. */
  async start(offersOld = false): Promise<void> {
    const { dataset, work, draft: own } = this.from;
    if (work.request) return toast(`Wait for the answer to “${work.request.message}” first.`, "trouble");
    const drafts = offersOld ? await get<DraftInfo[]>(`${homeOf({ dataset })}/drafts`) : [];
    const open = drafts.filter((draft) => draft.status === "open" && !isSameDraft(draft, own));
    const form = new DraftForm(open, work);
    for (let refusal: Problem | undefined; await form.ask(refusal); ) {
      const path = homeOf({ dataset, draft: form.name });
      const draft =
        form.chosen ??
        (await post<DraftInfo>(path, { message: form.purpose }, {}, { method: "PUT" }).catch((error: unknown) => {
          refusal = problemOf(error);
        }));
      if (draft) return this.carryInto(draft);
    }
  }

  private async carryInto(draft: DraftInfo): Promise<void> {
    const { dataset, user, work, draft: own } = this.from;
    const place = { dataset, draft: draft.name };
    const hasWork = work.summary.length > 0;
    const drawing = work.drawing && (await carried(work.drawing, homeOf({ dataset, draft: own?.name }), homeOf(place)));
    if (work.drawing && !drawing)
      return toast(`The draft ${draft.name} does not have the side that you have dragged.`, "trouble");
    if (hasWork && !work.handOver(workKeyOf(dataset, user, draft), drawing))
      return toast(`This tab has other unsaved work in ${draft.name}. Yours stays here.`, "trouble");
    const news = `You are in the draft ${draft.name}.${hasWork ? " Your work has come along, and is not saved yet." : ""}`;
    travel(place, location.hash, this.pack(news));
  }

  private pack(news?: string): Luggage {
    return { ...this.from.pack?.(), news };
  }
}

class DraftForm {
  private readonly choice: HTMLSelectElement;
  private readonly naming = h("input", {
    required: true,
    pattern: "[a-z0-9_\\-]{1,50}",
    title: "Lower-case letters, digits, _ and -",
    placeholder: "lot-5",
    autocomplete: "off",
    autofocus: true,
  });
  private readonly message = h("input", { autocomplete: "off" });
  private readonly fresh = h(
    "fieldset",
    {},
    h("label", {}, "Name", this.naming),
    h("label", {}, "What it is for", this.message),
  );

  constructor(
    private readonly drafts: DraftInfo[],
    private readonly work: Work,
  ) {
    const onchange = (): void => {
      this.fresh.hidden = this.fresh.disabled = this.chosen !== undefined;
    };
    const options = drafts.map(({ name, author }) => h("option", { value: name }, `${name}, by ${author}`));
    this.choice = h("select", { onchange }, h("option", { value: "" }, "A new draft"), options);
  }

  get chosen(): DraftInfo | undefined {
    return this.drafts.find(({ name }) => name === this.choice.value);
  }

  get name(): string {
    return this.naming.value;
  }

  get purpose(): string {
    return this.message.value.trim();
  }

  ask(refusal: Problem | undefined): Promise<boolean> {
    const hasChoice = this.drafts.length > 0;
    const content = [
      note("What you save in a draft stays out of the dataset until the draft is merged."),
      hasChoice && h("label", {}, "Draft", this.choice),
      this.fresh,
      this.work.summary.length > 0 && [note("This comes along:"), unsavedList(this.work)],
      refusal && h("p", { class: "refused", role: "alert" }, sentenceOf(refusal)),
    ];
    return fillIn({
      title: hasChoice ? "Go on in a draft" : "Start a draft",
      content,
      yes: hasChoice ? "Go on" : "Start",
    });
  }
}
