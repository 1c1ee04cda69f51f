/** Cleans areas by giving faces to other features. No vertex moves. */
import { boxOf } from "../../geometry/box.js";
import type { Loan } from "../../kernel/patch/rows.js";
import type { EditBuffer } from "../buffer/edit-buffer.js";
import { boundaryOf, forgetLenders, loansAmong, type Outline } from "../operations/lending.js";
import { type Awarding, type Awards, awardRegions, type Claimant, changedBy } from "./award.js";
import { findMisfits, readContainments } from "./containment.js";
import { findRegions, type Region, type Scope } from "./regions.js";

export interface CleanedAreas {
  /** Those that change a feature. */
  awards: Awards;
  /** The gaps that stay. */
  enclaves: Region[];
  /** The overlaps that stay, with the features that go on sharing each. */
  shared: Awards;
}

const CLAIMANTS = `
  WITH own AS (
    SELECT feature AS id, sum(area_of(geom)) AS area FROM feature_face JOIN face ON id = face
    WHERE feature = ANY ($3) AND face NOT IN (SELECT unnest($4::bigint[])) GROUP BY 1)
  SELECT id, area_of(geom) AS area, coalesce(own.area, 0) AS "ownArea",
    rank() OVER (ORDER BY nullif(properties -> $2::text, 'null') DESC NULLS LAST) AS rank
  FROM feature LEFT JOIN own USING (id) WHERE id = ANY ($1)`;

export async function cleanAreas(
  buffer: EditBuffer,
  scope: Scope,
  how: Awarding & { by?: string },
): Promise<CleanedAreas> {
  const regions = await findRegions(buffer.session, scope);
  const overlapping = new Set(regions.flatMap(({ cover }) => cover));
  const met = new Set([...overlapping, ...regions.flatMap(({ rim }) => rim.flatMap(({ cover }) => cover))]);
  const rows = await buffer.session.rows<Claimant & { id: number }>(CLAIMANTS, [
    [...met],
    how.by ?? null,
    [...overlapping],
    regions.flatMap(({ faces }) => faces),
  ]);
  const rules = buffer.start.dataset.last_rule > 0 && regions.length > 0 ? await readContainments(buffer.session) : [];
  const misfits = await findMisfits(buffer.session, scope.layer, regions, rules);
  const decided = awardRegions(regions, new Map(rows.map((row) => [row.id, row])), { ...how, misfits });
  const awards = new Map([...decided].filter(([region, winners]) => changedBy(region, winners).length > 0));
  if (awards.size > 0) await toggleFaces(buffer, facesToToggle(awards));
  return {
    awards,
    enclaves: regions.filter((region) => !decided.has(region)),
    shared: new Map([...decided].filter(([, winners]) => winners.length > 1)),
  };
}

function facesToToggle(awards: Awards): Map<number, number[]> {
  const changes = new Map<number, number[]>();
  for (const [region, winners] of awards)
    for (const id of changedBy(region, winners)) changes.set(id, [...(changes.get(id) ?? []), ...region.faces]);
  return changes;
}

/** Each feature loses those of the listed faces that it has, and gains the others. `holders` are placed areas whose corners those faces have. */
export async function toggleFaces(
  buffer: EditBuffer,
  changes: Map<number, number[]>,
  holders: number[] = [],
): Promise<void> {
  const { patch, loader } = buffer;
  const faces = [...new Set([...changes.values()].flat())];
  await loader.load({ faces, shapes: [...changes.keys()] });
  const paths = [...new Set(faces.flatMap((face) => patch.edgesOfFace.of(face)))].map((id) => patch.edges.get(id).xy);
  const neighbourhood = await buffer.neighbourhood(paths.map((xy) => boxOf(xy)));
  await neighbourhood.view();
  const loans = [...changes].map(([id, changed]) => ({ id, loans: loansAfter(buffer, id, changed, holders) }));
  for (const [id, changed] of changes)
    for (const face of changed) patch.cover(face, id, !patch.faces.get(face).features.includes(id));
  for (const row of loans) {
    patch.featureLinks.put({ ...patch.featureLinks.get(row.id), ...row });
    buffer.reshaped.add(row.id);
  }
  forgetLenders(patch, paths);
  await neighbourhood.rebuild({ departure: { lenders: new Set(), linework: [] } });
  await buffer.redraw();
}

/** The loans that a feature will have once it has gained or lost some faces, along which others of its layer run. */
function loansAfter({ patch, identities }: EditBuffer, feature: number, faces: number[], holders: number[]): Loan[] {
  const { layer } = identities.get(feature);
  const users = faces.flatMap((face) => patch.edgesOfFace.of(face)).flatMap((id) => patch.usersOf(patch.edges.get(id)));
  const others = [...new Set(users)].filter((id) => id !== feature && identities.get(id).layer === layer);
  const outline = (id: number): Outline => ({
    paths: boundaryOf(patch, id, faces),
    loans: patch.featureLinks.get(id).loans,
  });
  return loansAmong(outline(feature), [...others, ...holders].map(outline));
}
