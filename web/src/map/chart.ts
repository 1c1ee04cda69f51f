/** How a nautical chart looks until the user chooses otherwise: land and depths in colour, and all else in fine lines. */
import type { FeatureLike } from "ol/Feature.js";
import { Circle, Fill, Stroke, Style } from "ol/style.js";
import type { Info } from "../workspace.js";
import { colourOf } from "./styles.js";

export const SOUNDINGS = ["soundg", "sounding"];
const WATER = ["depare", "drgare", "deptharea", "dredgedarea"];
const FILLS: Record<string, string> = {
  ...Object.fromEntries(["lndare", "landarea"].map((layer) => [layer, "#ecdca6"])),
  ...Object.fromEntries(["flodoc", "hulkes", "ponton"].map((layer) => [layer, "#b9a36b"])),
  ...Object.fromEntries(["unsare", "unsurveyedarea"].map((layer) => [layer, "#d5d9dc"])),
};
/** Each is for the areas whose least depth is under so many metres. The first dry at low water. */
const DEPTHS: [under: number, colour: string][] = [
  [0, "#b4d3a4"],
  [2, "#9fcbee"],
  [5, "#b9dbf5"],
  [10, "#d2e9fa"],
  [20, "#e7f4fd"],
  [Number.POSITIVE_INFINITY, "#f8fcff"],
];
const INKS: [RegExp, string][] = [
  [/^(coalne|slcons|coastline|shorelineconstruction)$/, "#4b4a42"],
  [/^(depcnt|depthcontour|soundg|sounding)$/, "#6f93b0"],
];

/** The layers that an import of charts has made, by the field that it gives to each. */
export const chartLayersOf = ({ layers }: Info): string[] => {
  const names = layers.flatMap(({ name, fields }) => (fields.some((field) => field.name === "cell") ? name : []));
  return names.some((name) => WATER.includes(name) || Object.hasOwn(FILLS, name)) ? names : [];
};

const filled = (color: string): Style =>
  new Style({ fill: new Fill({ color }), stroke: new Stroke({ color, width: 1 }), zIndex: -1 });

export const chartColourOf = (layer: string, position: number): string =>
  WATER.includes(layer)
    ? DEPTHS[1][1]
    : Object.hasOwn(FILLS, layer)
      ? FILLS[layer]
      : (INKS.find(([names]) => names.test(layer))?.[1] ?? colourOf(position));

/** Gives the styles of a piece by dimension, as `layerStyles` does. */
export function chartPainter(layer: string, position: number): (piece: FeatureLike) => Style[] {
  const color = chartColourOf(layer, position);
  const radius = SOUNDINGS.includes(layer) ? 1 : 2.5;
  const point = new Style({ image: new Circle({ radius, fill: new Fill({ color }) }), zIndex: 2000 + position });
  const line = new Style({ stroke: new Stroke({ color, width: 1 }), zIndex: 1000 + position });
  const withArea = (area: Style): Style[] => [point, line, area, area];
  if (!WATER.includes(layer)) {
    const outline = new Style({
      stroke: new Stroke({ color: `${color}80`, width: 1, lineDash: [5, 4] }),
      zIndex: position,
    });
    const styles = withArea(Object.hasOwn(FILLS, layer) ? filled(color) : outline);
    return () => styles;
  }
  const bands = DEPTHS.map(([, colour]) => withArea(filled(colour)));
  return (piece) => {
    // A depth that is unknown counts as shallow.
    const depth = Number(piece.get("DRVAL1") ?? piece.get("depthRangeMinimumValue")) || 0;
    return bands[DEPTHS.findIndex(([under]) => depth < under)];
  };
}
