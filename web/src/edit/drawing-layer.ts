/** Shows the unsaved drawing on the map, with what the next click would add. */
import Feature from "ol/Feature.js";
import { type Geometry, MultiPoint, Point } from "ol/geom.js";
import VectorLayer from "ol/layer/Vector.js";
import VectorSource from "ol/source/Vector.js";
import type { Marks } from "../map/marks.js";
import { DRAWING_STYLE } from "../map/styles.js";
import type { Workspace } from "../workspace.js";
import type { Drafter } from "./drafter.js";
import { geometryOf, outlineOf, type Shape } from "./drawing.js";
import type { Tools } from "./tools.js";

/** The sketch as it would be after a click. */
export function sketchAhead({ sketch }: Drafter, { pen }: Tools): Geometry | undefined {
  return sketch && outlineOf(sketch.tool, [...sketch.steps.flat(), ...pen.ahead]);
}

export function showDrawing({ map }: Workspace, marks: Marks, drafter: Drafter, tools: Tools): void {
  const source = new VectorSource({ wrapX: false, useSpatialIndex: false });
  map.addLayer(new VectorLayer({ source, style: DRAWING_STYLE, zIndex: 4, updateWhileInteracting: true }));
  let shown: Shape[] | undefined;
  const render = (): void => {
    const { drawing } = drafter.work;
    const pointer = tools.pen.ahead.slice(-1).map((at) => new Point(at));
    const clicked = drafter.sketch && new MultiPoint(drafter.sketch.steps.map((step) => step[step.length - 1]));
    source.clear(true);
    source.addFeatures(
      [sketchAhead(drafter, tools), clicked, ...pointer].flatMap((one) => (one ? new Feature(one) : [])),
    );
    const shapes = drawing?.stage === "finished" ? drawing.shapes : undefined;
    if (shapes === shown) return;
    shown = shapes;
    marks.drawing.clear();
    marks.drawing.addFeatures((shapes ?? []).map(numbered));
  };
  tools.onChange(render);
  render();
}

function numbered(shape: Shape, i: number): Feature {
  const feature = new Feature(geometryOf(shape));
  feature.setId(i);
  return feature;
}
