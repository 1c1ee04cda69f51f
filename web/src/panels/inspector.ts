/** The selected feature: its size, properties and neighbours, and any further sections. */

import { fill, h, iconButton, note } from "../dom.js";
import type { Committer } from "../edit/committer.js";
import { extentOf, type Item } from "../items.js";
import type { Looks } from "../map/looks.js";
import { featureAfter } from "../schema/renames.js";
import { dayInWords } from "../words.js";
import type { Workspace } from "../workspace.js";
import { featureLinks, section, sizeAndNeighbours, valuesOf } from "./about.js";
import { PropertyForm } from "./properties.js";

const MOST_LISTED = 50;

/** Each of `sections` keeps itself up to date, with `followFeature`. */
export function inspector(
  workspace: Workspace,
  committer: Committer,
  looks: Looks,
  sections: HTMLElement[],
): HTMLElement {
  const panel = h("aside", { class: "inspector card", "aria-label": "Selection", hidden: true });
  const [title, others] = [h("h2", { tabindex: "-1" }), h("div")];
  const zoom = iconButton("fit", "Zoom to it", () =>
    workspace.show(extentOf(workspace.selection.map(({ geometry }) => geometry))),
  );
  const header = h(
    "header",
    {},
    title,
    zoom,
    iconButton("close", "Close", () => workspace.select([])),
  );
  const [size, neighbours] = sizeAndNeighbours(workspace, looks);
  const form = new PropertyForm(workspace, committer);
  let shown: string | undefined;
  const links = (items: Item[]): HTMLElement =>
    featureLinks(
      workspace,
      looks,
      items.slice(0, MOST_LISTED).map((item) => ({ feature: item.name, values: valuesOf(item) })),
    );

  function entitle(): void {
    const { selection, beneath } = workspace;
    const [item] = selection;
    zoom.disabled = !selection.some(({ geometry }) => geometry);
    fill(others, beneath.length > 0 && section("Also here", links(beneath)));
    const label = item && looks.labelOf(item.name, valuesOf(item));
    if (selection.length !== 1) fill(title, `${selection.length} features`);
    else
      fill(
        title,
        item.name,
        h(
          "small",
          {},
          label && `${label} · `,
          workspace.day && !item.version ? `On ${dayInWords(workspace.day)}` : `Version ${item.version}`,
        ),
      );
  }

  workspace.on("looks", entitle);
  // To fill the panel again would take the focus out of the form.
  workspace.on("schema", (step) => {
    shown &&= featureAfter(step, shown);
  });
  workspace.on("change", ({ deleted }) => {
    if (!workspace.beneath.some(({ name }) => deleted.includes(name))) return;
    workspace.beneath = workspace.beneath.filter(({ name }) => !deleted.includes(name));
    entitle();
  });
  workspace.on("selection", () => {
    const { selection } = workspace;
    const [item] = selection;
    entitle();
    panel.hidden = !item;
    if (selection.length !== 1) {
      shown = undefined;
      const advice =
        workspace.mayEdit &&
        note(
          workspace.layerNamed(item?.layer)?.register
            ? "A merge retires them, and makes a new one with the properties of the first."
            : "A merge keeps the key and the properties of the first.",
        );
      return fill(panel, header, links(selection), advice);
    }
    if (shown !== item.name) {
      shown = item.name;
      fill(panel, header, size, section("Properties", form.element), others, neighbours, sections);
    }
  });
  return panel;
}
