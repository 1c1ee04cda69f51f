/** The option `fill`: each gap that an import would leave becomes a feature. */

import { SEALED } from "../../db/copy-in.js";
import type { Database } from "../../db/database.js";
import type { Session } from "../../db/session.js";
import type { DatasetRow } from "../../db/tables.js";
import { drawingOf } from "../../geometry/curves/record.js";
import { polygonShape } from "../../geometry/shape.js";
import { TopostoreError } from "../../problems/problem.js";
import { requirePlanar } from "../../profiles/profiles.js";
import { type Enforced, findViolations, impliedRules, PARTITION, type Violation } from "../../rules/violations.js";
import type { Note } from "../edit/changeset.js";
import { commitWithin } from "../edit/commit.js";
import type { Draft } from "../edit/draft.js";
import { boundaryOf, forgetLenders } from "../edit/operations/lending.js";
import type { Writer } from "../edit/write.js";
import { saveLayer } from "../layers.js";
import { checkName } from "../names.js";
import { listRules } from "../rules/rules.js";
import type { Settings } from "../settings.js";
import { runLoads } from "./load.js";
import type { Prepared } from "./options.js";
import type { Structure } from "./structure.js";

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

/** After a first load, whose faces still have the kernel's numbers. Returns how many features it has made. */
export async function fillLoaded(
  session: Session,
  dataset: DatasetRow,
  { complex, tracer }: Structure,
  { layers, batch }: Prepared,
  layer: string,
): Promise<number> {
  const gaps = gapsFor(layer, await findViolations(session, { implied: [profileGaps(dataset)[0] ?? PARTITION] }));
  const { lastKey = 0 } = layers.find(({ name }) => name === layer) ?? {};
  if (gaps.length === 0) return 0;
  if (!layers.some(({ name }) => name === layer))
    await saveLayer(session, { name: layer, numericKeys: true, lastKey, fields: [] });
  await session.db
    .updateTable("layer")
    .set({ last_key: lastKey + gaps.length })
    .where("name", "=", layer)
    .execute();
  const idOf = (gap: number): number => batch.features.length + gap + 1;
  await runLoads(session, [
    {
      table: "feature",
      columns: ["id", "layer", "key", ...SEALED],
      count: gaps.length,
      write(rows, gap) {
        rows
          .row()
          .bigint(idOf(gap))
          .text(layer)
          .text(String(lastKey + gap + 1));
        rows.sealed(drawingOf(polygonShape(complex.polygons(gaps[gap])[0]), tracer), dataset.srid);
      },
    },
    {
      table: "feature_face",
      columns: ["feature", "face"],
      count: gaps.length,
      write(rows, gap) {
        for (const face of gaps[gap]) rows.row().bigint(idOf(gap)).bigint(face);
      },
    },
  ]);
  await session.rows("INSERT INTO _border SELECT * FROM _borders_of($1)", [gaps.map((_, gap) => idOf(gap))]);
  return gaps.length;
}

type KeyMaker = (draft: Draft, layer: string) => Promise<string>;

/**
 * Requires: the draft was computed under the lock, so that its ids are final. Returns how many features it has made.
 * With `keyFor`, it fills only gaps that a rule or the profile forbids.
 */
export async function fillDraft(draft: Draft, writer: Writer, layer: string, keyFor?: KeyMaker): Promise<number> {
  const { session, start } = draft;
  const own = (await listRules(session, start.dataset)).some(
    ({ rule, layers }) => rule === "no-gaps" && layers.includes(layer),
  );
  const implied = profileGaps(start.dataset);
  const gaps = gapsFor(
    layer,
    await writer.rehearse(draft, own || keyFor || implied.length > 0 ? implied : [PARTITION]),
  );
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
