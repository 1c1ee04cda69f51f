/** The option `overlap`: an area takes from the others of its layer, or yields to them. */
import type { Box } from "../../geometry/box.js";
import { polygonShape } from "../../geometry/shape.js";
import { boxesOver } from "../../kernel/patch/zones.js";
import type { Overlap } from "../../requests/changeset.js";
import type { EditBuffer } from "../buffer/edit-buffer.js";
import type { Neighbourhood } from "../buffer/neighbourhood.js";
import { featuresIn } from "./free-features.js";
import { boundaryOf, forgetLenders, loansAmong } from "./lending.js";

/** `neighbourhood` holds all of the feature, if there is one already. */
export async function resolveOverlap(
  buffer: EditBuffer,
  id: number,
  overlap: Overlap = "keep",
  neighbourhood?: Neighbourhood,
): Promise<void> {
  if (overlap === "keep") return;
  const { identities, frame } = buffer;
  // What it was snapped to must be its own before its neighbours give that up.
  if (frame.hasTolerance) await buffer.redraw();
  const boxesIn = (on: EditBuffer): Box[] => boxesOver(on.patch.shapes.get(id).shape);
  const work = async (on: EditBuffer): Promise<void> =>
    resolveClaims(on, neighbourhood ?? (await on.neighbourhood(boxesIn(on))), id, overlap);
  await buffer.writer.withComplex(buffer, work, async () => {
    const near = await featuresIn(buffer, boxesIn(buffer));
    const features = near.filter((other) => identities.get(other).layer === identities.get(id).layer);
    return features.length > 1 ? { features } : undefined;
  });
}

async function resolveClaims(
  buffer: EditBuffer,
  neighbourhood: Neighbourhood,
  id: number,
  overlap: Overlap,
): Promise<void> {
  const { patch, identities } = buffer;
  await neighbourhood.view();
  const { layer } = identities.get(id);
  const rivalsOn = (face: number): number[] =>
    patch.faces.get(face).features.filter((other) => other !== id && identities.get(other).layer === layer);
  const contested = patch.facesOfFeature.of(id).filter((face) => rivalsOn(face).length > 0);
  if (contested.length === 0) return;
  const rivals = [...new Set(contested.flatMap(rivalsOn))];
  const outlines = new Map(
    [id, ...rivals].map((feature) => [
      feature,
      { paths: boundaryOf(patch, feature), loans: patch.featureLinks.get(feature).loans },
    ]),
  );
  const losers = overlap === "take" ? rivals : [id];
  const winners = overlap === "take" ? [id] : rivals;
  if (overlap === "take") {
    buffer.heights.offer(buffer.given.get(id) ?? null);
    buffer.handover.isPossible = true;
    buffer.handover.takers.add(id);
  }
  for (const { shape } of await buffer.heights.raisedAmong(winners)) buffer.heights.offer(shape);
  for (const loser of losers) {
    for (const face of contested) patch.cover(face, loser, false);
    const [own, ...others] = [loser, ...winners].flatMap((feature) => outlines.get(feature) ?? []);
    patch.featureLinks.put({ ...patch.featureLinks.get(loser), loans: loansAmong(own, others) });
    buffer.reshaped.add(loser);
  }
  if (overlap === "yield" && patch.facesOfFeature.of(id).length === 0)
    buffer.collapsed.set(id, polygonShape(outlines.get(id)?.paths ?? []));
  forgetLenders(
    patch,
    losers.flatMap((loser) => boundaryOf(patch, loser)),
  );
  await neighbourhood.rebuild({ departure: { lenders: new Set(), linework: [] } });
}
