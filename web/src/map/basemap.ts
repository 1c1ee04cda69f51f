/** Tiles of the web's grid, warped to the dataset's system. This is loaded only if there are any. */
import TileLayer from "ol/layer/Tile.js";
import type OlMap from "ol/Map.js";
import { addCoordinateTransforms } from "ol/proj.js";
import XYZ from "ol/source/XYZ.js";
import proj4 from "proj4";

export function addBasemap(map: OlMap, url: string, definition: string): TileLayer {
  const converter = proj4(definition, "EPSG:3857");
  const safely =
    (convert: (xy: number[]) => number[]) =>
    (xy: number[]): number[] => {
      try {
        return convert(xy.slice(0, 2));
      } catch {
        return [Number.NaN, Number.NaN];
      }
    };
  addCoordinateTransforms(
    map.getView().getProjection(),
    "EPSG:3857",
    safely(converter.forward),
    safely(converter.inverse),
  );
  const layer = new TileLayer({ source: new XYZ({ url, maxZoom: 19 }), opacity: 0.6 });
  map.getLayers().insertAt(0, layer);
  return layer;
}
