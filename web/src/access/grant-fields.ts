/** The controls that say what is granted. */
import { ROLES, type Role } from "../../../src/requests/options/users.js";
import { button, fill, h, toast } from "../dom.js";
import { choiceOf, labelled } from "../schema/controls.js";
import type { Workspace } from "../workspace.js";

export interface Granted {
  role: Role;
  /** Undefined for all datasets. */
  dataset?: string;
  layers?: string[];
  area?: string;
}

export class GrantFields {
  readonly element: HTMLElement;
  private readonly role = choiceOf(Object.fromEntries(ROLES.map((role) => [role, role])));
  private readonly where: HTMLSelectElement;
  private readonly extent = choiceOf({ all: "All, also later ones", some: "Only these:" });
  private readonly layers = h("div", { class: "choices" });
  private readonly area = h("input", { placeholder: "Anywhere", pattern: "[a-z0-9_]+/.+", title: "LAYER/KEY" });
  private readonly limits = h(
    "fieldset",
    {},
    labelled("Layers", this.extent),
    this.layers,
    labelled("Area", this.area),
    button("Use the selected feature", () => this.takeSelection(), { class: "link" }),
  );

  constructor(
    private readonly workspace: Workspace,
    offersAll: boolean,
  ) {
    this.where = choiceOf({ this: workspace.info.name, ...(offersAll && { all: "All datasets" }) });
    const controls = [labelled("Role", this.role), labelled("For", this.where), this.limits];
    this.element = h("fieldset", { onchange: () => this.render() }, controls);
    workspace.on("layers", () => this.offerLayers());
    this.offerLayers();
    this.render();
  }

  get value(): Granted {
    const [role, dataset] = [
      this.role.value as Role,
      this.where.value === "all" ? undefined : this.workspace.info.name,
    ];
    if (this.limits.disabled) return { role, dataset };
    const layers = this.extent.value === "some" ? this.ticked : undefined;
    return { role, dataset, layers, area: this.area.value.trim() || undefined };
  }

  private get ticked(): string[] {
    return [...this.layers.querySelectorAll<HTMLInputElement>(":checked")].map(({ value }) => value);
  }

  /** Reading is by dataset, and an admin has all of one. */
  private render(): void {
    const takesLimits = !["viewer", "admin"].includes(this.role.value) && this.where.value !== "all";
    this.limits.hidden = this.limits.disabled = !takesLimits;
    this.layers.hidden = this.extent.value !== "some";
  }

  private offerLayers(): void {
    const names = this.workspace.info.layers.filter(({ derived }) => !derived).map(({ name }) => name);
    if (String(names) === this.layers.dataset.names) return;
    this.layers.dataset.names = String(names);
    const { ticked } = this;
    const box = (value: string): HTMLElement =>
      h("input", { type: "checkbox", value, checked: ticked.includes(value) });
    fill(
      this.layers,
      names.map((name) => h("label", { class: "check" }, box(name), name)),
    );
  }

  private takeSelection(): void {
    const { selection } = this.workspace;
    if (selection.length === 1) this.area.value = selection[0].name;
    else toast("Select one area on the map first.", "trouble");
  }
}
