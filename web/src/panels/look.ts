/** Under a layer in the list: the choice of its label and colours, and its legend. */
import { fill, h } from "../dom.js";
import { KEY, type Look, type Looks } from "../map/looks.js";

export function lookForm(looks: Looks, layer: string): HTMLElement[] {
  const fields = looks.fieldsOf(layer).map(({ name }) => [name, name]);
  const choice = (what: keyof Look, title: string, options: (string | undefined)[][]): HTMLElement => {
    const onchange = () => looks.choose(layer, { [what]: options[select.selectedIndex][0] });
    const select: HTMLSelectElement = h(
      "select",
      { "aria-label": `${title} ${layer} by`, onchange },
      options.map(([value, text]) => h("option", { selected: value === looks.of(layer)[what] }, text)),
    );
    return h("div", {}, h("span", { "aria-hidden": "true" }, `${title} by`), select);
  };
  return [
    choice("label", "Label", [[undefined, "No labels"], [KEY, "Its key"], ...fields]),
    choice("colour", "Colour", [[undefined, "One colour"], ...fields]),
  ];
}

export function drawLegend(element: HTMLElement, looks: Looks, layer: string): void {
  const legend = looks.legendOf(layer);
  const rows = legend?.entries.map(({ text, colour, count }) => {
    const swatch = h("i");
    swatch.style.background = colour;
    return h("li", {}, swatch, h("span", { title: text }, text), " ", h("small", {}, count?.toLocaleString("en-US")));
  });
  fill(element, legend && [h("small", {}, legend.field), h("ul", { "aria-label": `Legend of ${layer}` }, rows)]);
}
