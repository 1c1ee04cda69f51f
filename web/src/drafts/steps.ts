/** What a user may do with the draft as it stands, and the doing of it. */
import type { DraftDiff, DraftUpdate, MergeResult } from "../../../src/index.js";
import { listSome, plural } from "../../../src/problems/wording.js";
import { describeCounts } from "../../../src/read/diff/words.js";
import type { DeedOptions } from "../../../src/requests/options/writes.js";
import { dayOf } from "../../../src/values/instants.js";
import { post } from "../api.js";
import { ask, fillIn, mayLeave } from "../dialogs/ask.js";
import { type Child, h, note, toast } from "../dom.js";
import { deliver, newKey } from "../edit/deliver.js";
import type { Work } from "../edit/work.js";
import { askDeed, DeedFields } from "../register/deed.js";
import { layerOf } from "../schema/renames.js";
import type { Workspace } from "../workspace.js";
import type { Switcher } from "./switcher.js";

export interface Step {
  label: string;
  /** Set if the user could take it, but not yet. */
  isBlocked?: boolean;
  take(): Promise<unknown>;
}

const layersOf = ({ created, updated, deleted }: DraftDiff): string[] => [
  ...new Set([created, updated, deleted].flat().map(layerOf)),
];

export const isEmptyDraft = (diff: DraftDiff): boolean => layersOf(diff).length === 0;

/** The record and the date that it is reviewed with. */
export const deedOf = ({ review }: DraftDiff): DeedOptions => review.findLast(({ action }) => action === "date") ?? {};

export const isAhead = (diff: DraftDiff): boolean => (deedOf(diff).effective ?? "") > dayOf();

export class Steps {
  /** The record and the date of a merge that was refused. */
  private deed: DeedOptions | undefined;

  constructor(
    private readonly workspace: Workspace,
    private readonly work: Work,
    private readonly switcher: Switcher,
  ) {}

  /** The one that leads on comes first. */
  offered(diff: DraftDiff): Step[] {
    const { rights, caller, draft, mayDraft } = this.workspace;
    const { status, authors, approvers, approvalsNeeded, conflicts, findings } = diff;
    const layers = layersOf(diff).filter((layer) => !this.workspace.layerNamed(layer)?.derived);
    const isBlocked = conflicts.length + findings.length > 0 || isEmptyDraft(diff);
    const isReviewer = status !== "open" && rights.includes("reviewer", layers);
    const hasSpoken = caller.name !== null && [...authors, ...approvers].includes(caller.name);
    const mayMerge = rights.includes("editor", layers) || (isReviewer && approvers.length > 0);
    const mayDiscard = mayDraft && (draft?.author === caller.name || rights.isEditorOfAll);
    return [
      mayDraft && status === "open" && { label: "Submit…", isBlocked, take: () => this.submit(diff) },
      isReviewer &&
        !hasSpoken &&
        status === "submitted" && { label: "Approve…", isBlocked, take: () => this.approve(diff) },
      mayMerge &&
        !isAhead(diff) &&
        approvers.length >= approvalsNeeded && { label: "Merge…", isBlocked, take: () => this.merge(diff) },
      isReviewer && { label: "Return…", take: () => this.sendBack(diff) },
      mayDiscard && { label: "Discard…", take: () => this.discard(diff) },
    ].filter((step) => step !== false);
  }

  async update(): Promise<void> {
    tellOfUpdate(await this.post<DraftUpdate>("update"));
  }

  private changesRegister(diff: DraftDiff): boolean {
    return layersOf(diff).some((layer) => this.workspace.registers.includes(layer));
  }

  private post<Result>(step: string, body: object = {}, init?: RequestInit): Promise<Result> {
    return post(`${this.workspace.home}/${step}`, body, {}, init);
  }

  private async submit(diff: DraftDiff): Promise<void> {
    if (!(await this.isAllSaved())) return;
    const deed = this.changesRegister(diff) ? new DeedFields(deedOf(diff)) : undefined;
    const dating = deed && [
      deed.labels,
      note("Both can wait for the merge. With a date, it is merged by itself once it is approved and due."),
    ];
    const remark = await askRemark(`Submit ${diff.draft} for review`, [summaryOf(diff), dating], "Submit");
    if (!remark) return;
    await this.post("submit", { ...remark, ...deed?.value });
    toast("Submitted. It is now among those waiting for review.");
  }

  /** The digest ties the approval to the difference that was shown. */
  private async approve(diff: DraftDiff): Promise<void> {
    const asksName = this.workspace.caller.name === null;
    const remark = await askRemark(`Approve ${diff.draft}`, summaryOf(diff), "Approve", { asksName });
    if (!remark) return;
    await this.post("approve", { ...remark, digest: diff.digest });
    toast("Approved.");
  }

  private async sendBack({ draft, authors }: DraftDiff): Promise<void> {
    const about = note(`It goes back to ${listSome(authors, 3)}, and its approvals end.`);
    const remark = await askRemark(`Return ${draft}`, about, "Return", { needsComment: true });
    if (!remark) return;
    await this.post("return", remark);
    toast("Returned with your comment.");
  }

  private async merge(diff: DraftDiff): Promise<void> {
    const deed = (await this.isAllSaved()) && (await this.confirmMerge(diff));
    if (!deed) return;
    const headers = { "Idempotency-Key": newKey() };
    const onDoubt = (): void => toast("The merge has no answer yet. It will not be done twice.", "trouble");
    await this.close(async () => {
      const { changeset } = await deliver(
        (signal) => this.post<MergeResult>("merge", deed, { headers, signal }),
        onDoubt,
      );
      return `Merged ${diff.draft}${changeset ? ` as changeset ${changeset}` : ". The dataset had all of it already"}.`;
    });
  }

  private async confirmMerge(diff: DraftDiff): Promise<DeedOptions | undefined> {
    const title = `Merge ${diff.draft} into ${diff.dataset}`;
    if (!this.changesRegister(diff))
      return (await ask({ title, content: summaryOf(diff), yes: "Merge" })) ? {} : undefined;
    const deed = await askDeed(`${title}: ${describeCounts(diff.counts)}.`, this.deed, deedOf(diff));
    this.deed = deed ?? this.deed;
    return deed;
  }

  private async discard(diff: DraftDiff): Promise<void> {
    const content = [summaryOf(diff), h("p", {}, "All of that is dropped for good, for everyone who works in it.")];
    if (!(await this.isAllSaved()) || !(await ask({ title: `Discard ${diff.draft}?`, content, yes: "Discard it" })))
      return;
    await this.close(async () => {
      await post(this.workspace.home, {}, {}, { method: "DELETE" });
      return `Discarded ${diff.draft}.`;
    });
  }

  /** The page goes to the dataset with the news, and does not first show the draft's end as someone else's doing. */
  private async close(closing: () => Promise<string>): Promise<void> {
    await this.workspace.requireDraft();
    const news = closing();
    this.workspace.ownClosing = news;
    await this.switcher.leave(await news);
  }

  private isAllSaved(): Promise<boolean> {
    return mayLeave(this.work, "Discard it and go on");
  }
}

export function tellOfUpdate({ conflicts, lapsed }: DraftUpdate): void {
  if (lapsed.length > 0)
    toast(`That has changed what ${listSome(lapsed, 3)} approved. It needs approval again.`, "trouble");
  toast(
    conflicts.length > 0
      ? `Noted. ${plural(conflicts.length, "conflict")} to go.`
      : "The draft is up to date with the dataset.",
  );
}

const summaryOf = ({ counts }: DraftDiff): Child => note(`Features: ${describeCounts(counts)}.`);

/** A service without users does not know who approves. */
async function askRemark(
  title: string,
  about: Child,
  yes: string,
  { needsComment = false, asksName = false } = {},
): Promise<{ message?: string; author?: string } | undefined> {
  const name = h("input", { required: true, autofocus: true });
  const comment = h("textarea", { rows: "3", required: needsComment, autofocus: !asksName });
  const content = [
    about,
    asksName && h("label", {}, "Your name", name),
    h("label", {}, needsComment ? "Comment: what is to be changed" : "Comment, if any", comment),
  ];
  if (!(await fillIn({ title, content, yes }))) return undefined;
  return { message: comment.value.trim() || undefined, author: name.value.trim() || undefined };
}
