/** Keeps a cleaning to the rules `inside-one`, so that no parcel gets ground in another district, and no district a part of another's parcel. */
import { filtersOf, readRules } from "../../catalog/stored-rules.js";
import type { RuleRow } from "../../db/schema/tables.js";
import type { Session } from "../../db/session.js";
import type { Region } from "./regions.js";

/** For a region, the features that would break such a rule if they got it. */
export type Misfits = Map<Region, number[]>;

/** The rules that refuse a changeset, and hold for all features of their layers. */
export const readContainments = async (session: Session): Promise<RuleRow[]> =>
  (await readRules(session)).filter(
    (one) => one.rule === "inside-one" && one.severity === "error" && filtersOf(one).length === 0,
  );

/** An overlap of districts may run past many parcels. So it is decided first, and the parcels follow it one by one. */
export function containersFirst(layers: string[], rules: RuleRow[]): string[] {
  const [seen, ordered] = [new Set<string>(), [] as string[]];
  const visit = (layer: string): void => {
    if (seen.has(layer)) return;
    seen.add(layer);
    for (const rule of rules) if (rule.layers.includes(layer)) rule.other_layers.forEach(visit);
    if (layers.includes(layer)) ordered.push(layer);
  };
  layers.forEach(visit);
  return ordered;
}

/** Whether a feature has an undisputed face that another lacks. */
const sticksOut = (member: string, holder: string): string => `EXISTS (
  SELECT FROM feature_face own WHERE own.feature = ${member} AND own.face NOT IN (SELECT unnest($3::bigint[]))
    AND NOT EXISTS (SELECT FROM feature_face WHERE (feature, face) = (${holder}, own.face)))`;

const MISFITS = `
  SELECT n, c.id FROM json_to_recordset($2) c (n integer, id bigint, faces bigint[]) WHERE EXISTS (
    SELECT FROM rule r WHERE r.id = ANY ($4) AND (
      $1 = ANY (layers) AND NOT EXISTS (
        SELECT FROM unnest(faces) face, _areas_on(face, other_layers) holder WHERE holder.feature <> c.id
        GROUP BY holder.feature HAVING count(*) = cardinality(faces) AND NOT ${sticksOut("c.id", "holder.feature")})
      OR $1 = ANY (other_layers) AND EXISTS (
        SELECT FROM unnest(faces) face, _areas_on(face, layers) member WHERE ${sticksOut("member.feature", "c.id")})))`;

export async function findMisfits(
  session: Session,
  layer: string,
  regions: Region[],
  rules: RuleRow[],
): Promise<Misfits> {
  const misfits: Misfits = new Map();
  if (rules.length === 0) return misfits;
  const claims = regions.flatMap(({ cover, rim, faces }, n) =>
    [...new Set(cover.length > 0 ? cover : rim.flatMap((side) => side.cover))].map((id) => ({ n, id, faces })),
  );
  const values = [layer, JSON.stringify(claims), regions.flatMap(({ faces }) => faces), rules.map(({ id }) => id)];
  for (const { n, id } of await session.rows<{ n: number; id: number }>(MISFITS, values))
    misfits.set(regions[n], [...(misfits.get(regions[n]) ?? []), id]);
  return misfits;
}
