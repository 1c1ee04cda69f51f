/** The option `fill`: each gap that an import would leave becomes a feature. */

import type { Database } from "../../db/database.js";
import type { Session } from "../../db/session.js";
import type { DatasetRow } from "../../db/tables.js";
import { TopostoreError } from "../../problems/problem.js";
import { requirePlanar } from "../../profiles/profiles.js";
import { type Enforced, findViolations, impliedRules, PARTITION, type Violation } from "../../rules/violations.js";
import type { Note } from "../edit/changeset.js";
import { commitWithin } from "../edit/commit.js";
import type { Draft } from "../edit/draft.js";
import type { Instalments } from "../edit/instalments.js";
import { boundaryOf, forgetLenders } from "../edit/operations/lending.js";
import type { Writer } from "../edit/write.js";
import { checkName } from "../names.js";
import { listRules } from "../rules/rules.js";
import type { Settings } from "../settings.js";

const GAPS_AT_ONCE = 2000;

export function checkFill(name: string, settings: Pick<Settings, "profile" | "cover" | "extent">, layer: string): void {
  checkName(layer, "layer");
  requirePlanar({ name, profile: settings.profile }, "gaps");
  if (layer !== settings.extent && (settings.cover.length === 0 || settings.cover.includes(layer))) return;
  throw new TopostoreError("invalid-argument", `"${layer}" is not a cover layer, so its features would close no gap`, {
    hint: "Fill into one of the layers of --cover.",
  });
}

const profileGaps = (dataset: DatasetRow): Enforced[] => impliedRules(dataset).filter(({ rule }) => rule === "no-gaps");

/** The faces of each gap that a feature of the layer would close. No face is in two. */
function gapsFor(layer: string, violations: Violation[]): number[][] {
  const seen = new Set<number>();
  return violations
    .filter(({ rule }) => rule.rule === "no-gaps" && (rule.id < 0 || rule.layers.includes(layer)))
    .map(({ ids }) => ids.filter((id) => !seen.has(id) && seen.add(id)))
    .filter((ids) => ids.length > 0);
}

/** Beside the dataset's own rules, those that say what a gap is. */
async function gapRules(session: Session, dataset: DatasetRow, layer: string): Promise<Enforced[]> {
  const implied = profileGaps(dataset);
  const own = (await listRules(session, dataset)).some(
    ({ rule, layers }) => rule === "no-gaps" && layers.includes(layer),
  );
  return own || implied.length > 0 ? implied : [PARTITION];
}

/** From south to north, and then west to east, so that their keys do not depend on the ids of faces. */
async function inOrderOfPlace(session: Session, gaps: number[][]): Promise<number[][]> {
  const rows = await session.rows<{ gap: number }>(
    `SELECT gap FROM unnest($1::integer[], $2::bigint[]) g (gap, id) JOIN face USING (id) GROUP BY gap
     ORDER BY min(ST_YMin(geom)), min(ST_XMin(geom)), max(ST_YMax(geom)), max(ST_XMax(geom)), sum(ST_Area(geom))`,
    [gaps.flatMap((faces, gap) => faces.map(() => gap)), gaps.flat()],
  );
  return rows.map(({ gap }) => gaps[gap]);
}

/** Fills the gaps that the instalments have left, if there is a layer for that. Returns how many features it has made. */
export async function fillInstalments(
  session: Session,
  dataset: DatasetRow,
  instalments: Instalments,
  layer: string | undefined,
): Promise<number> {
  if (layer === undefined) return 0;
  const found = gapsFor(layer, await instalments.violations(await gapRules(session, dataset, layer)));
  const gaps = await inOrderOfPlace(session, found);
  for (let from = 0; from < gaps.length; from += GAPS_AT_ONCE)
    await instalments.add((draft) => fillFaces(draft, layer, gaps.slice(from, from + GAPS_AT_ONCE)));
  await session.rows("UPDATE changeset SET loaded = loaded + $1 WHERE id = $2", [gaps.length, dataset.changeset]);
  return gaps.length;
}

type KeyMaker = (draft: Draft, layer: string) => Promise<string>;

/**
 * Requires: the draft was computed under the lock, so that its ids are final. Returns how many features it has made.
 * With `keyFor`, it fills only gaps that a rule or the profile forbids.
 */
export async function fillDraft(draft: Draft, writer: Writer, layer: string, keyFor?: KeyMaker): Promise<number> {
  const { session, start } = draft;
  const rules = keyFor ? profileGaps(start.dataset) : await gapRules(session, start.dataset, layer);
  const gaps = gapsFor(layer, await writer.rehearse(draft, rules));
  return fillFaces(draft, layer, gaps, keyFor);
}

/** Fills every gap of the profile as a changeset of its own, if there is any. Requires: the session holds the lock. */
export async function fillDataset(
  database: Database,
  session: Session,
  dataset: DatasetRow,
  layer: string,
  note: Note,
): Promise<number | undefined> {
  const gaps = gapsFor(
    layer,
    await findViolations(session, { implied: [profileGaps(dataset)[0] ?? PARTITION], rule: 0 }),
  );
  if (gaps.length === 0) return undefined;
  const job = {
    note: { ...note, message: `Fill gaps into ${layer}` },
    work: (draft: Draft) => fillFaces(draft, layer, gaps),
  };
  return (await commitWithin(database, session, dataset.name, job)).result.changeset ?? undefined;
}

async function fillFaces(draft: Draft, layer: string, gaps: number[][], keyFor?: KeyMaker): Promise<number> {
  const { patch } = draft;
  if (gaps.length === 0) return 0;
  draft.layers.open(layer, true);
  await draft.loader.load({ faces: gaps.flat() });
  // The areas round a gap have the curves of its boundary.
  await draft.loader.load({
    faces: gaps.flat().flatMap((face) => patch.edgesOfFace.of(face).flatMap((edge) => patch.edges.get(edge).face)),
  });
  for (const faces of gaps) {
    const { id } = draft.create(layer, await keyFor?.(draft, layer), [], "Polygon");
    for (const face of faces) patch.cover(face, id, true);
    forgetLenders(patch, boundaryOf(patch, id));
  }
  await draft.settle();
  return gaps.length;
}
