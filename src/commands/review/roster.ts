/** Reads the features that a merge concerns: those that the draft has changed, and those near them that the dataset has. */
import pg from "pg";
import { type DraftRow, draftSchemaOf } from "../../db/schema/tables.js";
import { boxesOver, grow } from "../../kernel/patch/zones.js";
import { parseReference, referenceTo } from "../../values/names.js";
import type { EditBuffer } from "../../write/buffer/edit-buffer.js";
import type { DraftChange } from "../../write/drafts/changes.js";
import { type ImageRecord, imageSql, stateFrom } from "../../write/images.js";
import type { Contender } from "../../write/merge/contest.js";
import { sameGeometry, stateOf } from "../../write/states.js";
import type { Translation } from "./translation.js";

/** A contender, with the draft as our side and the dataset as theirs. */
export interface Entry extends Contender {
  name: string;
  id: number;
  /** The last changeset since the base that did more than induce vertices in it, or 0. */
  lastChange: number;
}

/** A first import has no rows in history. */
const CHANGED_IN_BOXES = `
  SELECT DISTINCT layer || '/' || near.key AS name
  FROM unnest($2::text[], $3::float8[], $4::float8[], $5::float8[], $6::float8[]) given (layer, west, south, east, north),
    ST_MakeEnvelope(west, south, east, north, $7) box, LATERAL (
      SELECT key FROM _history h WHERE geom && box AND h.layer = given.layer AND changeset + 0 > $1 AND change <> 'adjusted'
      UNION ALL SELECT key FROM _history h WHERE pieces IS NOT NULL AND bounds && box AND h.layer = given.layer AND changeset + 0 > $1 AND change <> 'adjusted'
      UNION ALL SELECT key FROM feature f WHERE geom && box AND f.layer || '' = given.layer
        AND ($1 = 0 OR EXISTS (SELECT FROM _history WHERE feature = f.id AND changeset > $1 AND change <> 'adjusted'))) near`;

const RELATIVES = `
  WITH RECURSIVE later AS MATERIALIZED (SELECT parent, child FROM _descent WHERE changeset > $1),
  kin (name) AS (
    SELECT unnest($2::text[])
    UNION SELECT CASE name WHEN parent THEN child ELSE parent END FROM kin, LATERAL (SELECT * FROM later WHERE name IN (parent, child)) pair)
  SELECT DISTINCT parent, child FROM later WHERE parent IN (SELECT name FROM kin)`;

const LAST_CHANGES = `
  SELECT layer || '/' || key AS name, max(changeset) AS changeset FROM unnest($2::text[], $3::text[]) named (layer, key)
  JOIN _history USING (layer, key) WHERE changeset + 0 > $1 AND change <> 'adjusted' GROUP BY 1`;

export class Roster {
  readonly entries = new Map<string, Entry>();

  constructor(
    private readonly buffer: EditBuffer,
    private readonly draft: Pick<DraftRow, "id" | "base">,
    private readonly translation: Translation,
  ) {}

  private get isCurrent(): boolean {
    return this.draft.base === this.buffer.start.dataset.changeset;
  }

  /** A name that the draft has deleted and made again is one feature. Requires: the states are in today's fields. */
  async addOwn(changes: readonly (DraftChange & { layer: string })[]): Promise<void> {
    for (const { id, layer, key, base, target } of changes) {
      const name = referenceTo({ layer, key });
      const other = this.entries.get(name);
      const states = { base: base ?? other?.base, ours: target ?? other?.ours, theirs: undefined, isReplaced: !!other };
      this.entries.set(name, { name, layer, key, id: target ? id : (other?.id ?? id), lastChange: 0, ...states });
    }
    await this.readTheirs([...this.entries.values()]);
  }

  /** Adds the features that the dataset has changed at some areas, in their layers, and returns those. */
  async addNear(entries: readonly Entry[]): Promise<Entry[]> {
    const { frame, session, start } = this.buffer;
    const boxes = entries.flatMap(({ layer, base, ours, theirs }) =>
      [base, ours, theirs]
        .flatMap((state) => (state?.shape ? boxesOver({ ...state.shape, points: [], lines: [] }) : []))
        .map((box) => ({ layer, box: frame.toWorld(grow(box, 4 * frame.minSlack)) })),
    );
    const distinct = [...new Map(boxes.map((one) => [`${one.layer} ${one.box}`, one])).values()];
    if (this.isCurrent || frame.is3d || distinct.length === 0) return [];
    const sides = [0, 1, 2, 3].map((side) => distinct.map(({ box }) => box[side]));
    const values = [this.draft.base, distinct.map(({ layer }) => layer), ...sides, start.dataset.srid];
    return this.add((await session.rows<{ name: string }>(CHANGED_IN_BOXES, values)).map(({ name }) => name));
  }

  /** Adds what the dataset has split from some features or merged with them, and returns that lineage. */
  async addRelatives(entries: readonly Entry[]): Promise<{ parent: string; child: string }[]> {
    if (entries.length === 0) return [];
    const values = [this.draft.base, entries.map(({ name }) => name)];
    const descents = await this.buffer.session.rows<{ parent: string; child: string }>(RELATIVES, values);
    await this.add(descents.flatMap(({ parent, child }) => [parent, child]));
    return descents;
  }

  /** For features that the draft has not changed. */
  async add(names: readonly string[]): Promise<Entry[]> {
    const { session, frame, start } = this.buffer;
    const fresh = [...new Set(names)]
      .filter((name) => !this.entries.has(name))
      .sort()
      .map(parseReference);
    if (fresh.length === 0) return [];
    const rows = await session.rows<{ record: string }>(
      `SELECT json_build_array(layer, key, (
         SELECT json_build_array(id, ${imageSql("base")}) FROM ${pg.escapeIdentifier(draftSchemaOf(start.dataset.name))}._draft_state($1, 1) base
         WHERE base.layer = named.layer AND base.key = named.key AND $4))::text AS record
       FROM unnest($2::text[], $3::text[]) named (layer, key)`,
      [this.draft.id, fresh.map(({ layer }) => layer), fresh.map(({ key }) => key), this.draft.base > 0],
    );
    const entries = rows.map(({ record }): Entry => {
      const [layer, key, found]: [string, string, [number, ImageRecord] | null] = JSON.parse(record);
      const stored = found ? stateFrom(frame, found[1], this.translation.fieldsOf(layer)) : undefined;
      const base = this.translation.state(layer, stored);
      return {
        name: referenceTo({ layer, key }),
        layer,
        key,
        id: found?.[0] ?? 0,
        lastChange: 0,
        base,
        ours: base,
        theirs: undefined,
      };
    });
    for (const entry of entries) this.entries.set(entry.name, entry);
    await this.readTheirs(entries);
    return entries;
  }

  private async readTheirs(entries: readonly Entry[]): Promise<void> {
    const { buffer } = this;
    await buffer.lookUp(entries.map(({ name }) => name));
    await buffer.loader.loadShapes(entries.flatMap(({ name }) => buffer.find(name)?.id ?? []));
    const values = [this.draft.base, entries.map(({ layer }) => layer), entries.map(({ key }) => key)];
    const rows = this.isCurrent
      ? []
      : await buffer.session.rows<{ name: string; changeset: number }>(LAST_CHANGES, values);
    const lastChanges = new Map(rows.map(({ name, changeset }) => [name, changeset]));
    for (const entry of entries) {
      const id = buffer.find(entry.name)?.id;
      entry.theirs = id === undefined ? undefined : stateOf(buffer, id);
      entry.isReplaced ||= id !== undefined && id !== entry.id;
      entry.id = id ?? entry.id;
      entry.lastChange = lastChanges.get(entry.name) ?? Number(!!entry.theirs && this.draft.base === 0);
      // What only neighbours or a promotion have done to it is no work of anyone's.
      if (entry.lastChange > 0 || !entry.base || !entry.theirs) continue;
      const { base, ours, theirs } = entry;
      entry.base = { ...theirs, properties: base.properties };
      if (ours && sameGeometry(base, ours)) entry.ours = { ...theirs, properties: ours.properties };
    }
  }
}
