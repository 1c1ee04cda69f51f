/** Writes a topology with an object for each layer and an arc for each edge. It is not quantized, so no digit is lost. */

import type { Chunks } from "../../files/output-file.js";
import { positions } from "../../geometry/shape.js";
import { spellRange } from "../../values/change-range.js";
import { crsMember } from "../../values/json/crs-member.js";
import { propertiesJson } from "../../values/json/values.js";
import { CHANGE_MARK } from "../../values/names.js";
import { noteSystem } from "../geojson/write.js";
import { type ArcShape, keyJson, type Output } from "../target.js";

const ARCS_AT_ONCE = 5000;

export async function* writeTopoJson(output: Output): Chunks {
  noteSystem(output);
  const arcs = await output.arcs();
  yield `{"type":"Topology","crs":${JSON.stringify(crsMember(output.crs.label))},"objects":{`;
  let count = 0;
  for (const [i, layer] of output.layers.entries()) {
    const mark = layer.changes ? `"${CHANGE_MARK}":"${spellRange(layer.changes)}",` : "";
    yield `${i > 0 ? "," : ""}\n${JSON.stringify(layer.name)}:{"type":"GeometryCollection",${mark}"geometries":[`;
    let separator = "\n";
    for await (const batch of layer.features(false)) {
      const members = batch.map(({ key, properties }) => {
        const geometry = JSON.stringify(toObject(arcs.arcShape(count++))).slice(0, -1);
        return `${geometry},"id":${keyJson(layer, key)},"properties":${propertiesJson(properties)}}`;
      });
      yield separator + members.join(",\n");
      separator = ",\n";
    }
    yield "\n]}";
  }
  yield '},"arcs":[';
  for (let from = 0; from < arcs.edgeCount; from += ARCS_AT_ONCE) {
    const length = Math.min(ARCS_AT_ONCE, arcs.edgeCount - from);
    const lines = Array.from({ length }, (_, i) => JSON.stringify(positions(arcs.line(from + i))));
    yield `${from > 0 ? "," : ""}\n${lines.join(",\n")}`;
  }
  yield "\n]}\n";
}

const indexes = (halfEdges: number[]): number[] => halfEdges.map((h) => (h & 1 ? ~(h >> 1) : h >> 1));

function toObject(shape: ArcShape | null): object {
  if (!shape) return { type: null };
  const { type, points } = shape;
  const lines = shape.lines.map(indexes);
  const polygons = shape.polygons.map((rings) => rings.map(indexes));
  if (type === "GeometryCollection") {
    const geometries = [
      ...polygons.map((arcs) => ({ type: "Polygon", arcs })),
      ...lines.map((arcs) => ({ type: "LineString", arcs })),
      ...points.map((coordinates) => ({ type: "Point", coordinates })),
    ];
    return { type, geometries };
  }
  const parts = [...points, ...lines, ...polygons];
  // Readers fail on an empty point or line.
  if (parts.length === 0 && !type.startsWith("Multi") && type !== "Polygon") return { type: null };
  return {
    type,
    [type.endsWith("Point") ? "coordinates" : "arcs"]: type.startsWith("Multi") ? parts : (parts[0] ?? []),
  };
}
