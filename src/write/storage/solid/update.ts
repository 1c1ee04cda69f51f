/**
 * Keeps the complex of a 3D dataset in step with its features. Requires: the dataset's lock is held.
 *
 * The **core** is what has changed and what is near that. It is built again, with all that is near the core as its context,
 * and only the rows that differ are written. If the difference reaches a feature of the context, that joins the core.
 */

import { complexOf, type Space } from "../../../check/examine.js";
import type { DatasetRow } from "../../../db/schema/tables.js";
import type { Session } from "../../../db/session.js";
import { NONE, type SpaceComplex } from "../../../kernel/space/complex.js";
import { type Problem, refuseErrors } from "../../../problems/problem.js";
import { describeClash } from "../../../profiles/space-judge.js";
import type { Changed } from "../../../requests/changeset.js";
import { runLoads } from "../../bulk/load.js";
import { idsSql, type Member, readMembers, readNear } from "./bodies.js";
import { Matching, type StoredClosure } from "./matching.js";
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

async function readClosure(session: Session, core: number[] | null, context: number[]): Promise<StoredClosure> {
  const [{ reply }] = await session.rows<{ reply: string }>("SELECT _edit_closure($1, $2) AS reply", [core, context]);
  return JSON.parse(reply);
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
  const stored = await readClosure(session, null, []);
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
  let core = [...states.filter(({ id }) => id > 0), ...(await readNear(session, space, states, changed))];
  for (;;) {
    const coreIds = [...new Set([...changed, ...core.map(({ id }) => id)])];
    const members = [...core, ...(await readNear(session, space, core, coreIds))];
    const complex = complexOf(members, space);
    refuseClashes(complex, members, core.length);
    // The context may need its own neighbours to be built as it is stored.
    const unsure = new Set(complex.clashes.flatMap((clash) => clash.features));
    if (unsure.size > 0) {
      core = core.concat([...unsure].map((f) => members[f]));
      continue;
    }
    const features = members.map(({ id }) => ({ id, isChanged: isChanged.has(id) }));
    const contextIds = features.slice(core.length).map(({ id }) => id);
    const stored = await readClosure(session, coreIds, contextIds);
    const matching = new Matching(complex, features, core.length, stored, lastIds(dataset));
    const reached = await findReached(session, matching, complex, members, core.length, new Set(coreIds));
    if (reached.length === 0) return write(session, dataset, matching, members, changed);
    core = core.concat(await readMembers(session, space, `feature WHERE id = ANY (${idsSql(reached)})`));
  }
}

/** The features beyond the core that would gain or lose a primitive. */
async function findReached(
  session: Session,
  matching: Matching,
  complex: SpaceComplex,
  members: Member[],
  coreCount: number,
  coreIds: Set<number>,
): Promise<number[]> {
  const { nodes, edges, faces } = matching.gone;
  const losing =
    nodes.size + edges.size + faces.size === 0
      ? []
      : await session.rows<{ id: number }>("SELECT unnest(_edit_holders($1, $2, $3)) AS id", [
          [...nodes],
          [...edges],
          [...faces],
        ]);
  const touched = [...matching.core.nodes].flatMap((n) => {
    const { face } = complex.nodes[n];
    return face === NONE || matching.ids.faces[face] ? [] : members[complex.faces[face].feature];
  });
  const gaining = members.filter((_, f) => f >= coreCount && matching.isTouched(f));
  return [...new Set([...losing, ...touched, ...gaining].map(({ id }) => Number(id)))].filter((id) => !coreIds.has(id));
}

async function write(
  session: Session,
  dataset: DatasetRow,
  matching: Matching,
  members: Member[],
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
  await session.run(`${statements.join("\n")} ${countersSql(dataset, matching.last)}`);
  await runLoads(
    session,
    matching.rows.loads(chosen, (f) => members[f].id, dataset.srid),
  );
  return {
    primitives: byKind((kind) => ({
      created: idsOf(kind, fresh[kind]).filter((id) => !inherited[kind].has(id)),
      updated: [...idsOf(kind, altered[kind]), ...inherited[kind]],
      deleted: [...gone[kind]].filter((id) => !inherited[kind].has(id)),
    })),
    scope: { ...byKind((kind) => idsOf(kind, core[kind])), features: changed },
  };
}
