import { firstPosition } from "../../geometry/shape.js";
import type { Reader } from "./reader.js";
import type { Regions } from "./regions.js";

/** Checks that each face's stored polygon is valid, and bounded by exactly its edges. */
export function checkFaces(reader: Reader, regions: Regions): void {
  const { findings } = reader;
  reader.rows("faces", (row) => {
    const id = row.number(0);
    const name = (): string => `face:${id}`;
    const shape = id === 0 ? undefined : reader.shape(row, 1, name, "Polygon");
    if (findings.doubtedFaces.has(id)) findings.locate(name(), shape && firstPosition(shape));
    if (findings.doubtedFaces.has(id) || id === 0) return;
    if (!shape) return findings.locate(name(), regions.somewhereOn(id));
    const difference = regions.compare(shape.polygons, [id]);
    if (!difference) return;
    const code = difference.inRing ? "ring-not-simple" : "face-geometry-differs";
    findings.report(code, [name()], `the geometry of ${name()} ${difference.fault}`, difference.at);
  });
}
