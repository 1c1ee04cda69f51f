/** A layer as a table under the map. A row selects its feature, and a feature that is selected brings up its row. */

import type { TablePage } from "../../../src/read/browse/table.js";
import type { SchemaChange } from "../../../src/values/schema-changes.js";
import { get, problemOf } from "../api.js";
import { button, fill, h, iconButton } from "../dom.js";
import { namesOf } from "../items.js";
import { goTo } from "../map/go-to.js";
import { isNumeric, KEY } from "../map/looks.js";
import { consume } from "../panels/arrows.js";
import { afterChanges, oneAtATime, touches } from "../refresh.js";
import { conditionAfter, drops, fieldAfter, layerAfter, quoted } from "../schema/renames.js";
import { sentenceOf } from "../words.js";
import type { Workspace } from "../workspace.js";
import { type Column, Grid, type Order } from "./grid.js";

interface Wanted extends Order {
  /** Undefined while the table is closed. */
  layer?: string;
  where?: string;
  offset?: number;
  around?: string;
}

const PAGE_ROWS = 50;

export class Table {
  private readonly title = h("h2");
  private readonly filter: HTMLInputElement = h("input", {
    type: "search",
    "aria-label": "Filter",
    spellcheck: "false",
    oninput: () => this.filter.value || this.applyFilter(),
  });
  private readonly inView = h("input", { type: "checkbox", onchange: () => this.want({ offset: 0 }) });
  private readonly range = h("span", { class: "range", "aria-live": "polite" });
  private readonly trouble = h("p", { class: "refused", "aria-live": "polite" });
  private readonly turning = [-1, 1].map((pages) =>
    button(pages < 0 ? "‹" : "›", () => this.turn(pages), { "aria-label": pages < 0 ? "Previous page" : "Next page" }),
  );
  private readonly adding = button("Add a row", () => this.workspace.emit("adding", this.wanted.layer));
  private readonly viewing = h("label", {}, this.inView, "In view");
  private readonly grid = new Grid({
    sort: (order) => this.want({ ...order, offset: 0 }),
    pick: (key, isAdding) => this.pick(`${this.wanted.layer}/${key}`, isAdding),
    turn: (pages) => this.turn(pages),
  });
  readonly element = h(
    "section",
    { class: "dock card", "aria-label": "Table", hidden: true, onkeydown: (event: KeyboardEvent) => this.press(event) },
    h(
      "header",
      {},
      this.title,
      h("form", { onsubmit: (event: Event) => this.applyFilter(event) }, this.filter),
      this.viewing,
      this.adding,
      this.range,
      this.turning,
      iconButton("close", "Close the table", () => this.close()),
    ),
    this.trouble,
    h("div", { class: "rows" }, this.grid.element),
  );
  private readonly refresh = oneAtATime(() => this.load());
  private wanted: Wanted = {};
  /** What the rows on show were asked for with. */
  private shown: { wanted: Wanted; page: TablePage } | undefined;
  private opener: Element | null = null;
  private followed: string | undefined;

  constructor(private readonly workspace: Workspace) {
    workspace.on("selection", () => this.follow());
    workspace.on("layers", () => this.draw());
    workspace.on("schema", (step) => this.alter(step));
    // A listener that returns false would keep the event from the others.
    workspace.map.on("moveend", () => void (this.inView.checked && this.refresh()));
    afterChanges(workspace, (change) => touches(change, this.wanted.layer ?? ""), this.refresh);
  }

  /** Opens a layer's table, or closes it if it is open. */
  toggle(layer: string): unknown {
    if (layer === this.wanted.layer) return this.close();
    if (!this.fieldsOf(layer)) return;
    [this.wanted, this.shown, this.opener] = [{ layer }, undefined, document.activeElement];
    [this.filter.value, this.element.hidden] = ["", false];
    this.entitle();
    this.grid.draw([], [], {});
    fill(this.range);
    this.filter.focus();
    return this.want({ around: this.selectedKeys.at(-1) });
  }

  private entitle(): void {
    const layer = this.workspace.layerNamed(this.wanted.layer);
    if (!layer) return;
    const isTable = layer.geometryType === "none";
    this.title.textContent = this.grid.element.ariaLabel = layer.name;
    this.filter.placeholder = `Filter, such as ${exampleFor(layer.fields[0])}`;
    this.inView.checked &&= !isTable;
    [this.viewing.hidden, this.adding.hidden] = [isTable, !isTable || !this.workspace.mayEditIn(layer.name)];
  }

  private alter(step: SchemaChange): unknown {
    const { layer, sort, where } = this.wanted;
    if (step.layer !== layer) return;
    if (drops(step, layer)) return this.close();
    const isUnsorted = !sort || (step.change === "drop-field" && step.field === sort);
    this.filter.value = conditionAfter(step, layer, this.filter.value);
    return this.want({
      layer: layerAfter(step, layer),
      sort: isUnsorted ? undefined : fieldAfter(step, layer, sort),
      where: where && conditionAfter(step, layer, where),
    });
  }

  private close(): void {
    [this.wanted, this.shown, this.element.hidden] = [{}, undefined, true];
    if (this.opener instanceof HTMLElement) this.opener.focus();
  }

  private fieldsOf(layer: string | undefined): { name: string; type: string }[] | undefined {
    return this.workspace.info.layers.find(({ name }) => name === layer)?.fields;
  }

  private get selectedKeys(): string[] {
    return this.workspace.selection.filter(({ layer }) => layer === this.wanted.layer).map(({ key }) => key);
  }

  private want(change: Wanted): Promise<void> {
    this.wanted = { ...this.wanted, around: undefined, ...change };
    return this.refresh();
  }

  private applyFilter(event?: Event): Promise<void> {
    event?.preventDefault();
    return this.want({ where: this.filter.value.trim() || undefined, offset: 0 });
  }

  private turn(pages: number): unknown {
    const offset = (this.wanted.offset ?? 0) + pages * PAGE_ROWS;
    return offset >= 0 && offset < (this.shown?.page.matched ?? 0) && this.want({ offset });
  }

  private pick(name: string, isAdding: boolean): unknown {
    if (!isAdding) return goTo(this.workspace, name);
    const names = namesOf(this.workspace.selection);
    return this.workspace.selectNamed(
      names.includes(name) ? names.filter((other) => other !== name) : [...names, name],
    );
  }

  /** A feature that is only loaded anew does not take the user off the page that they have turned to. */
  private follow(): void {
    const key = this.selectedKeys.at(-1);
    const isNew = key !== undefined && key !== this.followed;
    this.followed = key;
    this.grid.mark(this.selectedKeys);
    if (isNew && this.grid.has(key)) this.grid.scrollTo(key);
    else if (isNew) void this.want({ around: key });
  }

  private async load(): Promise<void> {
    const { wanted, workspace } = this;
    const { layer, ...query } = wanted;
    if (!layer) return;
    const bbox = this.inView.checked ? workspace.map.getView().calculateExtent() : undefined;
    const isNew = wanted !== this.shown?.wanted;
    this.element.ariaBusy = String(isNew);
    try {
      const page = await get<TablePage>(`${workspace.home}/collections/${layer}/rows`, {
        ...query,
        bbox,
        limit: PAGE_ROWS,
      });
      if (wanted !== this.wanted) return;
      this.wanted = { ...wanted, offset: page.offset, around: undefined };
      this.shown = { wanted: this.wanted, page };
      fill(this.trouble);
      this.draw();
      if (isNew) this.grid.scrollTo(wanted.around);
    } catch (error) {
      if (wanted === this.wanted) this.fail(error);
    } finally {
      this.element.ariaBusy = "false";
    }
  }

  /** The rows go, since they would pass for what the filter has found. */
  private fail(error: unknown): void {
    const problem = problemOf(error);
    fill(this.trouble, sentenceOf(problem), " ", h("small", {}, problem.hint));
    this.shown = undefined;
    this.grid.draw(this.columns([]), [], this.wanted);
    for (const turning of this.turning) turning.ariaDisabled = "true";
    fill(this.range);
  }

  private draw(): void {
    this.entitle();
    if (!this.shown) return;
    const { rows, offset, matched } = this.shown.page;
    const [first, last, all] = [offset + 1, offset + rows.length, matched].map((count) =>
      count.toLocaleString("en-US"),
    );
    this.grid.draw(this.columns(rows), rows, this.shown.wanted);
    this.grid.mark(this.selectedKeys);
    fill(this.range, matched > 0 ? `${first}–${last} of ${all}` : "No rows");
    // A button that is disabled would lose the focus.
    [this.turning[0].ariaDisabled, this.turning[1].ariaDisabled] = [offset === 0, offset + rows.length >= matched].map(
      String,
    );
  }

  private columns(rows: TablePage["rows"]): Column[] {
    const { measurer } = this.workspace;
    const size = (name: "area" | "length", title: string): Column[] =>
      rows.some((row) => row[name]) || this.wanted.sort === `$${name}`
        ? [{ id: `$${name}`, title, isNumeric: true, textOf: (row) => (row[name] ? measurer[name](row[name]) : "") }]
        : [];
    const fields = (this.fieldsOf(this.wanted.layer) ?? []).map(
      ({ name, type }): Column => ({
        id: name,
        title: name,
        isNumeric: isNumeric(type),
        textOf: ({ values }) => (Object.hasOwn(values, name) ? values[name] : ""),
      }),
    );
    return [
      { id: KEY, title: "Key", isNumeric: false, textOf: ({ key }) => key },
      ...size("area", "Area"),
      ...size("length", "Length"),
      ...fields,
    ];
  }

  private press(event: KeyboardEvent): void {
    // The row that has the focus need not be the selected one, which these would delete.
    if (/^(Delete|Backspace)$/.test(event.key)) event.stopPropagation();
    if (event.key !== "Escape") return;
    event.stopPropagation();
    // In a filter that has text, the browser clears that first.
    if (event.target === this.filter && this.filter.value) return;
    consume(event);
    this.close();
  }
}

function exampleFor({ name, type } = { name: "key", type: "text" }): string {
  const field = quoted(name);
  return isNumeric(type) ? `${field} > 100` : type === "text" ? `${field} LIKE 'a%'` : `${field} IS NULL`;
}
