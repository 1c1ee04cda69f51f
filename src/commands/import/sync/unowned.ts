/**
 * Warns of the ground that a sync leaves without an owner, unless the supplier has simply given it up.
 * It looks at the features as they finally are, and so does not depend on how the ground was handed round.
 */
import type { Position } from "../../../geometry/shape.js";
import { type Problem, problem } from "../../../problems/problem.js";
import { listSome, measure, unitOfMeasures } from "../../../problems/wording.js";
import { storageOf } from "../../../profiles/storage.js";
import { referenceTo } from "../../../values/names.js";
import type { OpenChangeset } from "../../../write/changeset.js";
import type { Plan, Syncing } from "./comparison.js";
import { changesOf } from "./pieces.js";

/** Ground that a feature has had, other than by the supplier's last word. */
export interface Claim {
  layer: string;
  key: string;
  cause: keyof typeof CAUSES;
  /** WKB in hex. */
  shape: string;
}

const CAUSES = {
  trimmed: (names: string) => `a cleaning took it from ${names}, which has since been deleted or no longer borders it`,
  filled: (names: string) => `a cleaning gave it to ${names}, and it is no sliver between neighbours now`,
  overruled: (names: string) => `it belonged to ${names} as edited here, and the supplier has won that conflict`,
};

interface Gap {
  area: number;
  location: Position;
  /** Positions in the list of claims. */
  claims: number[];
}

const GAPS = `
  WITH free AS MATERIALIZED (
    SELECT n, part.geom FROM unnest($2::text[]) WITH ORDINALITY given (hex, n), ST_GeomFromWKB(decode(hex, 'hex'), $3) claim,
      LATERAL (SELECT ST_Union(ST_Force2D(ST_CollectionExtract(geom, 3))) AS cover FROM feature WHERE geom && claim AND layer || '' = $1) owners,
      ST_Dump(_common_ground(claim, coalesce(ST_Difference(claim, cover), claim))) part
    WHERE ST_Dimension(claim) = 2)
  SELECT area_of(gap.geom) AS area, json_build_array(ST_X(inside), ST_Y(inside)) AS location,
    (SELECT json_agg(n - 1 ORDER BY n) FROM free WHERE free.geom && gap.geom AND ST_Intersects(gap.geom, ST_PointOnSurface(free.geom))) AS claims
  FROM ST_Dump((SELECT ST_Union(geom) FROM free)) gap, ST_PointOnSurface(gap.geom) inside ORDER BY 1 DESC`;

/** The ground that features have lost because the supplier's shape has won over ours. Requires: the sync's own changes are written. */
export async function findOverruled({ session, dataset, id }: OpenChangeset, { overruled }: Plan): Promise<Claim[]> {
  if (storageOf(dataset).keepsGeometry) return [];
  let claims: Claim[] = [];
  for (const [layer, keys] of overruled) {
    const rows = await session.rows<{ feature: number; shape: string }>(
      `SELECT feature, encode(ST_AsBinary(part.geom), 'hex') AS shape
       FROM (${changesOf(dataset)}) changed, ST_Dump(_ground_less(before, after)) part WHERE feature = ANY ($3)`,
      [id, layer, [...keys.keys()]],
    );
    claims = claims.concat(
      rows.map(({ feature, shape }) => ({ layer, key: keys.get(feature) ?? "", cause: "overruled", shape })),
    );
  }
  return claims;
}

/** One warning for each stretch of the claimed ground that no feature of its layer covers. */
export async function warnOfUnowned(changeset: OpenChangeset, syncing: Syncing, claims: Claim[]): Promise<Problem[]> {
  const { session, dataset } = changeset;
  const unit = unitOfMeasures(syncing.prepared.settings.crs.definition);
  let warnings: Problem[] = [];
  for (const layer of new Set(claims.map((claim) => claim.layer))) {
    const own = claims.filter((claim) => claim.layer === layer);
    const gaps = await session.rows<Gap>(GAPS, [layer, own.map(({ shape }) => shape), dataset.srid]);
    warnings = warnings.concat(gaps.map((gap) => warningOf(gap, own, measure(gap.area, 2, unit))));
  }
  return warnings;
}

function warningOf({ area, location, claims }: Gap, all: Claim[], size: string): Problem {
  const met = claims.map((n) => all[n]);
  const namesOf = (some: Claim[]): string[] => [...new Set(some.map(referenceTo))];
  const reasons = [...new Set(met.map(({ cause }) => cause))].map((cause) =>
    CAUSES[cause](listSome(namesOf(met.filter((claim) => claim.cause === cause)))),
  );
  return problem("ground-withheld", `an area of ${size} is left without an owner: ${reasons.join("; ")}`, {
    subjects: namesOf(met),
    location,
    area,
    hint: "If the ground belongs to a feature, add it to that feature with an edit.",
  });
}
