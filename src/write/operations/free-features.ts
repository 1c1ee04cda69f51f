/** Finds the features of a free dataset by place, as it has no primitives to find them by. */
import { type Box, boxOf } from "../../geometry/box.js";
import type { Position } from "../../geometry/shape.js";
import { pathsOf } from "../../geometry/shape.js";
import { boxesOver, grow, withSegmentsMet, Zones } from "../../kernel/patch/zones.js";
import type { EditBuffer } from "../buffer/edit-buffer.js";

/** Those whose parts' boxes meet some boxes. */
export async function featuresIn({ patch, loader }: EditBuffer, boxes: Box[]): Promise<number[]> {
  if (boxes.length === 0) return [];
  const { features } = await loader.load({ boxes });
  const zones = new Zones(boxes);
  const ids = new Set([...(features ?? []).map(([id]) => id), ...patch.drawnShapes.near(boxes).map(({ id }) => id)]);
  return [...ids]
    .filter((id) => boxesOver(patch.shapes.find(id)?.shape ?? null).some((box) => zones.meets(box)))
    .sort((a, b) => a - b);
}

/** The features within a distance of some positions, and those beside the sides that meet there. */
export async function featuresAround(buffer: EditBuffer, places: readonly Position[], distance = 0): Promise<number[]> {
  const boxes = places.map((at) => grow(boxOf(at), buffer.frame.minSlack + distance));
  const paths = (await featuresIn(buffer, boxes)).flatMap((id) => pathsOf(buffer.patch.shapes.get(id).shape));
  return featuresIn(buffer, withSegmentsMet(boxes, paths));
}
