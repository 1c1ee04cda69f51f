/** The map shows the dataset's own coordinates, so nothing that is drawn is ever transformed. */
import { MousePosition, ScaleLine, Zoom } from "ol/control.js";
import type { Extent } from "ol/extent.js";
import { defaults } from "ol/interaction/defaults.js";
import OlMap from "ol/Map.js";
import Projection from "ol/proj/Projection.js";
import View from "ol/View.js";

/** The member `native` of the dataset's TileJSON. */
export interface Native {
  extent: Extent;
  maxzoom: number;
  isGeographic: boolean;
  metersPerUnit?: number;
  /** Only in degrees. */
  ellipsoid?: { semiMajorAxis: number; flattening: number };
  definition?: string;
}

export const TILE_PIXELS = 512;
const DEGREE_METRES = 111_320;

export function createMap(target: HTMLElement, { extent, maxzoom, isGeographic, metersPerUnit }: Native): OlMap {
  const metres = (y: number): number =>
    isGeographic ? DEGREE_METRES * Math.abs(Math.cos((y * Math.PI) / 180)) : (metersPerUnit ?? 1);
  const projection = new Projection({
    code: "native",
    units: "m",
    extent,
    getPointResolution: (resolution, [, y]) => resolution * metres(y),
  });
  const maxResolution = (extent[2] - extent[0]) / TILE_PIXELS;
  const position = new MousePosition({
    coordinateFormat: (xy = []) => xy.map((value) => value.toFixed(isGeographic ? 6 : 2)).join(", "),
    placeholder: "",
  });
  return new OlMap({
    target,
    view: new View({
      projection,
      maxResolution,
      maxZoom: maxzoom,
      center: [0, 0],
      resolution: isGeographic ? 0.25 : 1,
      enableRotation: false,
    }),
    controls: [new Zoom(), position, ...(isGeographic || metersPerUnit ? [new ScaleLine()] : [])],
    // A double click ends a drawing, and Shift adds to the selection.
    interactions: defaults({ doubleClickZoom: false, shiftDragZoom: false }),
  });
}

/** Keeps the view in the address, so that it can be reloaded and passed on. Returns whether the address had one. */
export function linkView(map: OlMap): boolean {
  const view = map.getView();
  const [x, y, resolution] = location.hash.slice(1).split(",").map(Number);
  const isGiven = Number.isFinite(x + y) && resolution > 0;
  if (isGiven) view.animate({ center: [x, y], resolution, duration: 0 });
  map.on("moveend", () => {
    const numbers = [...(view.getCenter() ?? []), view.getResolution() ?? 1].map((value) =>
      Number(value.toPrecision(10)),
    );
    history.replaceState(null, "", `#${numbers}`);
  });
  return isGiven;
}
