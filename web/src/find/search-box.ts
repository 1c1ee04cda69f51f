/** One box that finds features by key or value, and places by their coordinates. */
import Feature from "ol/Feature.js";
import Point from "ol/geom/Point.js";
import VectorLayer from "ol/layer/Vector.js";
import VectorSource from "ol/source/Vector.js";
import type { Place } from "../../../src/read/browse/places.js";
import type { Match, Matches } from "../../../src/read/browse/search.js";
import { get, problemOf } from "../api.js";
import { type Child, fill, h } from "../dom.js";
import { reveal } from "../map/go-to.js";
import type { Looks } from "../map/looks.js";
import { PLACE_STYLE } from "../map/styles.js";
import { caption, visit } from "../panels/about.js";
import { consume, stepBy } from "../panels/arrows.js";
import { oneAtATime } from "../refresh.js";
import { sentenceOf } from "../words.js";
import type { Workspace } from "../workspace.js";

interface Option {
  content: Child;
  go(): Promise<void>;
}

const PATIENCE_MS = 250;

export class SearchBox {
  private readonly input = h("input", {
    type: "search",
    role: "combobox",
    placeholder: "Find a key, value or place",
    title: "Find (/)",
    maxlength: "200",
    autocomplete: "off",
    spellcheck: "false",
    "aria-label": "Find",
    "aria-controls": "found",
    "aria-autocomplete": "list",
    "aria-expanded": "false",
    oninput: () => this.search(),
    // With nothing typed, this has the service get ready while the user types.
    onfocus: () => this.search(),
    onblur: () => this.open(false),
    onkeydown: (event: KeyboardEvent) => this.press(event),
  });
  private readonly list = h("ul", { id: "found", role: "listbox", "aria-label": "Found", tabindex: "-1" });
  private readonly status = h("p", { class: "note", "aria-live": "polite" });
  /** A click in it leaves the focus in the box. */
  private readonly results = h(
    "div",
    { class: "results card", hidden: true, onmousedown: (event: Event) => event.preventDefault() },
    this.list,
    this.status,
  );
  readonly element = h("div", { class: "search", role: "search" }, this.input, this.results);
  private readonly pin = new Feature();
  private readonly search = oneAtATime(() => this.ask());
  private options: Option[] = [];
  private active = 0;
  /** The text that the options were found for. */
  private answered = "";

  constructor(
    private readonly workspace: Workspace,
    private readonly looks: Looks,
  ) {
    const source = new VectorSource({ features: [this.pin], wrapX: false });
    workspace.map.addLayer(new VectorLayer({ source, style: PLACE_STYLE, zIndex: 3 }));
    workspace.on("schema", () => this.results.hidden || this.search());
  }

  focus(): void {
    this.element.closest(".folded")?.classList.remove("folded");
    this.input.focus();
    this.input.select();
  }

  private get text(): string {
    return this.input.value.trim();
  }

  private async ask(): Promise<void> {
    const q = this.text;
    if (q !== this.answered) this.pin.setGeometry(undefined);
    if (!q) this.show("", [], "");
    const waiting = setTimeout(() => this.show("", [], "Searching…"), PATIENCE_MS);
    try {
      const { places, matches, hasMore } = await get<Matches & { places: Place[] }>(`${this.workspace.home}/search`, {
        q,
      });
      const options = [
        ...places.map((place) => this.placeOption(place)),
        ...matches.map((match) => this.matchOption(match)),
      ];
      const status = hasMore
        ? "There are more. Add a word, or filter the layer's table."
        : options.length > 0
          ? ""
          : "Nothing was found.";
      if (q === this.text) this.show(q, options, status);
    } catch (error) {
      this.show("", [], sentenceOf(problemOf(error)));
    } finally {
      clearTimeout(waiting);
    }
  }

  private placeOption({ position, reading }: Place): Option {
    const { workspace } = this;
    return {
      content: [
        h("span", {}, `Go to ${workspace.measurer.position(position)}`),
        " ",
        h("small", {}, `Read as ${reading}`),
      ],
      go: async () => {
        this.pin.setGeometry(new Point(position));
        reveal(workspace, [...position, ...position]);
        const [first, ...others] = await workspace.itemsAt(position, 0);
        workspace.select(first ? [first] : [], others);
      },
    };
  }

  private matchOption({ feature, fields, values }: Match): Option {
    const found = fields.map((field) => `${field}: ${values[field]}`).join(" · ");
    return {
      content: [caption(this.looks, feature, values), " ", h("small", {}, found)],
      go: () => visit(this.workspace, feature),
    };
  }

  private show(text: string, options: Option[], status: string): void {
    const active = text === this.answered && options.length === this.options.length ? this.active : 0;
    [this.answered, this.options, this.status.textContent] = [text, options, status];
    const row = (option: Option, i: number): HTMLElement =>
      h("li", { id: `found-${i}`, role: "option", onclick: () => this.choose(option) }, option.content);
    fill(this.list, options.map(row));
    this.open(this.text !== "" && document.activeElement === this.input);
    this.highlight(active);
  }

  private open(isOpen: boolean): void {
    this.results.hidden = !isOpen;
    this.input.ariaExpanded = String(isOpen);
  }

  private highlight(active: number): void {
    this.active = active;
    for (const [i, row] of [...this.list.children].entries()) row.ariaSelected = String(i === active);
    this.input.setAttribute("aria-activedescendant", this.list.children[active]?.id ?? "");
    this.list.children[active]?.scrollIntoView({ block: "nearest" });
  }

  private async choose(option: Option | undefined): Promise<void> {
    if (!option) return;
    this.open(false);
    await option.go();
  }

  private async press(event: KeyboardEvent): Promise<void> {
    if (event.isComposing) return;
    if (event.key === "Escape") {
      consume(event);
      return this.results.hidden ? this.input.blur() : this.open(false);
    }
    if (event.key === "Enter") {
      consume(event);
      // Enter may come before the answer, and must not take what an earlier text has found.
      if (this.answered !== this.text) await this.search();
      return this.choose(this.answered === this.text ? this.options[this.active] : undefined);
    }
    const next = /^Arrow/.test(event.key) ? stepBy(event, "down", this.active, this.options.length) : undefined;
    if (next === undefined) return;
    const wasOpen = !this.results.hidden;
    this.open(true);
    if (wasOpen) this.highlight(next);
  }
}
