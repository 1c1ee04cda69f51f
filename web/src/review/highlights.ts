/** What a panel draws over the map. It is shown only while that panel is. */
import type { Coordinate } from "ol/coordinate.js";
import Feature from "ol/Feature.js";
import GeoJSON from "ol/format/GeoJSON.js";
import type Geometry from "ol/geom/Geometry.js";
import Point from "ol/geom/Point.js";
import VectorLayer from "ol/layer/Vector.js";
import type OlMap from "ol/Map.js";
import VectorSource from "ol/source/Vector.js";
import { Circle, Fill, Stroke, Style } from "ol/style.js";
import { h } from "../dom.js";
import { SPOT_STYLE } from "../map/styles.js";

function shaded(color: string, zIndex: number, lineDash?: number[]): Style {
  const [fill, stroke] = [
    new Fill({ color: `${color}${lineDash ? "12" : "38"}` }),
    new Stroke({ color, width: 2.5, lineDash }),
  ];
  return new Style({ fill, stroke, zIndex, image: new Circle({ radius: 7, fill, stroke }) });
}

/** review.css has the same colours, for the legends. */
const STYLES = {
  after: shaded("#17854a", 1),
  before: shaded("#b0368c", 2, [6, 6]),
  gap: shaded("#c77700", 1),
  overlap: shaded("#cf3434", 2),
  spot: SPOT_STYLE,
};

export type Tone = keyof typeof STYLES;

const format = new GeoJSON();

export const toGeometry = (json: object | null | undefined): Geometry | undefined =>
  (json && format.readGeometry(json)) ?? undefined;

export const swatch = (tone: Tone): HTMLElement => h("i", { class: `swatch ${tone}` });

export class Highlights {
  private readonly source = new VectorSource({ wrapX: false });
  private readonly layer = new VectorLayer({ source: this.source, zIndex: 3, visible: false });

  constructor(map: OlMap, panel: HTMLElement) {
    map.addLayer(this.layer);
    new ResizeObserver(() => this.layer.setVisible(panel.checkVisibility())).observe(panel);
  }

  /** Takes the place of what was drawn in that tone. */
  draw(tone: Tone, geometries: (Geometry | undefined)[]): void {
    this.source.removeFeatures(this.source.getFeatures().filter((feature) => feature.getStyle() === STYLES[tone]));
    const features = geometries.map((geometry) => new Feature(geometry));
    for (const feature of features) feature.setStyle(STYLES[tone]);
    this.source.addFeatures(features);
  }

  ring(at: Coordinate | undefined): void {
    this.draw("spot", at ? [new Point(at)] : []);
  }

  clear(): void {
    this.source.clear();
  }
}
