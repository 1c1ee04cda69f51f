/** A changeset in a draft stores features, and nothing that follows from them. */

import pg from "pg";
import { noteDeed } from "../../catalog/drafts/deed.js";
import { requireDraft } from "../../catalog/drafts/drafts.js";
import { type DraftLayer, refreshViews } from "../../catalog/drafts/views.js";
import { outsideDraft } from "../../db/draft-scope.js";
import { lockTimedOut } from "../../db/errors.js";
import type { DatasetRow } from "../../db/schema/tables.js";
import type { Session } from "../../db/session.js";
import { takeTurn } from "../../db/waiting/turns.js";
import { invalidArgument } from "../../problems/problem.js";
import type { EditBuffer } from "../buffer/edit-buffer.js";
import { Difference, type Numbering } from "../diff/difference.js";
import type { Entry } from "../entry.js";
import type { Rows } from "../rows.js";
import type { Sink } from "../sink.js";
import type { Followed } from "../storage/writer.js";
import { noResult } from "../tally.js";
import { reviseApprovals } from "./approvals.js";

const KEPT: (keyof Rows)[] = [
  ...(["lastKeys", "descents", "history", "features", "goneFeatures"] as const),
  ...(["placementHistory", "placements", "gonePlacements"] as const),
];

export class DraftSink implements Sink {
  private buffer: EditBuffer | undefined;

  /** Requires: the session is in the draft, and holds its lock. */
  constructor(
    private readonly session: Session,
    private readonly dataset: DatasetRow,
    private readonly entry: Entry,
  ) {
    if (entry.exceptions?.length)
      throw invalidArgument("no rule refuses an edit in a draft, so it takes no exceptions", "Give them to the merge.");
  }

  async differenceOf(buffer: EditBuffer, numbering: Numbering): Promise<Difference> {
    this.buffer = buffer;
    const difference = new Difference(buffer, await this.reserve(buffer, numbering));
    for (const name of Object.keys(difference.rows) as (keyof Rows)[])
      if (!KEPT.includes(name)) delete difference.rows[name];
    difference.result.primitives = noResult().primitives;
    Object.assign(difference.writeSet, { nodes: [], edges: [], faces: [] });
    return difference;
  }

  async prepare({ buffer }: Difference): Promise<void> {
    const altered = [...buffer.layers.altered].map((name) => buffer.layers.get(name));
    if (altered.length === 0) return;
    const { session, dataset } = this;
    const draft = await requireDraft(session, dataset.draft?.name ?? "");
    const layers = new Map(draft.layers.map((layer): [string, DraftLayer] => [layer.name, layer]));
    for (const { name, numericKeys, geometryType, fields } of altered)
      layers.set(name, { name, numericKeys, geometryType, lastKey: 0, ...layers.get(name), fields });
    draft.layers = [...layers.values()];
    await session.rows("UPDATE draft SET layers = $2 WHERE id = $1", [draft.id, JSON.stringify(draft.layers)]);
    await outsideDraft(session, () => refreshViews(session, dataset.name, draft));
  }

  async follow(): Promise<Followed> {
    return {};
  }

  /** Every changeset of a draft ends here. An update sees to the approvals itself. */
  async close(): Promise<void> {
    const {
      session,
      buffer,
      entry,
      dataset: { draft },
    } = this;
    if (!buffer || !draft || entry.kind === "merge") return;
    if (entry.kind !== "undo" && (entry.note.effective ?? entry.note.record))
      await noteDeed(session, await requireDraft(session, draft.name), entry.note);
    if (draft.status === "open") return;
    await reviseApprovals(buffer, await requireDraft(session, draft.name), entry.note.author);
  }

  /** New features get their ids and keys from the dataset's counters. Only for that is the dataset's lock taken. */
  private async reserve({ identities, isAbandoned, start }: EditBuffer, numbering: Numbering): Promise<Numbering> {
    const made = [...identities.stored].flatMap(([id, before]) => (before ? [] : (identities.find(id)?.layer ?? "")));
    if (made.length === 0 || isAbandoned) return numbering;
    const layers = [...new Set(made)].map(pg.escapeLiteral);
    const statement = `SELECT _reserve(${pg.escapeLiteral(this.dataset.name)}, ARRAY[${layers.join()}]) AS reply`;
    const [feature, lastKeys]: [number, [string, number][]] = JSON.parse(await takeTurn(this.session, statement));
    const now = new Map(lastKeys);
    // A key that stands in a field too cannot be renumbered. The transaction starts again, as after any lost turn.
    if (
      start.layers.some(
        ({ name, lastKey, keyField, keySource }) => (keyField || keySource) && (now.get(name) ?? 0) > lastKey,
      )
    )
      throw lockTimedOut();
    return { ...numbering, counters: { ...numbering.counters, feature }, lastKeys: now };
  }
}
