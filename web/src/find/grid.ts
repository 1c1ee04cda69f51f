/** The rows and columns of a layer's table. Tab stops at one row, and the arrow keys go to the others. */
import type { TablePage } from "../../../src/read/browse/table.js";
import { button, fill, h } from "../dom.js";
import { consume, stepBy } from "../panels/arrows.js";

type Row = TablePage["rows"][number];

export interface Column {
  /** As the service's `sort` takes it. */
  id: string;
  title: string;
  isNumeric: boolean;
  textOf(row: Row): string;
}

export interface Order {
  sort?: string;
  descending?: boolean;
}

interface Actions {
  sort(order: Order): unknown;
  pick(key: string, isAdding: boolean): unknown;
  turn(pages: number): unknown;
}

export class Grid {
  private readonly head = h("tr");
  private readonly body = h("tbody");
  readonly element = h("table", { role: "grid", "aria-multiselectable": "true" }, h("thead", {}, this.head), this.body);
  /** The key of the row that Tab stops at. */
  private current: string | undefined;

  constructor(private readonly actions: Actions) {}

  draw(columns: Column[], rows: Row[], order: Order): void {
    const [hadRow, heading] = [
      this.body.contains(document.activeElement),
      this.head.querySelector<HTMLElement>(":focus")?.dataset.id,
    ];
    fill(
      this.head,
      columns.map((column) => this.heading(column, order)),
    );
    fill(
      this.body,
      rows.map((row, i) => this.row(columns, row, i)),
    );
    const stop = this.rowOf(this.current) ?? this.body.rows[0];
    if (stop) this.stopAt(stop);
    if (hadRow) stop?.focus({ preventScroll: stop.dataset.key === this.current });
    if (heading) this.head.querySelector<HTMLElement>(`[data-id="${CSS.escape(heading)}"]`)?.focus();
  }

  has(key: string): boolean {
    return this.rowOf(key) !== undefined;
  }

  mark(keys: string[]): void {
    for (const row of this.body.rows) row.ariaSelected = String(keys.includes(row.dataset.key ?? ""));
  }

  scrollTo(key: string | undefined): void {
    const row = this.rowOf(key) ?? this.body.rows[0];
    row?.scrollIntoView({ block: "nearest" });
    if (row) this.stopAt(row);
  }

  private rowOf(key: string | undefined): HTMLTableRowElement | undefined {
    return [...this.body.rows].find(({ dataset }) => dataset.key === key);
  }

  private stopAt(row: HTMLTableRowElement): void {
    this.current = row.dataset.key;
    for (const other of this.body.rows) other.tabIndex = other === row ? 0 : -1;
  }

  private heading({ id, title, isNumeric }: Column, { sort, descending }: Order): HTMLElement {
    const way = sort !== id ? undefined : descending ? "descending" : "ascending";
    const sorting = button(title, () => this.actions.sort({ sort: id, descending: way === "ascending" }), {
      "data-id": id,
    });
    return h("th", { scope: "col", class: isNumeric ? "number" : undefined, "aria-sort": way }, sorting);
  }

  private row(columns: Column[], row: Row, position: number): HTMLElement {
    const cells = columns.map(({ textOf, isNumeric }) =>
      h("td", { class: isNumeric ? "number" : undefined, title: textOf(row) }, textOf(row)),
    );
    const element: HTMLTableRowElement = h(
      "tr",
      {
        "data-key": row.key,
        onfocus: () => this.stopAt(element),
        onclick: ({ shiftKey }: MouseEvent) => this.actions.pick(row.key, shiftKey),
        onkeydown: (event: KeyboardEvent) => this.press(event, row.key, position),
      },
      cells,
    );
    return element;
  }

  private press(event: KeyboardEvent, key: string, position: number): void {
    const next = stepBy(event, "down", position, this.body.rows.length);
    if (next !== undefined) this.body.rows[next].focus();
    // These scroll the table, and not the map.
    if (/^Arrow(Left|Right)$/.test(event.key)) event.stopPropagation();
    if (!/^(Enter| |PageUp|PageDown)$/.test(event.key)) return;
    consume(event);
    if (event.key.startsWith("Page")) this.actions.turn(event.key === "PageUp" ? -1 : 1);
    else this.actions.pick(key, event.shiftKey);
  }
}
