/** The depths of a chart's soundings. Tiles have no heights, so they are read from the features in view. */
import { buffer, containsExtent, type Extent, getWidth } from "ol/extent.js";
import Feature from "ol/Feature.js";
import MultiPoint from "ol/geom/MultiPoint.js";
import Point from "ol/geom/Point.js";
import VectorLayer from "ol/layer/Vector.js";
import VectorSource from "ol/source/Vector.js";
import { Fill, Style, Text } from "ol/style.js";
import { fetchItems, type Item } from "../items.js";
import { oneAtATime, touches } from "../refresh.js";
import type { Workspace } from "../workspace.js";
import { chartLayersOf, SOUNDINGS } from "./chart.js";

const MOST_FEATURES = 1000;
const INK = new Fill({ color: "#33506b" });

export function soundingLayer(workspace: Workspace): VectorLayer {
  const source = new VectorSource({ wrapX: false });
  let loaded: { layers: string; box: Extent } | undefined;
  const refresh = oneAtATime(async () => {
    const layers = chartLayersOf(workspace.info).filter(
      (name) => SOUNDINGS.includes(name) && !workspace.hidden.has(name),
    );
    const view = workspace.map.getView().calculateExtent();
    if (layers.length === 0 && source.isEmpty()) return;
    if (loaded?.layers === String(layers) && containsExtent(loaded.box, view)) return;
    const box = buffer(view, getWidth(view) / 2);
    loaded = { layers: String(layers), box };
    const pages = await Promise.all(layers.map((layer) => fetchItems(workspace.home, layer, box, MOST_FEATURES))).catch(
      () => undefined,
    );
    if (!pages?.every(({ isWhole }) => isWhole)) loaded = undefined;
    if (!pages) return;
    source.clear(true);
    source.addFeatures(pages.flatMap(({ items }) => items.flatMap(labelsOf)));
  });
  workspace.map.on("moveend", refresh);
  workspace.on("layers", refresh);
  workspace.on("change", (change) => {
    if (!SOUNDINGS.some((layer) => touches(change, layer))) return;
    loaded = undefined;
    void refresh();
  });
  return new VectorLayer({
    source,
    declutter: "soundings",
    zIndex: 2,
    // Of two that would overlap, the shallower shows.
    renderOrder: (a, b) => a.get("depth") - b.get("depth"),
    style: (label) =>
      new Style({
        text: new Text({
          text: String(label.get("depth")),
          font: "italic 11px sans-serif",
          fill: INK,
          offsetY: -7,
          padding: [4, 5, 4, 5],
        }),
      }),
  });
}

function labelsOf({ geometry }: Item): Feature[] {
  const points = geometry instanceof MultiPoint ? geometry.getPoints() : geometry instanceof Point ? [geometry] : [];
  return points.flatMap((point) => {
    const [, , depth] = point.getCoordinates();
    return Number.isFinite(depth) ? new Feature({ geometry: point, depth }) : [];
  });
}
