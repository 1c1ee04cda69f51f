/** Keeps the workspace's list of drafts up to date. No event tells of a review or of another draft, so it asks. */
import type { DraftInfo } from "../../../src/index.js";
import { get } from "../api.js";
import { afterChanges, oneAtATime } from "../refresh.js";
import type { Workspace } from "../workspace.js";

const POLL_MS = 10_000;

/** Returns the function that asks now. */
export function watchDrafts(workspace: Workspace): () => Promise<void> {
  const refresh = oneAtATime(async () => {
    const drafts = await get<DraftInfo[]>(`${workspace.root}/drafts`).catch(() => undefined);
    if (drafts) workspace.setDrafts(drafts);
  });
  afterChanges(workspace, () => workspace.drafts.length > 0, refresh);
  addEventListener("focus", refresh);
  setInterval(() => document.hidden || refresh(), POLL_MS);
  void refresh();
  return refresh;
}
