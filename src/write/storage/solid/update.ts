/**
 * Keeps the complex of a 3D dataset in step with its features. Requires: the dataset's lock is held.
 *
 * The core (see `core.ts`) is built again with its context, and only the rows that differ are written. If the difference
 * reaches something of the context, that joins the core.
 */

import { complexOf, type Space } from "../../../check/examine.js";
import type { DatasetRow } from "../../../db/schema/tables.js";
import type { Session } from "../../../db/session.js";
import type { Vec } from "../../../geometry/space/vector.js";
import { indexOf, NONE, type SpaceComplex } from "../../../kernel/space/complex.js";
import { type Problem, refuseErrors } from "../../../problems/problem.js";
import { describeClash } from "../../../profiles/space-judge.js";
import type { Changed } from "../../../requests/changeset.js";
import { runLoads } from "../../bulk/load.js";
import { idsSql, type Member, readMembers } from "./bodies.js";
import { Core } from "./core.js";
import { Matching, type StoredClosure } from "./matching.js";
import { isSurface } from "./region.js";
import { type ByKind, byKind, type Chosen, lastIds, SpaceRows } from "./rows.js";

const LINKS = ["feature_node", "feature_edge", "feature_face", "feature_solid"];

export interface Update {
  primitives: ByKind<Changed<number>>;
  /** Where the rules are to be checked. */
  scope: ByKind<number[]> & { features: number[] };
}

const countersSql = ({ name }: DatasetRow, last: ByKind<number>): string =>
  `UPDATE topostore.dataset SET (last_node, last_edge, last_face, last_solid) = (${last.nodes}, ${last.edges}, ${last.faces}, ${last.solids}) WHERE name = '${name}'`;

function refuseClashes({ clashes }: SpaceComplex, members: readonly Member[], coreCount = members.length): void {
  const own = clashes.filter(({ features }) => Math.min(...features) < coreCount);
  refuseErrors(own.map((clash) => describeClash(clash, (f) => members[f].name)));
}

const everything = (complex: SpaceComplex): Chosen => {
  const all = byKind((kind) => [...complex[kind].keys()]);
  return { ...all, sides: all.faces, features: [...complex.links.keys()] };
};

/** Into empty tables. */
export async function loadSpace(
  session: Session,
  dataset: DatasetRow,
  complex: SpaceComplex,
  featureId: (feature: number) => number,
): Promise<void> {
  const last = lastIds(dataset);
  const ids = byKind((kind) => complex[kind].map(() => ++last[kind]));
  const loads = new SpaceRows(complex, ids).loads(everything(complex), featureId, dataset.srid);
  await runLoads(session, loads);
  await session.run(countersSql(dataset, last));
}

/** That of the `core` features and some `faces`, with the solids of the `context` too. Without a core, all that there is. */
async function readClosure(
  session: Session,
  core: number[] | null,
  faces: number[] = [],
  context: number[] = [],
): Promise<StoredClosure> {
  const [{ closure, solids }] = await session.rows<{ closure: string; solids: string }>(
    "SELECT _edit_closure($1, $2) AS closure, _edit_solids($3) AS solids",
    [core, faces, core?.concat(context) ?? null],
  );
  return { ...JSON.parse(closure), solids: JSON.parse(solids) };
}

/** What stands in the way of building the complex again. */
export async function findClashes(session: Session, space: Space): Promise<Problem[]> {
  const members = await readMembers(session, space, "feature");
  return complexOf(members, space).clashes.map((clash) => describeClash(clash, (f) => members[f].name));
}

/** Writes every row anew, whatever state it is in. A primitive that can still be recognised keeps its id. */
export async function rebuildSpace(session: Session, dataset: DatasetRow, space: Space): Promise<void> {
  const members = await readMembers(session, space, "feature");
  const complex = complexOf(members, space);
  refuseClashes(complex, members);
  const features = members.map(({ id }) => ({ id, isChanged: true }));
  const stored = await readClosure(session, null);
  const { rows, last } = new Matching(complex, features, members.length, stored, lastIds(dataset));
  const tables = [...LINKS, "face_edge", "directed_face", "edge", "node", "face", "solid"];
  await session.run(
    `${tables.map((table) => `DELETE FROM ${table};`).join(" ")} INSERT INTO solid (id) VALUES (0); ${countersSql(dataset, last)}`,
  );
  await runLoads(
    session,
    rows.loads(everything(complex), (f) => members[f].id, dataset.srid),
  );
}

/** Requires: the features have been written, as that changeset. `dataset` has the counters from before it. */
export async function updateSpace(
  session: Session,
  dataset: DatasetRow,
  space: Space,
  changed: number[],
  changeset: number,
): Promise<Update> {
  const ids = idsSql(changed);
  const states = await readMembers(
    session,
    space,
    `(SELECT id, layer, key, geom FROM feature WHERE id = ANY (${ids})
      UNION ALL SELECT -feature, layer, key, geom FROM history WHERE feature = ANY (${ids}) AND changeset = ${changeset} AND geom IS NOT NULL) f`,
  );
  const isChanged = new Set(changed);
  const core = await Core.around(session, space, changed, states);
  for (let isWidened = false; ; ) {
    const members = [...core.features, ...(await core.context())];
    const complex = complexOf(members, space);
    const coreCount = core.features.length;
    if (complex.clashes.length > 0) {
      // The context may need its own neighbours to be built as it is stored, so a clash counts only once those are there.
      if (isWidened) refuseClashes(complex, members, coreCount);
      isWidened = await takeClashes(core, complex, members, isWidened);
      continue;
    }
    const surfaces = [...members.keys()].filter((f) => f >= coreCount && isSurface(members[f].body));
    const build = { members, complex, coreCount, surfaces };
    const { matching, stored } = await match(session, dataset, core, build, isChanged);
    if (!(await takeReached(session, core, build, matching, stored)))
      return write(session, dataset, matching, build, changed);
  }
}

/** The core's `coreCount` whole features are the first `members`. `surfaces` are the numbers of those that are there in part. */
interface Build {
  members: Member[];
  complex: SpaceComplex;
  coreCount: number;
  surfaces: number[];
}

/** Returns whether the core has been widened by now. */
async function takeClashes(
  core: Core,
  { clashes }: SpaceComplex,
  members: Member[],
  isWidened: boolean,
): Promise<boolean> {
  const ids = clashes.flatMap(({ features }) => features.map((f) => members[f].id));
  if (!isWidened && ids.some((id) => core.ids.has(id))) {
    await core.widen();
    return true;
  }
  if (!core.cover(clashes.map(({ at }) => [at]))) await core.take(ids);
  return isWidened;
}

async function match(
  session: Session,
  dataset: DatasetRow,
  { ids, region }: Core,
  { members, complex, coreCount, surfaces }: Build,
  changed: Set<number>,
): Promise<{ matching: Matching; stored: StoredClosure }> {
  const features = members.map(({ id }) => ({ id, isChanged: changed.has(id) }));
  const within =
    surfaces.length === 0
      ? []
      : await session.rows<{ id: number }>("SELECT unnest(_edit_within($1, $2)) AS id", [
          region.boxes.flat(),
          surfaces.map((f) => members[f].id),
        ]);
  const context = members.slice(coreCount).map(({ id }) => id);
  const stored = await readClosure(
    session,
    [...ids],
    within.map(({ id }) => id),
    context,
  );
  const faces = surfaces
    .flatMap((f) => complex.links[f].faces.map(indexOf))
    .filter((face) => region.holds(complex.faces[face].polygon.flat()));
  return { matching: new Matching(complex, features, coreCount, stored, lastIds(dataset), faces), stored };
}

/** Takes in what would gain or lose a primitive beyond the core: of a surface those faces, and any other feature whole. Returns whether there is any. */
async function takeReached(
  session: Session,
  core: Core,
  { members, complex, coreCount, surfaces }: Build,
  matching: Matching,
  stored: StoredClosure,
): Promise<boolean> {
  const inPart = new Set(surfaces.map((f) => members[f].id));
  const losing = await findLosing(session, matching, stored, [...inPart]);
  const touched = new Set(
    [...matching.core.nodes]
      .map((n) => complex.nodes[n].face)
      .filter((face) => face !== NONE && !matching.ids.faces[face]),
  );
  const gaining = members.filter(({ id }, f) => f >= coreCount && !inPart.has(id) && matching.isTouched(f));
  const features = [...gaining, ...[...touched].map((face) => members[complex.faces[face].feature])].map(
    ({ id }) => id,
  );
  const faces = surfaces
    .flatMap((f) => complex.links[f].faces.map(indexOf))
    .filter((face) => touched.has(face) || matching.isReached(face));
  const hasGrown = core.cover([...losing.faces, ...faces.map((face) => complex.faces[face].polygon.flat())]);
  return (await core.take([...losing.features, ...features].filter((id) => !inPart.has(id)))) || hasGrown;
}

/** The features that have a primitive which is gone, and the corners of such faces of some `surfaces` beyond the core. */
async function findLosing(
  session: Session,
  { gone: { nodes, edges, faces } }: Matching,
  stored: StoredClosure,
  surfaces: number[],
): Promise<{ features: number[]; faces: Vec[][] }> {
  if (nodes.size + edges.size + faces.size === 0) return { features: [], faces: [] };
  const [found] = await session.rows<{ features: string; faces: string }>(
    "SELECT to_json(_edit_holders($1, $2, $3))::text AS features, _edit_bounded($1, $2, $4, $5) AS faces",
    [[...nodes], [...edges], [...faces], surfaces, stored.faces.map(([id]) => id)],
  );
  return { features: JSON.parse(found.features), faces: JSON.parse(found.faces) };
}

async function write(
  session: Session,
  dataset: DatasetRow,
  matching: Matching,
  { members, complex, surfaces }: Build,
  changed: number[],
): Promise<Update> {
  const { ids, chosen, gone, altered, inherited, fresh, core } = matching;
  const idsOf = (kind: keyof typeof ids, numbers: Iterable<number>): number[] => [...numbers].map((i) => ids[kind][i]);
  const stale = byKind((kind) => [...gone[kind], ...idsOf(kind, altered[kind])]);
  const relinked = [...changed, ...chosen.features.map((f) => members[f].id)];
  const deletions: [table: string, column: string, ids: number[]][] = [
    ...LINKS.map((table): [string, string, number[]] => [table, "feature", relinked]),
    ["face_edge", "face", [...gone.faces]],
    ["directed_face", "id", stale.faces.flatMap((id) => [id, -id])],
    ["face", "id", [...gone.faces]],
    ["edge", "id", stale.edges],
    ["node", "id", stale.nodes],
    ["solid", "id", stale.solids],
  ];
  const statements = deletions.flatMap(([table, column, some]) =>
    some.length > 0 ? `DELETE FROM ${table} WHERE ${column} = ANY (${idsSql(some)});` : [],
  );
  // A surface may lose or gain a face that stays, so all of its links in the core are written again.
  const relaid = gone.faces.size + fresh.faces.size > 0 ? surfaces : [];
  if (relaid.length > 0)
    statements.push(`DELETE FROM feature_face WHERE face = ANY (${idsSql([...gone.faces, ...idsOf("faces", core.faces)])})
      AND feature + 0 = ANY (${idsSql(relaid.map((f) => members[f].id))});`);
  await session.run(`${statements.join("\n")} ${countersSql(dataset, matching.last)}`);
  const links = relaid.flatMap((f) =>
    complex.links[f].faces.flatMap((face) => (core.faces.has(indexOf(face)) ? { feature: members[f].id, face } : [])),
  );
  await runLoads(session, [
    ...matching.rows.loads(chosen, (f) => members[f].id, dataset.srid),
    matching.rows.faceLinks(links),
  ]);
  return {
    primitives: byKind((kind) => ({
      created: idsOf(kind, fresh[kind]).filter((id) => !inherited[kind].has(id)),
      updated: [...idsOf(kind, altered[kind]), ...inherited[kind]],
      deleted: [...gone[kind]].filter((id) => !inherited[kind].has(id)),
    })),
    scope: { ...byKind((kind) => idsOf(kind, core[kind])), features: changed },
  };
}
