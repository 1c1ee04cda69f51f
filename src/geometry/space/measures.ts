/** A body has no measures, so a shape that is made from one gets them back by position. */
import { append } from "../multimap.js";
import {
  forEachPath,
  hasMeasures,
  mapPaths,
  type Path,
  positions,
  type Shape,
  valuesOf,
  withValuesOf,
} from "../shape.js";

const placesOf = (path: Path): string[] => positions(path).map((position) => String(position.slice(0, 3)));

/** A path that the source has too gets the measures of that. In any other, each vertex gets the first that the source has there. */
export function withMeasuresOf(shape: Shape, source: Shape): Shape {
  if (!hasMeasures(source)) return shape;
  const [ofPaths, ofVertices] = [new Map<string, number[][]>(), new Map<string, number>()];
  forEachPath(source, (path) => {
    const [places, measures] = [placesOf(path), valuesOf(path, "m")];
    append(ofPaths, places.join(" "), measures);
    for (const [v, place] of places.entries()) if (!ofVertices.has(place)) ofVertices.set(place, measures[v]);
  });
  return mapPaths(shape, (path) => {
    const places = placesOf(path);
    const m = ofPaths.get(places.join(" "))?.shift() ?? places.map((place) => ofVertices.get(place) ?? Number.NaN);
    return withValuesOf(path.slice(), { z: path.z, m });
  });
}
