/** A drawing names versions and edges of the place where it was made. This gives it those of a draft. */
import type { Coordinate } from "ol/coordinate.js";
import { boundingExtent } from "ol/extent.js";
import { get } from "../api.js";
import {
  cornersOf,
  type Drawing,
  type Finished,
  geometryOf,
  moveBetween,
  type Origin,
  type Seen,
  seen,
} from "../edit/drawing.js";
import { MOST_ITEMS } from "../edit/linework.js";
import { fetchItems, findItem, type Item, toGeoJson } from "../items.js";
import { drawableLayers, type Info } from "../workspace.js";

/** No feature gets this far. */
const NO_VERSION = 2 ** 30;

/** Undefined if it drags something that the draft does not have. `from` and `to` are the homes of the two places. */
export async function carried(drawing: Drawing, from: string, to: string): Promise<Drawing | undefined> {
  if (drawing.stage === "sketch") return { ...drawing, selected: undefined };
  const { intent } = drawing;
  const own = { ...drawing, refusal: undefined, sketch: drawing.sketch && { ...drawing.sketch, selected: undefined } };
  if (intent.to === "drag") return byFeatures(own, intent.origins, to);
  if (!("features" in intent)) return own;
  const features = await Promise.all(intent.features.map((feature) => seenIn(feature, from, to)));
  return { ...own, intent: { ...intent, features } };
}

const shapeText = ({ geometry }: Item): string => JSON.stringify(geometry && toGeoJson(geometry));

/** A feature that is not as the user saw it gets a version that it does not have, so the save asks to reload it. */
async function seenIn({ name, version }: Seen, from: string, to: string): Promise<Seen> {
  const [old, now] = await Promise.all([from, to].map((home) => findItem(home, name)));
  if (!now) return { name, version };
  const isAsSeen = old?.version === version && shapeText(old) === shapeText(now);
  return { name, version: isAsSeen ? now.version : NO_VERSION };
}

/** A draft has no edges, so a drag of one becomes the move of a corner, or new shapes of the features that have that side. */
async function byFeatures(drawing: Finished, origins: Origin[], home: string): Promise<Finished | undefined> {
  const [before, after] = [origins[0].shape, drawing.shapes[0]].map((shape) => cornersOf(geometryOf(shape)));
  if (before.length === after.length) return { ...drawing, ...moveBetween(before, after) };
  const layers = drawableLayers(await get<Info>(home));
  const box = boundingExtent(before);
  const pages = await Promise.all(layers.map(({ name }) => fetchItems(home, name, box, MOST_ITEMS)));
  const [old, fresh] = differingStretches(before, after);
  const reshaped = pages
    .flatMap(({ items }) => items)
    .flatMap((item) => {
      const shape: { type: string; coordinates?: unknown } | undefined = item.geometry && toGeoJson(item.geometry);
      const coordinates = replaced(shape?.coordinates, old, fresh);
      const isChanged = shape && JSON.stringify(coordinates) !== JSON.stringify(shape.coordinates);
      return isChanged ? { feature: seen(item), shape: { ...shape, coordinates } } : [];
    });
  if (reshaped.length === 0) return undefined;
  const features = reshaped.map(({ feature }) => feature);
  return { ...drawing, intent: { to: "reshape", features }, shapes: reshaped.map(({ shape }) => shape) };
}

/** Each runs between the two nearest corners that both lines have. */
function differingStretches(before: Coordinate[], after: Coordinate[]): Coordinate[][] {
  const first = before.findIndex((corner, i) => String(corner) !== String(after[i])) - 1;
  const shorter = Math.min(before.length, after.length);
  return [before, after].map((line) => line.slice(first, first + 2 + line.length - shorter));
}

/** GeoJSON coordinates of any depth, with `fresh` in place of each stretch that runs along `old`, either way. */
function replaced(coordinates: unknown, old: Coordinate[], fresh: Coordinate[]): unknown {
  if (!Array.isArray(coordinates) || !Array.isArray(coordinates[0])) return coordinates;
  if (Array.isArray(coordinates[0][0])) return coordinates.map((part) => replaced(part, old, fresh));
  const path: Coordinate[] = coordinates;
  const startOf = (stretch: Coordinate[]): number =>
    path.findIndex((_, start) => stretch.every(([x, y], i) => path[start + i]?.[0] === x && path[start + i][1] === y));
  const [forwards, backwards] = [startOf(old), startOf(old.toReversed())];
  const start = Math.max(forwards, backwards);
  if (start < 0) return path;
  // A new corner lies halfway in height between its neighbours.
  const [first, last] = [path[start], path[start + old.length - 1]];
  const rest = first.slice(2).map((value, i) => (value + last[i + 2]) / 2);
  const inner = (forwards >= 0 ? fresh : fresh.toReversed()).slice(1, -1).map((corner) => [...corner, ...rest]);
  return path.toSpliced(start + 1, old.length - 2, ...inner);
}
