/** Cleans areas by giving faces to other features. No vertex moves. */
import { boxOf } from "../../geometry/box.js";
import type { Draft } from "../edit/draft.js";
import { forgetLenders, loansOff } from "../edit/operations/lending.js";
import { type Awarding, type Claimant, changedBy, Jury } from "./award.js";
import { findRegions, type Region } from "./regions.js";

export interface CleanedAreas {
  awards: Map<Region, number>;
  /** The gaps that stay. */
  left: Region[];
}

export async function cleanAreas(draft: Draft, layer: string, how: Awarding & { by?: string }): Promise<CleanedAreas> {
  const regions = await findRegions(draft.session, layer);
  const met = new Set(regions.flatMap(({ cover, rim }) => [...cover, ...rim.flatMap((side) => side.cover)]));
  const rows = await draft.session.rows<Claimant & { id: number }>(
    `SELECT id, area_of(geom) AS area, rank() OVER (ORDER BY nullif(properties -> $2::text, 'null') DESC NULLS LAST) AS rank FROM feature WHERE id = ANY ($1)`,
    [[...met], how.by ?? null],
  );
  const jury = new Jury(new Map(rows.map((row) => [row.id, row])), how);
  jury.decide(regions);
  if (jury.awards.size > 0) await reassign(draft, jury.awards);
  return { awards: jury.awards, left: regions.filter((region) => !jury.awards.has(region)) };
}

async function reassign(draft: Draft, awards: Map<Region, number>): Promise<void> {
  const { patch, loader } = draft;
  const faces = [...awards.keys()].flatMap((region) => region.faces);
  await loader.load({ faces, shapes: [...new Set(awards.values())] });
  const paths = [...new Set(faces.flatMap((face) => patch.edgesOfFace.of(face)))].map((id) => patch.edges.get(id).xy);
  const site = await draft.site(paths.map((xy) => boxOf(xy)));
  await site.view();
  const changed = new Set<number>();
  for (const [region, winner] of awards) {
    for (const id of changedBy(region, winner)) {
      for (const face of region.faces) patch.cover(face, id, id === winner);
      changed.add(id);
    }
  }
  // What a feature had borrowed there may be one of its corners now.
  for (const id of changed) {
    patch.makeUps.put({ ...patch.makeUps.get(id), loans: loansOff(patch.makeUps.get(id).loans, paths) });
    draft.reshaped.add(id);
  }
  forgetLenders(patch, paths);
  await site.rebuild({ departure: { lenders: new Set(), linework: [] } });
  await draft.settle();
}
