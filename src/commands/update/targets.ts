/** Finds, in the database, the features that an update picks and the properties that it gives them. */
import { compileFilter } from "../../catalog/filter.js";
import type { Session } from "../../db/session.js";
import { TopostoreError } from "../../problems/problem.js";
import { listSome, plural } from "../../problems/wording.js";
import { isRespelled, type Layer } from "../../values/fields.js";
import { propertiesJson } from "../../values/json/values.js";
import { referenceTo } from "../../values/names.js";
import { storableJson } from "../../values/storable-text.js";
import type { NewValues } from "./new-values.js";

export class Targets {
  private readonly condition: string;
  private readonly isKeyed: boolean;

  constructor(
    readonly layer: Layer,
    private readonly rows: NewValues[],
    where: string | undefined,
  ) {
    this.condition = where === undefined ? "true" : compileFilter(where, [layer.fields])[0];
    this.isKeyed = rows.length === 0 || rows[0].key !== undefined;
  }

  /** The fields that get values. */
  get fields(): string[] {
    return this.rows[0]?.properties.map(({ name }) => name) ?? [];
  }

  /** It has the columns that `writeValues` wants, and `key` and `is_changed`. */
  get query(): [text: string, values: unknown[]] {
    const text = `
      SELECT *, (properties::text, properties_text) IS DISTINCT FROM (old_properties::text, old_text) AS is_changed FROM (
        SELECT id, key, properties AS old_properties, properties_text AS old_text, _with_values(properties, changes) AS properties,
          CASE WHEN coalesce(properties_text, spelling) IS NOT NULL
            THEN _text_with_values(layer, properties, properties_text, coalesce(spelling, plain)) END AS properties_text
        FROM (SELECT *, plain::jsonb AS changes FROM json_to_recordset($2) r (wanted text, plain text, spelling text) OFFSET 0) given
        JOIN feature ON layer = $1 ${this.isKeyed ? "AND key = wanted" : ""} WHERE ${this.condition}) picked`;
    return [text, [this.layer.name, JSON.stringify(this.rows.map(toRecord))]];
  }

  /** Refuses a key that no feature has. */
  async count(session: Session): Promise<number> {
    const { layer, rows, condition } = this;
    const [{ matched, unknown }] = await session.rows<{ matched: number; unknown: number[] | null }>(
      this.isKeyed
        ? `SELECT count(id) FILTER (WHERE ${condition}) AS matched, array_agg(n::integer ORDER BY n) FILTER (WHERE id IS NULL) AS unknown
           FROM json_array_elements_text($2) WITH ORDINALITY given (wanted, n) LEFT JOIN feature ON layer = $1 AND key = wanted`
        : `SELECT count(*) AS matched FROM feature WHERE layer = $1 AND ${condition}`,
      this.isKeyed ? [layer.name, JSON.stringify(rows.map(({ key }) => key))] : [layer.name],
    );
    if (unknown)
      throw noSuchFeatures(
        layer.name,
        unknown.map((n) => rows[n - 1]),
      );
    return matched;
  }
}

/** `spelling` is set where jsonb would not give the values back. */
function toRecord({ key, properties }: NewValues): { wanted?: string; plain: string; spelling?: string } {
  const json = propertiesJson(properties);
  const plain = storableJson(json);
  return { wanted: key, plain, spelling: plain !== json || properties.some(isRespelled) ? json : undefined };
}

function noSuchFeatures(layer: string, rows: NewValues[]): TopostoreError {
  const names = rows.map(({ key = "" }) => referenceTo({ layer, key }));
  const more =
    names.length > 1 ? `, nor for ${plural(names.length - 1, "other row")}: ${listSome(names.slice(1), 5)}` : "";
  return new TopostoreError("unknown-feature", `${rows[0].place}: there is no feature ${names[0]}${more}`, {
    subjects: names.slice(0, 50),
    hint: "Nothing was changed. The column that --id names must have the features' keys, as the layer's view has them.",
  });
}
