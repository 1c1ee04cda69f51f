/** Finds the features whose values were changed outside of any changeset, and what the checksums prove those values to have been. */
import { LATEST, LOADED } from "../../audit/check-tables.js";
import { DISAGREEING } from "../../audit/check-values.js";
import { nameChecksum, propertiesChecksum } from "../../db/schema/checksums.js";
import type { Session } from "../../db/session.js";
import type { Position } from "../../geometry/shape.js";
import { storableJson } from "../../values/storable-text.js";

export interface Name {
  layer: string;
  key: string;
}

/** The two columns, as text. */
export interface StoredProperties {
  json: string;
  text: string | null;
}

export interface AlteredFeature {
  id: number;
  location?: Position;
  name: Name;
  version: number;
  properties: StoredProperties;
  /** Undefined where nothing that is stored has the checksum. */
  trueName?: Name & { version: number };
  trueProperties?: StoredProperties;
  /** The highest version that history has for it, which is 0 if no changeset made it. */
  lastVersion: number;
  /** Whether history has it as deleted, or not at all. */
  isUnknown: boolean;
}

const nameOf = (row: string): string =>
  `json_build_object('layer', ${row}.layer, 'key', ${row}.key, 'version', ${row}.version)`;

/** Rows that share an id cannot be told apart, and are left to the user. */
const ALTERED = `
  SELECT (jsonb_strip_nulls(jsonb_build_object(
      'id', id, 'name', jsonb_build_object('layer', a.layer, 'key', a.key), 'version', a.version, 'trueName', true_name, 'checksum', checksum,
      'location', (SELECT ARRAY[ST_X(p.geom), ST_Y(p.geom)] FROM ST_DumpPoints(a.geom) p LIMIT 1),
      'lastVersion', coalesce(h.version, (id <= ${LOADED})::integer), 'isUnknown', coalesce(h.change = 'deleted', id > ${LOADED})))
    || jsonb_build_object('properties', jsonb_build_object('json', coalesce(a.properties::text, 'null'), 'text', a.properties_text)))::text AS feature
  FROM (
    SELECT feature AS id, p.layer, p.key, p.version, p.properties, p.properties_text, p.geom, encode(kept.properties_checksum, 'hex') AS checksum,
      CASE kept.name_checksum WHEN p.name_checksum THEN ${nameOf("p")} WHEN ${nameChecksum("feature", "kept")} THEN ${nameOf("kept")} END AS true_name
    FROM ${DISAGREEING}) a
  LEFT JOIN (${LATEST}) h ON h.feature = id
  WHERE id NOT IN (SELECT id FROM feature GROUP BY id HAVING count(*) > 1) ORDER BY id`;

/** The copy of an edited feature comes first to mind, but an earlier version or another feature with the checksum is as good. */
const COPIES = `
  SELECT DISTINCT ON (checksum) encode(checksum, 'hex') AS checksum, properties::text AS json, properties_text AS text FROM (
    ${["_feature_values", "feature", "history"].map((table) => `SELECT properties, properties_text FROM ${table}`).join(" UNION ALL ")}
    UNION ALL SELECT json::jsonb, text FROM unnest($2::text[], $3::text[]) given (json, text)) copy, LATERAL (
    SELECT ${propertiesChecksum("copy")}) c (checksum)
  WHERE checksum IN (SELECT decode(unnest($1::text[]), 'hex'))`;

export async function findAlteredFeatures(session: Session): Promise<AlteredFeature[]> {
  const altered = (await session.rows<{ feature: string }>(ALTERED)).map(
    ({ feature }): AlteredFeature & { checksum?: string } => JSON.parse(feature),
  );
  if (altered.length === 0) return [];
  const given = altered.flatMap(({ properties }) => fromOneColumn(properties));
  const copies = await session.rows<StoredProperties & { checksum: string }>(COPIES, [
    altered.flatMap(({ checksum }) => checksum ?? []),
    given.map(({ json }) => json),
    given.map(({ text }) => text),
  ]);
  const byChecksum = new Map(copies.map(({ checksum, ...properties }) => [checksum, properties]));
  return altered.map(({ checksum = "", ...feature }) => ({ ...feature, trueProperties: byChecksum.get(checksum) }));
}

/** What the two columns were if only one of them was changed. */
function fromOneColumn({ json, text }: StoredProperties): StoredProperties[] {
  if (text === null) return [];
  return [{ json, text: null }, ...(isJson(text) ? [{ json: storableJson(text), text }] : [])];
}

function isJson(text: string): boolean {
  try {
    JSON.parse(text);
    return true;
  } catch {
    return false;
  }
}
