/** Puts together what the editor has for drafts. */
import "../styles/drafts.css";
import type { Committer } from "../edit/committer.js";
import { namesOf } from "../items.js";
import { whenShown } from "../refresh.js";
import type { Workspace } from "../workspace.js";
import { draftBadge } from "./badge.js";
import { showEnded } from "./ended.js";
import { draftList } from "./list.js";
import { Outlines } from "./outlines.js";
import { ReviewPanel } from "./review-panel.js";
import { Steps } from "./steps.js";
import { Switcher, type Traveller } from "./switcher.js";
import { watchDrafts } from "./watch.js";

export interface DraftParts {
  badge: HTMLElement;
  list: HTMLElement;
  /** Only in a draft. */
  review: HTMLElement | undefined;
  /** A section of the inspector. */
  rivals: HTMLElement;
}

export function draftParts(workspace: Workspace, committer: Committer): DraftParts {
  const { info, draft, caller } = workspace;
  const { work } = committer;
  const pack = () => ({
    activeLayer: workspace.activeLayer,
    hidden: [...workspace.hidden],
    selection: namesOf(workspace.selection),
  });
  const traveller: Traveller = { dataset: info.name, draft, user: caller.name, work, pack };
  const switcher = new Switcher(traveller);
  const outlines = new Outlines(workspace, switcher);
  const refresh = watchDrafts(workspace);
  const list = draftList(workspace, switcher, outlines);
  whenShown(list, refresh);
  committer.onOutcome(({ result }) => result?.warnings.some(({ code }) => code === "draft-overlap") && refresh());
  workspace.on("drafting", () => switcher.start(true));
  workspace.on("ended", async () => {
    if (!(await workspace.ownClosing?.catch(() => undefined))) await showEnded(traveller);
  });
  return {
    badge: draftBadge(workspace, switcher),
    list,
    review: draft && new ReviewPanel(workspace, new Steps(workspace, work, switcher), refresh).element,
    rivals: outlines.element,
  };
}
