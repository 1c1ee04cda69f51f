/** Tells whether a changeset that came first has changed anything that an edit relied on. */

import { type Box, boxOf } from "../../geometry/box.js";
import { Zones } from "../../kernel/patch/zones.js";
import type { EditBuffer } from "../buffer/edit-buffer.js";

const MOST_BOXES = 256;

/** What a changeset wrote. It is stored with it. Boxes are in cells. */
export interface WriteSet {
  nodes: number[];
  edges: number[];
  faces: number[];
  features: number[];
  keys: string[];
  boxes: Box[];
  /** Set if it made a layer or a field. */
  altersLayers?: boolean;
  idempotencyKey?: string;
}

/** Many boxes are joined in runs. That can only make a later edit compute once more than it had to. */
export function fewBoxes(boxes: Box[]): Box[] {
  const run = Math.ceil(boxes.length / MOST_BOXES);
  return Array.from({ length: run && Math.ceil(boxes.length / run) }, (_, i) =>
    boxOf(boxes.slice(run * i, run * (i + 1)).flat()),
  );
}

/** A write set of null is that of a load, which may have written anywhere. */
export function isStale(
  buffer: EditBuffer,
  writeSets: readonly (WriteSet | null)[],
  idempotencyKey: string | undefined,
): boolean {
  const { patch, loader, start } = buffer;
  const { last_node, last_edge, last_face, last_feature } = start.dataset;
  const zones = new Zones(writeSets.length > 0 ? loader.boxes : []);
  // A higher id is one that both have made, and the edit's own will be renumbered.
  const wasRead =
    (table: { knows(id: number): boolean }, last: number) =>
    (id: number): boolean =>
      id <= last && table.knows(id);
  const isNamed = (reference: string): boolean => loader.keys.has(reference) && !buffer.find(reference)?.isCounted;
  return writeSets.some(
    (written) =>
      !written ||
      written.altersLayers ||
      (idempotencyKey !== undefined && written.idempotencyKey === idempotencyKey) ||
      written.nodes.some(wasRead(patch.nodes, last_node)) ||
      written.edges.some(wasRead(patch.edges, last_edge)) ||
      written.faces.some(wasRead(patch.faces, last_face)) ||
      written.features.some(wasRead(patch.featureLinks, last_feature)) ||
      written.keys.some(isNamed) ||
      written.boxes.some((box) => zones.meets(box)),
  );
}
