/** Keeps what a panel shows up to date, without asking the service more often than it can answer. */
import type { Item } from "./items.js";
import type { Change, Workspace } from "./workspace.js";

const [REST_MS, RETRY_MS] = [150, 2000];

/** Calls that come while the work runs are served by one more run. Each resolves when nothing is left to do. */
export function oneAtATime(work: () => Promise<void>): () => Promise<void> {
  let running: Promise<void> | undefined;
  let isDue = false;
  const drain = async (): Promise<void> => {
    while (isDue) {
      isDue = false;
      await work();
    }
  };
  return () => {
    isDue = true;
    running ??= drain().finally(() => {
      running = undefined;
    });
    return running;
  };
}

export const pause = (milliseconds: number): Promise<void> =>
  new Promise((resolve) => setTimeout(resolve, milliseconds));

/** It rests between two runs for longer than one took, so that a busy dataset does not keep the database scanning. */
export function afterChanges(
  workspace: Workspace,
  matters: (change: Change) => boolean,
  refresh: () => Promise<void>,
): void {
  const run = oneAtATime(async () => {
    const start = performance.now();
    await refresh();
    await pause(REST_MS + 2 * (performance.now() - start));
  });
  workspace.on("change", (change) => matters(change) && run());
}

/** A change that lists no features may have touched any. */
export function touches({ created, updated, deleted, adjusted, boxes }: Change, layer: string): boolean {
  const names = [created, updated, deleted, adjusted].flat();
  return !boxes || names.length === 0 || names.some((name) => name.startsWith(`${layer}/`));
}

/**
 * Shows something of the one selected feature, anew after each changeset that alters it.
 * `show` gets "loading" for another feature, and "failed" until a try succeeds.
 */
export function followFeature<Data>(
  workspace: Workspace,
  load: (item: Item) => Promise<Data>,
  show: (data: Data | "loading" | "failed") => void,
): void {
  const selected = (): Item | undefined => (workspace.selection.length === 1 ? workspace.selection[0] : undefined);
  let shown: { name?: string; json?: string } = {};
  const refresh = oneAtATime(async () => {
    const item = selected();
    const data = item && (await load(item).catch(() => "failed" as const));
    if (!data || item.name !== selected()?.name) return;
    if (data === "failed") setTimeout(refresh, RETRY_MS);
    // To draw the same again would take the focus away.
    if (JSON.stringify(data) !== shown.json) show(data);
    shown.json = JSON.stringify(data);
  });
  workspace.on("selection", () => {
    if (selected()?.name !== shown.name) {
      shown = { name: selected()?.name };
      show("loading");
    }
    return refresh();
  });
  afterChanges(workspace, () => true, refresh);
}

/** Calls `refresh` each time that a panel comes into view. */
export const whenShown = (panel: HTMLElement, refresh: () => unknown): void =>
  new IntersectionObserver((seen) => seen.at(-1)?.isIntersecting && refresh()).observe(panel);
