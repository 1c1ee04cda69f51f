/** The list of layers. Its rows last, and are only brought up to date, so that none loses the focus. */
import { button, fill, h, iconButton, note } from "../dom.js";
import { chartColourOf, chartLayersOf } from "../map/chart.js";
import type { Looks } from "../map/looks.js";
import { colourOf } from "../map/styles.js";
import { figure } from "../words.js";
import type { Workspace } from "../workspace.js";
import { drawLegend, lookForm } from "./look.js";

interface Context {
  workspace: Workspace;
  looks: Looks;
  openTable(layer: string): void;
}

export function layerList(context: Context): HTMLElement {
  const { workspace } = context;
  const list = h("ul", { class: "layers" });
  const adding = h("div", {}, workspace.mayEdit && newLayerForm(workspace));
  let rows: LayerRow[] | undefined;
  const render = (): void => {
    const names = workspace.info.layers.map(({ name }) => name);
    adding.hidden = !workspace.mayEditIn(null);
    if (workspace.mayEditIn(workspace.activeLayer) && !names.includes(workspace.activeLayer))
      names.push(workspace.activeLayer);
    if (!rows || String(names) !== String(rows.map(({ name }) => name))) {
      rows = names.map((name) => rows?.find((row) => row.name === name) ?? new LayerRow(context, name));
      fill(list, rows.length > 0 ? rows.map(({ element }) => element) : note("It has no layers yet."));
    }
    for (const [position, row] of rows.entries()) row.update(position);
  };
  workspace.on("layers", render);
  workspace.on("looks", render);
  render();
  return h("div", {}, list, adding);
}

function activate(workspace: Workspace, name: string): void {
  workspace.activeLayer = name;
  workspace.emit("layers");
}

class LayerRow {
  readonly element: HTMLElement;
  private readonly shown: HTMLInputElement;
  private readonly activating: HTMLButtonElement;
  private readonly tabling: HTMLButtonElement;
  private readonly styling: HTMLButtonElement;
  private readonly count = h("small");
  private readonly form = h("div", { class: "look" });
  private readonly legend = h("div", { class: "legend" });
  private isOpen = false;
  /** What the form was drawn for. */
  private drawn = "";

  constructor(
    private readonly context: Context,
    readonly name: string,
  ) {
    const { workspace, openTable } = context;
    const onchange = (): void => {
      workspace.hidden[this.shown.checked ? "delete" : "add"](name);
      workspace.emit("layers");
    };
    this.shown = h("input", { type: "checkbox", "aria-label": `Show ${name}`, onchange });
    this.activating = button([h("span", {}, name), this.count], () => activate(workspace, name));
    this.tabling = iconButton("table", `Table of ${name}`, () => openTable(name));
    this.styling = iconButton("label", `Labels and colours of ${name}`, () => {
      this.isOpen = !this.isOpen;
      this.drawForm();
    });
    this.element = h("li", {}, this.shown, this.activating, this.tabling, this.styling, this.form, this.legend);
  }

  update(position: number): void {
    const { workspace, looks } = this.context;
    const layer = workspace.info.layers.find(({ name }) => name === this.name);
    const isTable = layer?.geometryType === "none";
    const mayDraw = workspace.mayEditIn(this.name) && !layer?.derived && !isTable;
    Object.assign(this.shown, { checked: !isTable && !workspace.hidden.has(this.name), disabled: isTable });
    this.shown.style.accentColor = chartLayersOf(workspace.info).includes(this.name)
      ? chartColourOf(this.name, position)
      : colourOf(position);
    this.count.textContent = `${isTable ? "table, " : ""}${figure(layer?.features ?? 0)}`;
    Object.assign(this.activating, {
      ariaPressed: String(mayDraw && this.name === workspace.activeLayer),
      disabled: !mayDraw,
      title: mayDraw ? `Draw in ${this.name}` : this.name,
    });
    this.tabling.disabled = this.styling.disabled = !layer;
    this.legend.hidden = !this.shown.checked;
    drawLegend(this.legend, looks, this.name);
    this.drawForm();
  }

  private drawForm(): void {
    const { looks } = this.context;
    const wanted = this.isOpen ? JSON.stringify(looks.fieldsOf(this.name)) : "";
    if (wanted !== this.drawn) fill(this.form, this.isOpen && lookForm(looks, this.name));
    this.drawn = wanted;
    this.styling.ariaExpanded = String(this.isOpen);
  }
}

function newLayerForm(workspace: Workspace): HTMLElement {
  const input = h("input", {
    placeholder: "New layer",
    "aria-label": "New layer",
    pattern: "[a-z0-9_]{1,50}",
    title: "Lower-case letters, digits and _",
    required: true,
  });
  const onsubmit = (event: Event): void => {
    event.preventDefault();
    activate(workspace, input.value);
    input.value = "";
    workspace.map.getTargetElement()?.focus();
  };
  return h("form", { class: "row", onsubmit }, input, h("button", {}, "Add"));
}
