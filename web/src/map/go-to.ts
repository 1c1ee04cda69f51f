/** Brings things into the part of the map that no panel covers. */
import { buffer, containsExtent, type Extent, getCenter, getHeight, getWidth } from "ol/extent.js";
import { toast } from "../dom.js";
import type { Workspace } from "../workspace.js";

/** A feature of fewer pixels is too small to make out. */
const LEAST_PIXELS = 24;

/** Selects a feature, and moves the map no more than it takes to show it. Returns whether it exists. */
export async function goTo(workspace: Workspace, name: string): Promise<boolean> {
  const [item] = await workspace.selectNamed([name]);
  if (!item) toast(`${name} ${workspace.day ? "did not exist on that day" : "does not exist any more"}.`, "trouble");
  else if (item.geometry && workspace.selection[0] === item) reveal(workspace, item.geometry.getExtent());
  if (item && workspace.hidden.delete(item.layer)) workspace.emit("layers");
  return item !== undefined;
}

export function reveal(workspace: Workspace, box: Extent): void {
  const view = workspace.map.getView();
  const resolution = view.getResolution() ?? 1;
  const [top, right, bottom, left] = workspace.padding.map((pixels) => pixels * resolution);
  const [west, south, east, north] = view.calculateExtent();
  const clear = [west + left, south + bottom, east - right, north - top];
  const size = Math.max(getWidth(box), getHeight(box));
  // A point has no size of its own, so it counts as the surroundings in which `show` puts it.
  const isTooSmall = (size || workspace.pointMargin) < LEAST_PIXELS * resolution;
  if (isTooSmall || getWidth(box) > getWidth(clear) || getHeight(box) > getHeight(clear))
    workspace.show(buffer(box, size / 3));
  else if (!containsExtent(clear, box)) {
    const [[x, y], [clearX, clearY]] = [getCenter(box), getCenter(clear)];
    view.animate({ center: [x + (west + east) / 2 - clearX, y + (south + north) / 2 - clearY], duration: 300 });
  }
}
