/** Puts the disputes of a merge into words, each with the changeset that is the other party. */
import { describeChangesets } from "../../catalog/changesets.js";
import type { DraftRow } from "../../db/schema/tables.js";
import type { Session } from "../../db/session.js";
import { type Problem, problem, TopostoreError } from "../../problems/problem.js";
import { listSome } from "../../problems/wording.js";
import type { Dispute } from "../../write/merge/contest.js";
import type { Entry } from "./roster.js";
import type { Obstacle } from "./translation.js";

export interface MergeConflict extends Problem {
  /** As `layer/key`. */
  features: string[];
  /** The dataset's changeset that the draft conflicts with. */
  changeset: number;
  /** Set if it is over one field. */
  field?: string;
}

export type Quarrel = Omit<Dispute<Entry>, "over"> & { over: Dispute<Entry>["over"] | Obstacle };

/** Of the dataset's changesets that changed a feature since the base, what each did. */
interface Deed {
  name: string;
  changeset: number;
  isReshaped: boolean;
  fields: string[];
}

const DEEDS = `
  SELECT json_build_object('name', h.layer || '/' || h.key, 'changeset', h.changeset,
    'isReshaped', ST_AsBinary(h.geom) IS DISTINCT FROM ST_AsBinary(next.geom) OR h.curves IS DISTINCT FROM next.curves,
    'fields', ARRAY(SELECT key FROM jsonb_each(h.properties) was FULL JOIN jsonb_each(next.properties) now USING (key)
      WHERE was.value IS DISTINCT FROM now.value AND c.kind <> 'schema'))::text AS deed
  FROM unnest($2::text[], $3::text[]) named (layer, key) JOIN history h USING (layer, key) JOIN changeset c ON c.id = h.changeset
  LEFT JOIN LATERAL (SELECT * FROM _state_as_of(h.changeset) WHERE id = h.feature LIMIT 1) next ON true
  WHERE h.changeset > $1 AND h.change <> 'adjusted' ORDER BY h.changeset`;

export async function describeQuarrels(
  session: Session,
  dataset: string,
  draft: Pick<DraftRow, "name" | "base">,
  quarrels: readonly Quarrel[],
): Promise<MergeConflict[]> {
  if (quarrels.length === 0) return [];
  const entries = [...new Set(quarrels.flatMap(({ contenders }) => contenders))];
  const values = [draft.base, entries.map(({ layer }) => layer), entries.map(({ key }) => key)];
  const deeds = new Map(entries.map(({ name }): [string, Deed[]] => [name, []]));
  for (const deed of (await session.rows<{ deed: string }>(DEEDS, values)).map(({ deed }): Deed => JSON.parse(deed)))
    deeds.get(deed.name)?.push(deed);
  const culprits = quarrels.map((quarrel) => culpritOf(quarrel, deeds) ?? draft.base + 1);
  const ids = [...new Set(culprits)].sort((a, b) => a - b);
  const texts = await describeChangesets(session, "id = ANY ($1)", [ids]);
  return quarrels.map((quarrel, i) => {
    const { over, contenders, at: location } = quarrel;
    const [features, changeset] = [contenders.map(({ name }) => name).sort(), culprits[i]];
    const takes = typeof over === "object" && "canYield" in over && !over.canYield ? "dataset" : "draft|dataset";
    const hint = `Edit the draft, or choose with: topostore draft resolve ${dataset} ${draft.name} ${features[0]} --take ${takes}`;
    const message = `${wordsFor(quarrel, listSome(features, 5))}, in ${texts[ids.indexOf(changeset)]}`;
    const details = { hint, location, subjects: [...features, `changeset:${changeset}`] };
    const field = typeof over === "object" ? over.field : undefined;
    return {
      ...problem("merge-conflict", message, details),
      features,
      changeset,
      ...(field !== undefined && { field }),
    };
  });
}

/** The dataset's last changeset that changed what is disputed. */
function culpritOf({ over, contenders }: Quarrel, deeds: Map<string, Deed[]>): number | undefined {
  if (typeof over === "object" && "deed" in over) return over.changeset;
  const all = contenders.flatMap(({ name }) => deeds.get(name) ?? []).sort((a, b) => a.changeset - b.changeset);
  const isAtIssue = ({ isReshaped, fields }: Deed): boolean =>
    typeof over === "object" ? fields.includes(over.field) : isReshaped || (over === "retired" && fields.length > 0);
  return (all.findLast(isAtIssue) ?? all.at(-1))?.changeset;
}

function wordsFor({ over, contenders: [{ ours, theirs, isReplaced }] }: Quarrel, names: string): string {
  if (typeof over === "object" && "deed" in over) return `the draft changes ${names}, and the dataset has ${over.deed}`;
  if (typeof over === "object") {
    const [mine, other] = [ours, theirs].map(
      (state) => state?.properties.find(({ name }) => name === over.field)?.json.slice(0, 60) ?? "null",
    );
    return `the draft sets "${over.field}" of ${names} to ${mine}, and the dataset has set it to ${other}`;
  }
  if (over === "retired" && isReplaced && ours && theirs)
    return `the draft and the dataset both change ${names}, and one has retired it and given its key to another`;
  return {
    retired: `the draft ${ours ? "changes" : "retires"} ${names}, and the dataset has ${theirs ? "changed it" : ours ? "retired it" : "retired it in another way"}`,
    key: `the draft creates ${names}, and the dataset has given that key to another feature`,
    shape: `the draft changes the shape of ${names}, and so has the dataset`,
    owners: `the draft and the dataset give the same ground to different owners among ${names}`,
    boundary: `the draft and the dataset move the same boundary of ${names} to different places`,
    end: `a new boundary ends on a side that has moved, as the draft and the dataset both change ${names}`,
    parts: `the draft and the dataset together would empty ${names} or change its number of parts`,
    heights: `the draft and the dataset both change a vertex of ${names} or its height`,
  }[over];
}

export function refuseConflicts(conflicts: readonly MergeConflict[]): void {
  const [first] = conflicts;
  if (!first) return;
  const more = conflicts.length > 1 ? `; "topostore draft diff" lists ${conflicts.length - 1} more` : "";
  throw new TopostoreError("merge-conflict", first.message + more, { ...first, findings: [...conflicts] });
}
