/** The fields of a layer, each with what can be done to it, and the form for a new one. */
import type { LayerInfo } from "../../../src/catalog/datasets.js";
import { plural } from "../../../src/problems/wording.js";
import { button, fill, h, note } from "../dom.js";
import type { Order } from "../edit/work.js";
import { form } from "../review/section.js";
import { choiceOf, type Desk, fold, labelled, nameBox, setting, TYPE_NAMES } from "./controls.js";

type Field = LayerInfo["fields"][number];

/** The rows of fields that have not changed stay, with what is typed in them. */
export class FieldList {
  readonly element = h("div", { class: "fields", role: "group", "aria-label": "Fields of the layer" });
  private rows = new Map<string, HTMLElement>();

  constructor(private readonly desk: Desk) {}

  render({ name, fields }: LayerInfo): void {
    const states = fields.map((field) => JSON.stringify([name, field]));
    if (this.element.hasChildNodes() && String(states) === String([...this.rows.keys()])) return;
    this.rows = new Map(states.map((state, i) => [state, this.rows.get(state) ?? fieldRow(this.desk, fields[i])]));
    fill(this.element, fields.length > 0 ? [...this.rows.values()] : note("It has no fields yet."));
  }
}

function fieldRow(desk: Desk, { name, type, indexed }: Field): HTMLElement {
  const { layer } = desk;
  const path = `collections/${layer}/fields/${encodeURIComponent(name)}`;
  const subject = `the field ${name} of ${layer}`;
  const change = (message: string, body: object) => desk.send({ method: "PATCH", path, message, body });
  const [newName, newType] = [nameBox({ value: name }), choiceOf(TYPE_NAMES, type)];
  const dropping: Order = { method: "DELETE", path, message: `Drop ${subject}` };
  const loss = (updated: string[]): string =>
    `${plural(updated.filter((one) => one.startsWith(`${layer}/`)).length, "feature")} would lose a value.`;
  return fold(
    [h("span", {}, name), " ", h("small", {}, TYPE_NAMES[type] ?? "No fixed type", indexed && ", indexed")],
    setting("Name", newName, "Rename", () =>
      change(`Rename ${subject} to ${newName.value.trim()}`, { name: newName.value.trim() }),
    ),
    setting("Type", newType, "Retype", () => change(`Retype ${subject} as ${newType.value}`, { type: newType.value })),
    h(
      "div",
      { class: "actions" },
      button(indexed ? "Drop its index" : "Index it", () =>
        change(`${indexed ? "Unindex" : "Index"} ${subject}`, { indexed: !indexed }),
      ),
      button("Drop the field…", () => desk.destroy(dropping, loss)),
    ),
  );
}

export function newFieldForm(desk: Desk): HTMLElement {
  const [name, type] = [nameBox(), choiceOf(TYPE_NAMES)];
  const add = async (): Promise<void> => {
    const body = { name: name.value.trim(), type: type.value };
    const message = `Add the field ${body.name} to ${desk.layer}`;
    if (await desk.send({ path: `collections/${desk.layer}/fields`, message, body })) name.value = "";
  };
  return fold(
    "Add a field",
    form(add, labelled("Name", name), labelled("Type", type), h("button", { class: "wide" }, "Add the field")),
  );
}
