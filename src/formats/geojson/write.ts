import { toGeoJson } from "../../geometry/geojson.js";
import type { Shape } from "../../geometry/shape.js";
import { crsMember } from "../json/crs-member.js";
import type { CrsLabel } from "../source.js";

export interface OutputFeature {
  /** JSON text, as are the properties. */
  id: string;
  layer?: string;
  properties: string;
  shape: Shape | null;
}

export interface CollectionHeader {
  crs: CrsLabel;
  /** With more than one, each feature says which it is in. */
  layers: string[];
}

/** Writes a FeatureCollection, one feature a line, in as many pieces as there are batches. */
export async function* writeGeoJson(
  header: CollectionHeader,
  batches: AsyncIterable<OutputFeature[]>,
): AsyncGenerator<string> {
  const { crs, layers } = header;
  const several = layers.length > 1;
  const naming = several ? { layers } : { name: layers[0] };
  yield `${JSON.stringify({ type: "FeatureCollection", ...naming, crs: crsMember(crs) }).slice(0, -1)},"features":[`;
  let separator = "\n";
  for await (const batch of batches) {
    if (batch.length === 0) continue;
    yield separator + batch.map((feature) => featureJson(feature, several)).join(",\n");
    separator = ",\n";
  }
  yield "\n]}\n";
}

function featureJson({ id, layer, properties, shape }: OutputFeature, withLayer: boolean): string {
  const member = withLayer ? `"layer":${JSON.stringify(layer)},` : "";
  const geometry = JSON.stringify(shape && toGeoJson(shape));
  return `{"type":"Feature","id":${id},${member}"properties":${properties},"geometry":${geometry}}`;
}
