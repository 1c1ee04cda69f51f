/** The selected feature: its properties, neighbours and history. */
import type { LogEntry, Neighbor } from "../../../src/index.js";
import { get } from "../api.js";
import { button, type Child, fill, h, iconButton, note, toast } from "../dom.js";
import type { Committer } from "../edit/committer.js";
import type { Item } from "../items.js";
import { figure } from "../words.js";
import type { Workspace } from "../workspace.js";
import { entryRow } from "./history.js";
import { PropertyForm } from "./properties.js";

const MOST_LISTED = 50;

const section = (title: string, ...content: Child[]): HTMLElement =>
  h("section", { "aria-label": title }, h("h3", {}, title), content);

export function inspector(workspace: Workspace, committer: Committer, unit: string): HTMLElement {
  const panel = h("aside", { class: "inspector card", "aria-label": "Selection", hidden: true });
  const [header, about, others] = [h("header"), h("div"), h("div")];
  let form: PropertyForm | undefined;
  /** The forms that were left with something typed in them. */
  const drafts = new Map<string, PropertyForm>();
  addEventListener(
    "beforeunload",
    (event) => [form, ...drafts.values()].some((one) => one?.isChanged) && event.preventDefault(),
  );
  const link = (name: string, detail?: string): HTMLElement =>
    h(
      "li",
      {},
      button([h("span", {}, name), h("small", {}, detail)], () => workspace.selectNamed([name])),
    );
  const links = (items: Item[]): HTMLElement =>
    h(
      "ul",
      { class: "links" },
      items.slice(0, MOST_LISTED).map(({ name }) => link(name)),
    );

  async function describe(item: Item): Promise<void> {
    const [neighbors, log] = await Promise.all([
      workspace.isSpatial && workspace.info.storage === "free"
        ? []
        : get<Neighbor[]>(`${workspace.home}/neighbors`, { feature: item.name }),
      get<LogEntry[]>(`${workspace.home}/changesets`, { feature: item.name, limit: MOST_LISTED }),
    ]);
    if (workspace.selection[0] !== item) return;
    const shared = (length: number): string =>
      length === 0 ? "" : unit === "m" && length >= 1000 ? `${figure(length / 1000)} km` : `${figure(length)} ${unit}`;
    const rows = neighbors
      .slice(0, MOST_LISTED)
      .map(({ feature, length, area }) => link(feature, area ? `${figure(area)} ${unit}²` : shared(length)));
    fill(
      about,
      section(
        "Neighbours",
        rows.length > 0 ? h("ul", { class: "links" }, rows) : note("It has none."),
        neighbors.length > rows.length && note(`And ${neighbors.length - rows.length} more.`),
      ),
      section(
        "History",
        h(
          "ul",
          { class: "entries" },
          log.map((entry) => entryRow(entry)),
        ),
      ),
    );
  }

  workspace.on("selection", () => {
    const { selection, beneath } = workspace;
    const [item] = selection;
    const close = iconButton("close", "Close", () => workspace.select([]));
    panel.hidden = !item;
    if (form?.isChanged && (selection.length !== 1 || item.name !== form.item.name)) {
      drafts.set(form.item.name, form);
      toast(`What you typed for ${form.item.name} is not saved yet. Select it again to go on.`, "trouble");
    }
    if (selection.length !== 1) {
      form = undefined;
      const advice = workspace.mayEdit && note("A merge keeps the key and the properties of the first.");
      return fill(panel, h("header", {}, h("h2", {}, `${selection.length} features`), close), links(selection), advice);
    }
    const zoom =
      item.geometry && iconButton("fit", "Zoom to it", () => workspace.show(item.geometry?.getExtent() ?? []));
    fill(header, h("h2", {}, item.name, h("small", {}, `Version ${item.version}`)), zoom, close);
    fill(others, beneath.length > 0 && section("Also here", links(beneath)));
    if (form?.item.name === item.name) form.offer(item);
    else {
      form = drafts.get(item.name) ?? new PropertyForm(workspace, committer, item);
      drafts.delete(item.name);
      form.offer(item);
      fill(about);
      fill(panel, header, section("Properties", form.element), others, about);
    }
    return describe(item);
  });
  return panel;
}
