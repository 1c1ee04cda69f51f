/** The option `overlap`: an area takes from the others of its layer, or yields to them. */
import type { Box } from "../../geometry/box.js";
import { polygonShape } from "../../geometry/shape.js";
import { boxesOver } from "../../kernel/patch/zones.js";
import type { Overlap } from "../../requests/changeset.js";
import type { Draft } from "../buffer/draft.js";
import type { Site } from "../buffer/site.js";
import { featuresIn } from "./free-features.js";
import { boundaryOf, forgetLenders, loansAmong } from "./lending.js";

/** `site` holds all of the feature, if there is one already. */
export async function resolveOverlap(draft: Draft, id: number, overlap: Overlap = "keep", site?: Site): Promise<void> {
  if (overlap === "keep") return;
  const { identities, frame } = draft;
  // What it was snapped to must be its own before its neighbours give that up.
  if (frame.hasTolerance) await draft.settle();
  const boxesIn = (on: Draft): Box[] => boxesOver(on.patch.shapes.get(id).shape);
  const work = async (on: Draft): Promise<void> => settleClaims(on, site ?? (await on.site(boxesIn(on))), id, overlap);
  await draft.writer.withComplex(draft, work, async () => {
    const near = await featuresIn(draft, boxesIn(draft));
    const features = near.filter((other) => identities.get(other).layer === identities.get(id).layer);
    return features.length > 1 ? { features } : undefined;
  });
}

async function settleClaims(draft: Draft, site: Site, id: number, overlap: Overlap): Promise<void> {
  const { patch, identities } = draft;
  await site.view();
  const { layer } = identities.get(id);
  const rivalsOn = (face: number): number[] =>
    patch.faces.get(face).features.filter((other) => other !== id && identities.get(other).layer === layer);
  const contested = patch.facesOfFeature.of(id).filter((face) => rivalsOn(face).length > 0);
  if (contested.length === 0) return;
  const rivals = [...new Set(contested.flatMap(rivalsOn))];
  const outlines = new Map(
    [id, ...rivals].map((feature) => [
      feature,
      { paths: boundaryOf(patch, feature), loans: patch.makeUps.get(feature).loans },
    ]),
  );
  const losers = overlap === "take" ? rivals : [id];
  const winners = overlap === "take" ? [id] : rivals;
  if (overlap === "take") draft.relief.offer(draft.given.get(id) ?? null);
  for (const { shape } of await draft.relief.raisedAmong(winners)) draft.relief.offer(shape);
  for (const loser of losers) {
    for (const face of contested) patch.cover(face, loser, false);
    const [own, ...others] = [loser, ...winners].flatMap((feature) => outlines.get(feature) ?? []);
    patch.makeUps.put({ ...patch.makeUps.get(loser), loans: loansAmong(own, others) });
    draft.reshaped.add(loser);
  }
  if (overlap === "yield" && patch.facesOfFeature.of(id).length === 0)
    draft.collapsed.set(id, polygonShape(outlines.get(id)?.paths ?? []));
  forgetLenders(
    patch,
    losers.flatMap((loser) => boundaryOf(patch, loser)),
  );
  await site.rebuild({ departure: { lenders: new Set(), linework: [] } });
}
