/** Rewrites one field in all features of a layer, page by page, with history. */
import { type Problem, problem, TopostoreError } from "../../problems/problem.js";
import { listSome, plural } from "../../problems/wording.js";
import { FieldList, type FieldType, type Layer } from "../../values/fields.js";
import { cursorOn, readProperties } from "../../values/json/values.js";
import { referenceTo } from "../../values/names.js";
import { fromStored, isOf, toStored } from "../../values/stored-properties.js";
import type { Property } from "../../values/values.js";
import type { OpenChangeset } from "../changeset.js";

const [PAGE, MOST_LISTED] = [5000, 1000];

/** A feature's value before the changeset that is being undone. */
export interface Former {
  value: Property;
  /** Its place among the properties, if they were not in the order of the fields. */
  place?: number;
}

export interface Rewriting {
  /** The layer before and after, and the field's name before. */
  was: Layer;
  layer: Layer;
  field: string;
  /** The changeset whose history has the former values, and the field's name there. */
  former?: { changeset: number; field: string };
  /** Undefined if the feature's value would be lost. */
  rewrite(properties: Property[], former: Former | undefined): Property[] | undefined;
}

interface Row {
  id: number;
  key: string;
  version: number;
  json: string;
  isSorted: boolean;
  old: string | null;
  wasSorted: boolean;
}

const PAGE_QUERY = `
  SELECT f.id, f.key, f.version, coalesce(f.properties_text, f.properties::text) AS json, f.properties_text IS NULL AS "isSorted",
    coalesce(h.properties_text, h.properties::text) AS old, h.properties_text IS NULL AS "wasSorted"
  FROM unnest($1::bigint[]) wanted (id) JOIN feature f USING (id)
  LEFT JOIN LATERAL (SELECT * FROM _history WHERE feature = f.id AND changeset = $2 LIMIT 1) h ON true ORDER BY f.id`;

const GIVEN = "SELECT * FROM unnest($1::bigint[], $2::jsonb[], $3::text[]) given (id, properties, properties_text)";

async function* pagesOf({ session }: OpenChangeset, { layer, field, former }: Rewriting): AsyncGenerator<Row[]> {
  const undone = former?.changeset ?? 0;
  const [{ ids }] = await session.rows<{ ids: string }>(
    `SELECT to_json(ARRAY(
       SELECT id FROM feature WHERE layer = $1 AND properties ? $2
       UNION SELECT feature FROM _history WHERE layer = $1 AND changeset = $3 ORDER BY 1))::text AS ids`,
    [layer.name, field, undone],
  );
  const all: number[] = JSON.parse(ids);
  for (let from = 0; from < all.length; from += PAGE)
    yield await session.rows<Row>(PAGE_QUERY, [all.slice(from, from + PAGE), undone]);
}

function formerOf({ old, wasSorted }: Row, field = ""): Former | undefined {
  const properties = old === null ? [] : readProperties(cursorOn(old));
  const place = properties.findIndex(isOf(field));
  return place < 0 ? undefined : { value: properties[place], place: wasSorted ? undefined : place };
}

/** Refuses the whole if any value would be lost, with the features that have such a value. */
export async function rewriteField(changeset: OpenChangeset, rewriting: Rewriting): Promise<void> {
  const { was, layer, field, former } = rewriting;
  const [before, after] = [was, layer].map(({ fields }) => new FieldList(fields));
  const losses = new Losses(layer, field);
  for await (const rows of pagesOf(changeset, rewriting)) {
    const rewritten = rows.flatMap((row) => {
      const name = referenceTo({ layer: layer.name, key: row.key });
      const properties = fromStored(before, row.json, row.isSorted);
      const next = rewriting.rewrite(properties, formerOf(row, former?.field));
      if (!next) losses.add(name, properties);
      return next ? { id: row.id, name, version: row.version + 1, ...toStored(after, next) } : [];
    });
    if (losses.count > 0) continue;
    const columns = (["id", "properties", "properties_text"] as const).map((name) => rewritten.map((row) => row[name]));
    const written = new Set(await changeset.rewriteValues(GIVEN, columns));
    changeset.listUpdated(rewritten.filter(({ id }) => written.has(id)));
  }
  losses.refuse();
}

class Losses {
  count = 0;
  private readonly findings: Problem[] = [];
  private readonly type: FieldType | undefined;

  constructor(
    private readonly layer: Layer,
    private readonly field: string,
  ) {
    this.type = layer.fields.find(({ name }) => name === field)?.type;
  }

  add(feature: string, properties: Property[]): void {
    if (this.count++ >= MOST_LISTED) return;
    const value = properties.find(isOf(this.field))?.json.slice(0, 60);
    const message = `${feature} has ${value} in "${this.field}", which the type ${this.type} cannot hold`;
    this.findings.push(problem("value-mismatch", message, { subjects: [feature] }));
  }

  refuse(): void {
    const { count, findings, field, layer, type } = this;
    if (count === 0) return;
    const subjects = findings.flatMap((finding) => finding.subjects);
    const message = `the field "${field}" of layer "${layer.name}" cannot become ${type}, since ${plural(count, "feature")} would lose a value: ${listSome(subjects)}`;
    throw new TopostoreError("value-mismatch", message, {
      subjects,
      findings,
      hint: `Nothing was changed. Correct or clear those values, and try again. ${findings[0].message}.`,
    });
  }
}
