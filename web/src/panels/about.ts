/** What the inspector tells of one feature: its size, its neighbours and its history. */
import type { LogEntry } from "../../../src/index.js";
import type { About } from "../../../src/read/browse/about.js";
import type { Values } from "../../../src/read/browse/values.js";
import { get } from "../api.js";
import { button, type Child, fill, h, note } from "../dom.js";
import { type Item, textOf } from "../items.js";
import { goTo } from "../map/go-to.js";
import type { Looks } from "../map/looks.js";
import { followFeature } from "../refresh.js";
import type { Workspace } from "../workspace.js";
import { entryRow } from "./history.js";

const MOST_ENTRIES = 50;
const FAILED = "The service has not answered. Trying again…";

export const section = (title: string, ...content: Child[]): HTMLElement =>
  h("section", { "aria-label": title }, h("h3", {}, title), content);

export const valuesOf = ({ properties }: Item): Values =>
  Object.fromEntries(Object.entries(properties).map(([field, value]) => [field, textOf(value)]));

/** A feature by its label, with its name beside that. */
export function caption(looks: Looks, name: string, values: Values): HTMLElement {
  const label = looks.labelOf(name, values);
  return h(
    "span",
    { class: "caption", title: label ? `${label} (${name})` : name },
    label ? [label, " ", h("small", {}, name)] : name,
  );
}

/** Goes to a feature, and takes the focus to its heading, from where Tab leads through all that is told of it. */
export async function visit(workspace: Workspace, name: string): Promise<void> {
  if (await goTo(workspace, name)) document.querySelector<HTMLElement>(".inspector h2")?.focus();
}

export function featureLinks(
  workspace: Workspace,
  looks: Looks,
  features: { feature: string; values: Values; detail?: string }[],
): HTMLElement {
  const rows = features.map(({ feature, values, detail }) =>
    h(
      "li",
      {},
      button([caption(looks, feature, values), " ", h("small", {}, detail)], () => visit(workspace, feature), {
        "data-feature": feature,
      }),
    ),
  );
  return h("ul", { class: "links" }, rows);
}

export function sizeAndNeighbours(workspace: Workspace, looks: Looks): [size: HTMLElement, neighbours: HTMLElement] {
  const { measurer } = workspace;
  const [size, neighbours] = [h("dl", { class: "size", "aria-label": "Size" }), h("div")];
  let state: About | "loading" | "failed" = "loading";
  const listOf = ({ neighbors, neighborCount }: About): Child => {
    const shared = (length: number, area = 0): string =>
      area ? measurer.area(area) : length ? measurer.length(length) : "";
    const rows = neighbors.map(({ length, area, ...rest }) => ({ ...rest, detail: shared(length, area) }));
    return [
      rows.length > 0 ? featureLinks(workspace, looks, rows) : note("It has none."),
      neighborCount > rows.length && note(`And ${neighborCount - rows.length} more.`),
    ];
  };
  const render = (): void => {
    const focused = neighbours.querySelector<HTMLElement>(":focus")?.dataset.feature;
    const figures = typeof state === "string" ? [] : measurer.figures(state);
    // While it loads, the old figures hold their room unseen, so that the form below does not jump.
    size.classList.toggle("loading", state === "loading");
    if (state !== "loading")
      fill(
        size,
        figures.map(([label, text]) => [h("dt", {}, label), h("dd", {}, text)]),
      );
    const isRow = workspace.layerNamed(workspace.selection[0]?.layer)?.geometryType === "none";
    fill(
      neighbours,
      state !== "loading" &&
        !isRow &&
        !workspace.day &&
        section("Neighbours", state === "failed" ? note(FAILED) : listOf(state)),
    );
    if (focused) neighbours.querySelector<HTMLElement>(`[data-feature="${CSS.escape(focused)}"]`)?.focus();
  };
  followFeature(
    workspace,
    // The service knows only today's sizes and neighbours.
    async ({ name, geometry }) =>
      workspace.day
        ? { ...(geometry && measurer.sizeOf(geometry)), neighbors: [], neighborCount: 0 }
        : get<About>(`${workspace.home}/about`, { feature: name }),
    (about) => {
      state = about;
      render();
    },
  );
  workspace.on("looks", render);
  return [size, neighbours];
}

export function featureHistory(workspace: Workspace): HTMLElement {
  const element = h("div");
  const listOf = (log: LogEntry[]): HTMLElement =>
    log.length === 0 && workspace.draft
      ? note("This draft has not changed it.")
      : h(
          "ul",
          { class: "entries" },
          log.map((entry) => entryRow(entry)),
        );
  followFeature(
    workspace,
    ({ name }) => get<LogEntry[]>(`${workspace.home}/changesets`, { feature: name, limit: MOST_ENTRIES }),
    (log) => fill(element, log !== "loading" && section("History", log === "failed" ? note(FAILED) : listOf(log))),
  );
  return element;
}
