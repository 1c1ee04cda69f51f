import type { FeatureLike } from "ol/Feature.js";
import { Circle, Fill, Stroke, Style, Text } from "ol/style.js";

const PALETTE = [
  "#3d8f85",
  "#c98a2b",
  "#5b7fbd",
  "#b5606e",
  "#7f9a3f",
  "#8a6bb3",
  "#3f9ab5",
  "#a9754f",
  "#b56aa3",
  "#6c7a89",
];
const [INK, SELECTED, DRAWN, REFUSED] = ["#2b3640", "#1d62d8", "#e07b17", "#cf3434"];

export const colourOf = (position: number): string => PALETTE[position % PALETTE.length];

const stroke = (color: string, width: number, lineDash?: number[]): Stroke => new Stroke({ color, width, lineDash });
const dot = (radius: number, color: string, rim = "#fff", width = 1.5): Circle =>
  new Circle({ radius, fill: new Fill({ color }), stroke: stroke(rim, width) });

/**
 * By dimension: points, lines and areas. Those of a later layer lie on top.
 * With the colour of a legend, areas are filled strongly enough to be told apart.
 */
export function layerStyles(
  position: number,
  ofLegend?: string,
): [point: Style, line: Style, area: Style, merged: Style] {
  const colour = ofLegend ?? colourOf(position);
  const [inside, outline] = ofLegend ? [`${colour}b3`, `${INK}8c`] : [`${colour}1a`, `${colour}d9`];
  return [
    new Style({ image: dot(4.5, colour), zIndex: 2000 + position }),
    new Style({ stroke: stroke(colour, 2.5), zIndex: 1000 + position }),
    new Style({ fill: new Fill({ color: inside }), stroke: stroke(outline, 1.1), zIndex: position }),
    new Style({ fill: new Fill({ color: `${colour}80` }), zIndex: position }),
  ];
}

export const labelStyle = (text: string, isAbove: boolean): Style =>
  new Style({
    text: new Text({
      text,
      font: '12px system-ui, "Segoe UI", "Liberation Sans", sans-serif',
      fill: new Fill({ color: INK }),
      stroke: stroke("#ffffffe6", 3),
      offsetY: isAbove ? -13 : 0,
      padding: [2, 3, 2, 3],
    }),
  });

const FACES = ["#2b364000", "#2b36400a", "#2b364014", "#2b36401f"].map(
  (color) => new Style({ fill: new Fill({ color }) }),
);
const EDGE = new Style({ stroke: stroke(INK, 1.1), zIndex: 1 });
const [NODE, COMPUTED] = [dot(2.8, INK, "#fff", 1), dot(2.8, "#fff", INK, 1.2)].map(
  (image) => new Style({ image, zIndex: 2 }),
);

/** A node that only a crossing has made is hollow. */
export function primitiveStyle(feature: FeatureLike): Style {
  const kind = feature.get(LAYER_MEMBER);
  if (kind === "nodes") return feature.get("computed") ? COMPUTED : NODE;
  return kind === "edges" ? EDGE : FACES[Number(feature.getId() ?? 0) % FACES.length];
}

/** Where a tile's feature has the name of its layer. A property may well be called "layer". */
export const LAYER_MEMBER = "\0layer";

const marked = (colour: string, lineDash?: number[]): Style[] => [
  new Style({ stroke: stroke("#ffffffcc", 5.5) }),
  new Style({
    fill: new Fill({ color: `${colour}26` }),
    stroke: stroke(colour, 2.5, lineDash),
    image: dot(5.5, colour),
  }),
];

export const [SELECTION_STYLE, DRAWING_STYLE] = [marked(SELECTED), marked(DRAWN, [7, 6])];
export const HANDLE_STYLE = new Style({ image: dot(6, "#fff", DRAWN, 2.5) });
export const PLACE_STYLE = [dot(9, "#ffffff99", INK, 1.5), dot(2.5, INK, INK, 1)].map((image) => new Style({ image }));
export const VERTEX_IMAGE = dot(3, "#fff", INK, 1.2);
export const REMAINDER_STYLE = new Style({
  fill: new Fill({ color: `${REFUSED}40` }),
  stroke: stroke(REFUSED, 1.2, [4, 4]),
  zIndex: 999,
});
export const SPOT_STYLE = new Style({ image: dot(9, `${REFUSED}33`, REFUSED, 2.5) });

/** Marks a piece that a form speaks of. */
export const letterStyle = (text: string): Style =>
  new Style({
    image: new Circle({ radius: 12, fill: new Fill({ color: DRAWN }), stroke: stroke("#fff", 2) }),
    text: new Text({ text, font: "600 14px system-ui, sans-serif", fill: new Fill({ color: "#fff" }) }),
  });
