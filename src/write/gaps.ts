/** Finds the gaps that a changeset leaves, and makes a feature of each. */
import type { DatasetRow } from "../db/schema/tables.js";
import { invalidArgument } from "../problems/problem.js";
import { requirePlanar } from "../profiles/profiles.js";
import type { Settings } from "../profiles/settings.js";
import { listRules } from "../rules/rules.js";
import { type Enforced, impliedRules, PARTITION } from "../rules/violations.js";
import { checkName } from "../values/names.js";
import type { EditBuffer } from "./buffer/edit-buffer.js";
import type { OpenChangeset } from "./changeset.js";
import { boundaryOf, forgetLenders } from "./operations/lending.js";

const GAPS_AT_ONCE = 2000;

/** The ids of its faces. */
type Gap = number[];

type KeyMaker = (buffer: EditBuffer, layer: string) => Promise<string>;

export function checkFill(name: string, settings: Pick<Settings, "profile" | "cover" | "extent">, layer: string): void {
  checkName(layer, "layer");
  requirePlanar({ name, profile: settings.profile }, "gaps");
  if (layer !== settings.extent && (settings.cover.length === 0 || settings.cover.includes(layer))) return;
  throw invalidArgument(
    `"${layer}" is not a cover layer, so its features would close no gap`,
    "Fill into one of the layers of --cover.",
  );
}

/** The constraints of a dataset's profile that forbid gaps. */
export const profileGaps = (dataset: DatasetRow): Enforced[] =>
  impliedRules(dataset).filter(({ rule }) => rule === "no-gaps");

/** What makes a gap, beside the dataset's own rules. Where nothing forbids one in the layer, any uncovered face is. */
export async function gapRules({ session, dataset }: OpenChangeset, layer: string): Promise<Enforced[]> {
  const implied = profileGaps(dataset);
  const rules = await listRules(session);
  const hasOwn = rules.some(({ rule, layers }) => rule === "no-gaps" && layers.includes(layer));
  return hasOwn || implied.length > 0 ? implied : [PARTITION];
}

/**
 * The gaps that a feature of the layer would close, with no face in two. They go from south to north, and then from west
 * to east, so that their keys do not depend on the ids of faces.
 */
export async function findGaps(changeset: OpenChangeset, layer: string, implied: Enforced[]): Promise<Gap[]> {
  const seen = new Set<number>();
  const gaps = (await changeset.violations(implied))
    .filter(({ rule }) => rule.rule === "no-gaps" && (rule.id < 0 || rule.layers.includes(layer)))
    .map(({ ids }) => ids.filter((id) => !seen.has(id) && seen.add(id)));
  const rows = await changeset.session.rows<{ gap: number }>(
    `SELECT gap FROM unnest($1::integer[], $2::bigint[]) g (gap, id) JOIN face USING (id) GROUP BY gap
     ORDER BY min(ST_YMin(geom)), min(ST_XMin(geom)), max(ST_YMax(geom)), max(ST_XMax(geom)), sum(ST_Area(geom))`,
    [gaps.flatMap((faces, gap) => faces.map(() => gap)), gaps.flat()],
  );
  return rows.map(({ gap }) => gaps[gap]);
}

/** Without `keyFor`, the keys come from the layer's counter. */
export async function fillGaps(changeset: OpenChangeset, layer: string, gaps: Gap[], keyFor?: KeyMaker): Promise<void> {
  for (let from = 0; from < gaps.length; from += GAPS_AT_ONCE)
    await changeset.edit((buffer) => cover(buffer, layer, gaps.slice(from, from + GAPS_AT_ONCE), keyFor));
  await changeset.countLoaded(gaps.length);
}

async function cover(buffer: EditBuffer, layer: string, gaps: Gap[], keyFor?: KeyMaker): Promise<void> {
  const { patch } = buffer;
  buffer.layers.open(layer, true);
  await buffer.loader.load({ faces: gaps.flat() });
  // The areas round a gap have the curves of its boundary.
  await buffer.loader.load({
    faces: gaps.flat().flatMap((face) => patch.edgesOfFace.of(face).flatMap((edge) => patch.edges.get(edge).face)),
  });
  for (const faces of gaps) {
    const { id } = buffer.create(layer, await keyFor?.(buffer, layer), [], "Polygon");
    for (const face of faces) patch.cover(face, id, true);
    forgetLenders(patch, boundaryOf(patch, id));
  }
  await buffer.redraw();
}
