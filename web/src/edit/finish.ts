/** What a sketch means, among the features around it. */
import type { Coordinate } from "ol/coordinate.js";
import { boundingExtent, buffer, type Extent, extend } from "ol/extent.js";
import { LineString, Polygon } from "ol/geom.js";
import { fetchItems, type Item, toGeoJson } from "../items.js";
import { hasLegs, traverseOf } from "../survey/traverse.js";
import type { Workspace } from "../workspace.js";
import { Boundaries } from "./boundaries.js";
import { type Finished, type Intent, outlineOf, type Sketch, seen } from "./drawing.js";
import { MOST_ITEMS, reachOf } from "./linework.js";
import { isArea, meetingsOf, type Segment, segmentsOf, signedArea, stretchOf } from "./segments.js";

/** Returns what the user must do first, if the sketch means nothing yet. A traverse is to end on `close`. */
export async function finished(workspace: Workspace, sketch: Sketch, close?: Coordinate): Promise<Finished | string> {
  const { tool, area } = sketch;
  const traverse = hasLegs(sketch) ? traverseOf(sketch, { ...sketch.survey, close }) : undefined;
  const [layer, corners] = [workspace.activeLayer, sketch.steps.flat()];
  const as = (intent: Intent, outline = outlineOf(tool, corners)): Finished => {
    return { stage: "finished", tool, intent, shapes: [toGeoJson(outline)], traverse, sketch };
  };
  if (tool === "drag") return as({ to: "move" });
  if (tool === "split") {
    const features = await featuresToSplit(workspace, {
      ...sketch,
      steps: close ? [...sketch.steps.slice(0, -1), [close]] : sketch.steps,
    });
    if (features.length > 0) return as({ to: "split", features, area });
    if (area) return "Select the feature that the area is to be cut off: press V, and click it.";
    if (workspace.selection.length === 1)
      return `The line does not go right across ${workspace.selection[0].name} yet. Draw on, to its boundary or beyond.`;
    return `The line cuts right across nothing in ${layer}. Draw on, or select what is to be split.`;
  }
  if (tool !== "close") return as({ to: "insert", layer });
  const box = extend(boundingExtent(corners), workspace.map.getView().calculateExtent());
  const ring = closedRing(corners, openSides(await itemsIn(workspace, layer, box)), reachOf(workspace));
  if (ring) return as({ to: "insert", layer, overlap: "yield" }, new Polygon([ring]));
  return `The line encloses nothing yet. Begin and end it on or in areas of ${layer} that are connected, and have them in view.`;
}

async function itemsIn({ home, info }: Workspace, layer: string, box: Extent): Promise<Item[]> {
  return info.layers.some(({ name }) => name === layer) ? (await fetchItems(home, layer, box, MOST_ITEMS)).items : [];
}

/** The selected feature, if the line cuts it or only gives a direction. Else all that it cuts in the layer that is drawn in. */
async function featuresToSplit(workspace: Workspace, { steps, selected, area }: Sketch) {
  const [line, reach] = [steps.flat(), reachOf(workspace)];
  const cutIn = async (layer: string): Promise<Item[]> =>
    (await itemsIn(workspace, layer, buffer(boundingExtent(line), reach))).filter((item) => cuts(line, item, reach));
  const [chosen] = workspace.selection.length === 1 ? workspace.selection : [];
  if (chosen && (area || cuts(line, chosen, reach))) return [chosen.name === selected?.name ? selected : seen(chosen)];
  return (await cutIn(workspace.activeLayer)).map(seen);
}

function cuts(line: Coordinate[], { geometry }: Item, reach: number): boolean {
  const meetings = meetingsOf(line, segmentsOf(geometry), reach);
  if (!isArea(geometry)) return meetings.length > 0;
  const isInside = (at: Coordinate): boolean =>
    geometry.intersectsCoordinate(at) && meetingsOf([at], segmentsOf(geometry), reach).length === 0;
  return meetings.slice(1).some((to, i) => {
    const stretch = stretchOf(line, meetings[i], to);
    return stretch.length > 1 && isInside(new LineString(stretch).getCoordinateAt(0.5));
  });
}

/** The sides that have an area on their left, and none on their right. */
function openSides(items: Item[]): Segment[] {
  const sides = items.flatMap(({ geometry }) => (isArea(geometry) ? segmentsOf(geometry) : []));
  const known = new Set(sides.map(String));
  return sides.filter(([from, to]) => !known.has(String([to, from])));
}

/** A ring that runs clockwise along open sides has their areas outside it. Across a gap there are two, and the smaller is meant. */
function closedRing(line: Coordinate[], sides: Segment[], reach: number): Coordinate[] | undefined {
  const meetings = meetingsOf(line, sides, reach);
  if (meetings.length < 2) return undefined;
  const stretch = stretchOf(line, meetings[0], meetings[meetings.length - 1]);
  const boundaries = new Boundaries(sides, reach);
  const rings = [stretch, stretch.toReversed()].flatMap((own) => {
    const back = boundaries.route(own[own.length - 1], own[0]);
    return back ? [[...own, ...back.slice(1)]] : [];
  });
  return rings.filter((ring) => signedArea(ring) < 0).sort((a, b) => signedArea(b) - signedArea(a))[0];
}
