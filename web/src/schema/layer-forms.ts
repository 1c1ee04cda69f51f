/** What can be done to a layer as a whole, and the form for a new one. */
import type { LayerInfo } from "../../../src/catalog/datasets.js";
import { plural } from "../../../src/problems/wording.js";
import { button, fill, h, note } from "../dom.js";
import { form } from "../review/section.js";
import { choiceOf, type Desk, fold, GEOMETRY_NAMES, LAYER_NAME, labelled, nameBox, setting } from "./controls.js";

export class LayerSettings {
  private readonly content = h("div");
  readonly element = fold("Change the layer", this.content);
  private shown = "";
  private features = 0;

  constructor(private readonly desk: Desk) {}

  render(layer: LayerInfo): void {
    const { name, closed, geometryType = "any", features, register, keyField, fields, derived } = layer;
    const state = String([name, closed, geometryType, register, keyField, fields.map((field) => field.name)]);
    if (state !== this.shown)
      fill(this.content, this.controls(name, closed, geometryType), !derived && this.numbering(layer));
    [this.shown, this.features] = [state, features];
  }

  private numbering({ name, register, keyField = "", fields }: LayerInfo): HTMLElement[] {
    const change = (message: string, body: object) =>
      this.desk.send({ method: "PATCH", path: `collections/${name}`, message, body });
    const field = choiceOf(Object.fromEntries([["", "None"], ...fields.map((one) => [one.name, one.name])]), keyField);
    const tie = () => change(`Set the key field of ${name}`, { keyField: field.value || false });
    const enrol = button("Make it a register", () => change(`Register the layer ${name}`, { register: true }));
    return [
      setting("Key field", field, "Tie", tie),
      register
        ? note("It is a register: it keeps legal dates, and gives no number twice.")
        : h("div", { class: "actions" }, enrol),
    ];
  }

  private controls(layer: string, closed: true | undefined, geometryType: string): HTMLElement[] {
    const { desk } = this;
    const [path, subject] = [`collections/${layer}`, `the layer ${layer}`];
    const [name, geometry] = [nameBox({ ...LAYER_NAME, value: layer }), choiceOf(GEOMETRY_NAMES, geometryType)];
    const change = (message: string, body: object) => desk.send({ method: "PATCH", path, message, body });
    const rename = () =>
      desk.send({ path: `${path}/rename`, message: `Rename ${subject} to ${name.value}`, body: { name: name.value } });
    const declare = () =>
      change(`Declare the geometry of ${layer} as ${geometry.value}`, { geometryType: geometry.value });
    const toggleClosed = () => change(`${closed ? "Open" : "Close"} ${subject}`, { closed: !closed });
    const loss = (): string => `${plural(this.features, "feature")} would be deleted with it.`;
    const drop = () => desk.destroy({ method: "DELETE", path, message: `Drop ${subject}` }, loss);
    return [
      setting("Name", name, "Rename", rename),
      setting("Geometry", geometry, "Declare", declare),
      note(closed ? "It is closed: only an admin adds fields." : "It is open: any edit can make a new field."),
      h(
        "div",
        { class: "actions" },
        button(closed ? "Open it" : "Close it", toggleClosed),
        button("Drop the layer…", drop),
      ),
    ];
  }
}

export function newLayerForm(desk: Desk): HTMLElement {
  const [name, geometry] = [nameBox(LAYER_NAME), choiceOf(GEOMETRY_NAMES)];
  const closed = h("input", { type: "checkbox" });
  const create = async (): Promise<void> => {
    const body = { geometryType: geometry.value, closed: closed.checked };
    const message = `Create the layer ${name.value}`;
    if (await desk.send({ method: "PUT", path: `collections/${name.value}`, message, body })) name.value = "";
  };
  return fold(
    "Create a layer",
    form(
      create,
      labelled("Name", name),
      labelled("Geometry", geometry),
      h("label", { class: "check" }, closed, "Closed: only an admin adds fields"),
      h("button", { class: "wide" }, "Create the layer"),
    ),
  );
}
