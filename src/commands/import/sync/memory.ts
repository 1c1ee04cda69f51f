/**
 * What the store remembers of each feature as it was last delivered. A sync adds a row to `_delivered` where that changes.
 * For a feature that has none, it is what a plain import stored: the digest of its shape, and the values that its history begins with.
 */
import pg from "pg";
import { copyIn } from "../../../db/copy/in.js";
import { copyOut } from "../../../db/copy/out.js";
import type { Row } from "../../../db/copy/row.js";
import type { Session } from "../../../db/session.js";
import { digestFields, type FieldDigests } from "../../../write/deliveries/digests.js";
import type { Chronicle } from "./chronicle.js";

export interface Remembered {
  /** NaN if it was imported by a release that kept no digests. */
  shape: number;
  fields: FieldDigests;
  /** The changeset that last made our shape agree with the supplier's, or 0. Only later edits have changed it. */
  shapeSince: number;
  /** Set if the supplier has changed the shape since, and ours has won. */
  isOverruled: boolean;
}

const VALUES = "coalesce(properties_text, properties::text, '{}')";
/** Of a row of history. If it is pruned, a list holds the digests of its values. */
const PAST_VALUES = `CASE WHEN trace IS NULL THEN ${VALUES} ELSE concat('[', coalesce(trace ->> 'imported', '{}'), ']') END`;
const FIRST_LOAD = "(SELECT loaded FROM changeset WHERE id = 1)";

export class Memory {
  constructor(
    private readonly session: Session,
    private readonly layer: string,
    private readonly chronicle: Chronicle,
    /** By feature id. */
    private readonly importedShapes: Float64Array,
  ) {}

  /** Visits the features of the last delivery: all, or those with these keys. They are streamed. */
  async scan(visit: (key: string, remembered: Remembered) => void, keys?: readonly string[]): Promise<void> {
    const { chronicle, layer } = this;
    const isSeen = new Set<string>();
    const queries = this.queries(keys);
    for (const query of queries)
      await copyOut(this.session, query, (row) => {
        const key = row.text(0);
        if (isSeen.has(key)) return;
        if (query !== queries.at(-1)) isSeen.add(key);
        const [changeset, remembered] = [row.number(1), row.isNull(2) ? this.asSynced(row) : this.asImported(row)];
        if (!remembered || chronicle.isDroppedSince(layer, changeset)) return;
        remembered.fields = chronicle.carry(layer, changeset, remembered.fields);
        visit(key, remembered);
      });
  }

  async of(keys: readonly string[]): Promise<Map<string, Remembered>> {
    const found = new Map<string, Remembered>();
    await this.scan((key, remembered) => found.set(key, remembered), keys);
    return found;
  }

  /** A key without anything to remember is one that the supplier has withdrawn. */
  keep(changeset: number, entries: { key: string; remembered?: Remembered }[]): Promise<void> {
    return copyIn(this.session, {
      table: "_delivered",
      columns: ["layer", "key", "changeset", "shape", "fields", "shape_since", "is_overruled"],
      count: entries.length,
      write: (rows, i) => {
        const { key, remembered } = entries[i];
        rows.row().text(this.layer).text(key).bigint(changeset);
        if (!remembered) return void rows.null().null().null().boolean(false);
        const { shape, fields, shapeSince, isOverruled } = remembered;
        rows.bigint(shape).jsonb(JSON.stringify(Object.fromEntries(fields)));
        rows.bigint(shapeSince).boolean(isOverruled);
      },
    });
  }

  /** Each gives key, changeset, feature, and values or digests. Of the rows for one key, the first counts. */
  private queries(keys: readonly string[] | undefined): string[] {
    const { undone, imports } = this.chronicle;
    const ofKeys = keys ? ` AND key = ANY (ARRAY[${keys.map(pg.escapeLiteral).join()}]::text[])` : "";
    const chosen = `layer = ${pg.escapeLiteral(this.layer)}${ofKeys}`;
    const later = `
      SELECT key, changeset, feature, coalesce(fields::text,
        (SELECT ${PAST_VALUES} FROM _history h WHERE h.feature = latest.feature AND h.changeset > latest.changeset ORDER BY h.changeset LIMIT 1),
        (SELECT ${VALUES} FROM feature WHERE id = latest.feature)), shape, shape_since, is_overruled
      FROM (
        SELECT DISTINCT ON (key) * FROM (
          SELECT key, changeset, NULL AS feature, fields, shape, shape_since, is_overruled FROM _delivered d
          WHERE ${chosen} AND changeset > 0 AND changeset <> ALL ('{${[...undone].join()}}') ${this.unlessRetracted()}
          UNION ALL SELECT key, changeset, feature, NULL, NULL, NULL, NULL FROM _history
          WHERE ${chosen} AND change = 'created' AND changeset = ANY ('{${imports.join()}}')) every
        ORDER BY key, changeset DESC, feature NULLS FIRST) latest`;
    const changed = `SELECT DISTINCT ON (feature) key, 1, feature, ${PAST_VALUES} FROM _history
      WHERE ${chosen} AND feature <= ${FIRST_LOAD} ORDER BY feature, changeset`;
    const untouched = `SELECT key, 1, id, ${VALUES} FROM feature WHERE ${chosen} AND id <= ${FIRST_LOAD}`;
    return imports.includes(1) ? [later, changed, untouched] : [later];
  }

  /**
   * An edit can be undone only if no sync has written the feature since. Those syncs left it alone for the sake of the edit,
   * so what they remember of it goes with the edit, and the next sync takes what they passed over.
   */
  private unlessRetracted(): string {
    const { retracted } = this.chronicle;
    if (retracted.size === 0) return "";
    return `AND NOT EXISTS (
      SELECT FROM unnest('{${[...retracted.keys()].join()}}'::bigint[], '{${[...retracted.values()].join()}}'::bigint[]) r (edit, undo)
      JOIN _history h ON h.changeset = r.edit AND h.change <> 'adjusted'
      WHERE h.layer = d.layer AND h.key = d.key AND d.changeset > r.edit AND d.changeset < r.undo)`;
  }

  private asSynced(row: Row): Remembered | undefined {
    if (row.isNull(4)) return undefined;
    const fields: FieldDigests = new Map(Object.entries(JSON.parse(row.text(3))));
    return { shape: row.number(4), fields, shapeSince: row.number(5), isOverruled: row.boolean(6) };
  }

  /** The features that `--fill` has made of gaps were not delivered. Where no digests were kept, they are known by having no properties. */
  private asImported(row: Row): Remembered | undefined {
    const [changeset, shape, json] = [row.number(1), this.importedShapes[row.number(2)], row.text(3)];
    if (Number.isNaN(shape) && (changeset >= this.chronicle.firstWithDigests || /^\[?\{\}/.test(json)))
      return undefined;
    const fields: FieldDigests = json[0] === "[" ? new Map(Object.entries(JSON.parse(json)[0])) : digestFields(json);
    return { shape, fields, shapeSince: changeset, isOverruled: false };
  }
}
