/** Small maps of the same ground, on which a feature has the same colour. */
import type { Coordinate } from "ol/coordinate.js";
import { boundingExtent, buffer, type Extent, extend, getCenter, getHeight, getWidth, isEmpty } from "ol/extent.js";
import type Geometry from "ol/geom/Geometry.js";
import Point from "ol/geom/Point.js";
import { toContext } from "ol/render.js";
import { Circle, Fill, Stroke, Style, Text } from "ol/style.js";
import { h } from "../dom.js";
import { extentOf, type Item } from "../items.js";
import { colourOf, SPOT_STYLE } from "../map/styles.js";
import { pointOn } from "../register/pieces.js";

const [WIDTH, HEIGHT, MARGIN] = [260, 190, 16];
/** A feature that is so many times as long as the smallest, such as a road, is shown only in part. */
const MOST_RATIO = 8;

const sideOf = (box: Extent): number => Math.max(getWidth(box), getHeight(box));

function frameOf(items: (Item | undefined)[], spot: Coordinate | undefined, pointMargin: number): Extent {
  const geometries = items.flatMap((item) => item?.geometry ?? []);
  const least = Math.min(...geometries.map((one) => sideOf(one.getExtent()) || pointMargin));
  const box = extentOf(geometries.filter((one) => sideOf(one.getExtent()) <= MOST_RATIO * least));
  if (spot) extend(box, boundingExtent([spot]));
  return isEmpty(box) || sideOf(box) > 0 ? box : buffer(box, pointMargin);
}

function styleOf(position: number): Style {
  const color = colourOf(position);
  const [fill, stroke] = [new Fill({ color: `${color}40` }), new Stroke({ color, width: 2 })];
  return new Style({ fill, stroke, image: new Circle({ radius: 5, fill, stroke }) });
}

const labelOf = (text: string): Style =>
  new Style({
    text: new Text({ text, font: "600 12px system-ui, sans-serif", stroke: new Stroke({ color: "#fff", width: 3 }) }),
  });

/** Each of `sides` has the same features in the same order. There are no maps if none has a shape. */
export function thumbnails(
  sides: (Item | undefined)[][],
  spot: Coordinate | undefined,
  pointMargin: number,
): HTMLElement[] {
  const box = frameOf(sides.flat(), spot, pointMargin);
  if (isEmpty(box)) return [];
  const scale = Math.min((WIDTH - 2 * MARGIN) / getWidth(box), (HEIGHT - 2 * MARGIN) / getHeight(box));
  const [x, y] = getCenter(box);
  return sides.map((items) => {
    const canvas = h("canvas", { "aria-hidden": "true" });
    const context = toContext(canvas.getContext("2d") as CanvasRenderingContext2D, { size: [WIDTH, HEIGHT] });
    const draw = (geometry: Geometry, styles: Style | Style[]): void => {
      const placed = geometry.clone();
      placed.translate(-x, -y);
      placed.scale(scale, -scale, [0, 0]);
      placed.translate(WIDTH / 2, HEIGHT / 2);
      for (const style of [styles].flat()) {
        context.setStyle(style);
        context.drawGeometry(placed);
      }
    };
    for (const [i, item] of items.entries()) if (item?.geometry) draw(item.geometry, styleOf(i));
    if (spot) draw(new Point(spot), SPOT_STYLE);
    for (const item of items) if (item?.geometry) draw(new Point(pointOn(item.geometry)), labelOf(item.key));
    return canvas;
  });
}
