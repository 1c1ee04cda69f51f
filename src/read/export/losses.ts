/** What an export cannot keep of curves, solids, heights and measures. */
import { type Problem, problem } from "../../problems/problem.js";
import { is3d } from "../../profiles/profiles.js";
import type { ExportOptions } from "./options.js";
import type { Capable, Picked } from "./pick.js";
import { HAS_HEIGHTS, HAS_MEASURES, HAS_POLYHEDRA } from "./rows.js";

export async function* findLosses(
  { dataset, reading, rows: layers, hasCurves }: Picked,
  { simplify, srid }: ExportOptions,
  { title, holdsArcs, curves }: Capable,
): AsyncGenerator<Problem> {
  const thinning = simplify === undefined ? undefined : "a simplified export";
  const cause = thinning ?? ((holdsArcs || curves) && !reading.withArcs ? "another coordinate system" : title);
  const isLost = `curves IS NOT NULL${reading.withArcs ? " AND (curves -> 'isFlattened')::boolean" : ""}`;
  const [lost, hint] = reading.withArcs
    ? ["curves other than circular arcs", "The view feature_curve has their definitions, and a dump keeps them."]
    : ["curves", "A GeoPackage in the dataset's own system keeps arcs."];
  const { label } = reading.to;
  if (dataset.vertical_datum && reading.withHeights && srid === undefined && !("vertical" in label))
    yield problem("format-limit", `the vertical datum "${dataset.vertical_datum}" is not named in ${title}`, {
      hint: "If EPSG has one code for the system with its heights, pass that as --srid.",
    });
  for (const rows of layers) {
    const layer = `layer "${rows.layer.name}"`;
    if (hasCurves && !reading.withSections && (await rows.some(isLost)))
      yield problem("curves-flattened", `${layer} has ${lost}, which are lines in ${cause}`, { hint });
    if (is3d(dataset) && !reading.withSolids && (await rows.some(HAS_POLYHEDRA))) {
      const message = `${layer} has solids or polyhedral surfaces, which are just polygons in ${title}`;
      yield problem("solids-flattened", message, { hint: "CityJSON, GML, CSV and WKT keep them." });
    }
    if (dataset.z !== "none" && !reading.withHeights && (await rows.some(HAS_HEIGHTS)))
      yield problem("heights-dropped", `${layer} has heights, which ${thinning ?? title} does not keep`);
    if (dataset.z !== "none" && !reading.withMeasures && (await rows.some(HAS_MEASURES))) {
      const message = `${layer} has M values, which ${thinning ?? title} does not keep`;
      yield problem("measures-dropped", message, {
        hint: "A GeoPackage, FlatGeobuf, a shapefile, CSV and WKT keep them.",
      });
    }
  }
}
