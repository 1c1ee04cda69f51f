import type { Chunks } from "../../files/output-file.js";
import { toGeoJson, withRightHandRings } from "../../geometry/geojson.js";
import { problem } from "../../problems/problem.js";
import { spellRange } from "../../values/change-range.js";
import { crsMember } from "../../values/json/crs-member.js";
import { propertiesJson } from "../../values/json/values.js";
import { CHANGE_MARK } from "../../values/names.js";
import { keyJson, type Output, type OutputFeature, type OutputLayer } from "../target.js";

/** A FeatureCollection, one feature a line. With several layers, each feature says which it is in. */
export async function* writeGeoJson(output: Output): Chunks {
  const { crs, layers } = output;
  const several = layers.length > 1;
  if (several) {
    output.warn(
      problem("layers-combined", `GDAL and QGIS will read the ${layers.length} layers as one`, {
        hint: "For them, export a GeoPackage, or each with --layer.",
      }),
    );
  }
  noteSystem(output);
  const naming = several ? { layers: layers.map(({ name }) => name) } : { name: layers[0]?.name };
  // Without features it has no columns, and a sync would take it for a delivery of nothing.
  const header = { type: "FeatureCollection", ...naming, [CHANGE_MARK]: rangeOf(layers[0]) };
  yield `${JSON.stringify({ ...header, crs: crsMember(crs.label) }).slice(0, -1)},"features":[`;
  let separator = "\n";
  for (const layer of layers) {
    const member = several ? `"layer":${JSON.stringify(layer.name)},` : "";
    for await (const batch of layer.features()) {
      yield separator + batch.map((feature) => featureJson(output, layer, feature, member)).join(",\n");
      separator = ",\n";
    }
  }
  yield "\n]}\n";
}

const rangeOf = (layer: OutputLayer | undefined): string | undefined => layer?.changes && spellRange(layer.changes);

/**
 * A sequence has no header, so a system other than its own WGS 84 is stated in each feature, and so is the range of a file of changes.
 * Without any change it has an empty collection, since an empty file may as well be one that is cut short.
 */
export const sequenceWriter = (prefix: string): ((output: Output) => Chunks) =>
  async function* (output) {
    const [{ crs }, [layer]] = [output, output.layers];
    noteSystem(output, ", and GDAL will take a sequence for WGS 84");
    const system = crs.srid === 4326 ? "" : `"crs":${JSON.stringify(crsMember(crs.label))},`;
    const members = system + (layer.changes ? `"name":"${layer.name}","${CHANGE_MARK}":"${rangeOf(layer)}",` : "");
    let isEmpty = true;
    for await (const batch of layer.features()) {
      yield batch.map((feature) => `${prefix}${featureJson(output, layer, feature, members)}\n`).join("");
      isEmpty = false;
    }
    if (isEmpty && layer.changes) yield `${prefix}{"type":"FeatureCollection",${members}"features":[]}\n`;
  };

export function noteSystem({ crs, warn }: Output, more = ""): void {
  if (crs.srid === 4326 || crs.srid === 0) return;
  warn(problem("not-wgs84", `the coordinates are in ${crs.name}${more}`, { hint: "Web maps need --srid 4326." }));
}

function featureJson({ dataset }: Output, layer: OutputLayer, feature: OutputFeature, member: string): string {
  const { key, properties, shape } = feature;
  const geometry = JSON.stringify(shape && toGeoJson(dataset.level.space === 3 ? shape : withRightHandRings(shape)));
  return `{"type":"Feature","id":${keyJson(layer, key)},${member}"properties":${propertiesJson(properties)},"geometry":${geometry}}`;
}
