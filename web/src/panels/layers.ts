import { button, fill, h, note } from "../dom.js";
import { colourOf } from "../map/styles.js";
import { figure } from "../words.js";
import type { Workspace } from "../workspace.js";

export function layerList(workspace: Workspace): HTMLElement {
  const list = h("ul", { class: "layers" });
  const row = (
    {
      name,
      features,
      derived,
      geometryType,
    }: { name: string; features: number; derived?: object; geometryType?: string },
    position: number,
  ): HTMLElement => {
    const isTable = geometryType === "none";
    const onchange = (): void => {
      workspace.hidden[shown.checked ? "delete" : "add"](name);
      workspace.emit("layers");
    };
    const shown = h("input", {
      type: "checkbox",
      checked: !isTable && !workspace.hidden.has(name),
      disabled: isTable,
      "aria-label": `Show ${name}`,
      onchange,
    });
    shown.style.accentColor = colourOf(position);
    const mayDraw = workspace.mayEdit && !derived && !isTable;
    const attributes = {
      "aria-pressed": String(mayDraw && name === workspace.activeLayer),
      disabled: !mayDraw,
      title: mayDraw ? "Draw in this layer" : undefined,
    };
    return h(
      "li",
      {},
      shown,
      button(
        [h("span", {}, name), h("small", {}, `${isTable ? "table, " : ""}${figure(features)}`)],
        () => activate(name),
        attributes,
      ),
    );
  };
  const render = (): void => {
    const { layers } = workspace.info;
    const isNew = workspace.mayEdit && !layers.some(({ name }) => name === workspace.activeLayer);
    const rows = [...layers, ...(isNew ? [{ name: workspace.activeLayer, features: 0 }] : [])].map(row);
    fill(list, rows.length > 0 ? rows : note("It has no layers yet."));
  };
  const activate = (name: string): void => {
    workspace.activeLayer = name;
    workspace.emit("layers");
  };
  workspace.on("layers", render);
  render();
  const input = h("input", {
    placeholder: "New layer",
    "aria-label": "New layer",
    pattern: "[a-z0-9_]{1,50}",
    title: "Lower-case letters, digits and _",
    required: true,
  });
  const onsubmit = (event: Event): void => {
    event.preventDefault();
    activate(input.value);
    input.value = "";
    input.blur();
  };
  return h("div", {}, list, workspace.mayEdit && h("form", { class: "row", onsubmit }, input, h("button", {}, "Add")));
}
