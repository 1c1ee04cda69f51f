import type { LogEntry } from "../../../src/index.js";
import { get } from "../api.js";
import { button, type Child, fill, h, iconButton, note } from "../dom.js";
import type { Committer } from "../edit/committer.js";
import { describeEntry, when } from "../words.js";
import type { Workspace } from "../workspace.js";

const PAGE = 30;

export const entryRow = (entry: LogEntry, action?: Child): HTMLElement =>
  h(
    "li",
    {},
    h("div", {}, describeEntry(entry), h("small", {}, `#${entry.changeset} · ${entry.author} · ${when(entry.time)}`)),
    action,
  );

export function historyPanel(workspace: Workspace, committer: Committer): HTMLElement {
  const panel = h("div");
  let entries: LogEntry[] = [];
  const add = (more: LogEntry[]): void => {
    const known = new Map([...entries, ...more].map((entry) => [entry.changeset, entry]));
    entries = [...known.values()].sort((a, b) => b.changeset - a.changeset);
    const undo = ({ changeset, loaded, undoNeeds }: LogEntry): Child =>
      workspace.mayUndo({ undoNeeds }) &&
      loaded === undefined &&
      iconButton("undo", `Undo changeset ${changeset}`, () => committer.undo(changeset));
    const oldest = entries.at(-1)?.changeset;
    fill(
      panel,
      h(
        "ul",
        { class: "entries" },
        entries.map((entry) => entryRow(entry, undo(entry))),
      ),
      oldest === undefined ? note("Nothing has happened yet.") : oldest > 1 && button("Show older", () => load(oldest)),
    );
  };
  const load = async (before?: number): Promise<void> =>
    add(await get(`${workspace.home}/changesets`, { limit: PAGE, before }));
  workspace.on("change", (change) => {
    entries.splice(10 * PAGE);
    add([change]);
  });
  void load();
  return panel;
}
