import type { Curves } from "../../geometry/curves/tracer.js";
import type { NodedLinework } from "../planar/noding.js";
import { hitsAmong } from "./bend.js";

/** The pinned vertices, and with them those that the profile wants between the segments in use. */
export function withJoints(
  pinned: Int32Array,
  noded: NodedLinework,
  used: Uint8Array,
  curves: Curves | undefined,
): Int32Array {
  if (!curves?.needsJoints) return pinned;
  const { origin } = noded.segments;
  const hits = hitsAmong(noded.vertices, curves.tracer);
  const kinds: string[] = [];
  const joints = [...pinned];
  used.forEach((isUsed, s) => {
    if (!isUsed) return;
    const ends = [origin[2 * s], origin[2 * s + 1]];
    const kind = curves.tracer.follow(hits[ends[0]], hits[ends[1]])?.[0].carrier.curve.interpolation ?? "linear";
    for (const v of ends) {
      kinds[v] ??= kind;
      if (kinds[v] !== kind) joints.push(v);
    }
  });
  return Int32Array.from(joints);
}
