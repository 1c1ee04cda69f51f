/** Restores the layers, keys, versions and properties of features, or accepts them as they are. */

import { readLayers, saveLayer } from "../../catalog/layers.js";
import type { Session } from "../../db/session.js";
import { type Problem, problem, TopostoreError } from "../../problems/problem.js";
import type { Properties } from "../../requests/changeset.js";
import type { Layer } from "../../values/fields.js";
import { parseJson } from "../../values/json/values.js";
import { keyFault, keyNumber, referenceTo } from "../../values/names.js";
import { LayerBook } from "../../write/buffer/layer-book.js";
import { type AlteredFeature, findAlteredFeatures, type Name, type StoredProperties } from "./altered-values.js";

export interface ValueMend {
  feature: AlteredFeature;
  name: Name;
  /** For a guess, the version that the new one follows. */
  version: number;
  properties: StoredProperties;
  isGuess: boolean;
}

export interface ValuePlan {
  mends: ValueMend[];
  doubts: Problem[];
}

const GUESS = "Restore it from a backup. Or pass --guess, to accept it as it is now, as a new version.";

export async function planValues(session: Session, mayGuess: boolean): Promise<ValuePlan> {
  const altered = await findAlteredFeatures(session);
  const layers = await readLayers(session);
  const holders = await findHolders(session, altered);
  const blocked = new Set<number>();
  // A feature that stays as it is keeps its present name, which another may be waiting for.
  for (;;) {
    const outcomes = altered.map((feature) => decide(feature, layers, blocked.has(feature.id), mayGuess));
    const mends = outcomes.filter((outcome) => "feature" in outcome);
    const moving = mends.filter(({ feature, name }) => referenceTo(name) !== referenceTo(feature.name));
    const leaving = new Set(moving.map(({ feature }) => feature.id));
    const taken = moving.filter(({ name }) => holders.get(referenceTo(name))?.some((id) => !leaving.has(id)));
    if (taken.length === 0) return { mends, doubts: outcomes.filter((outcome) => "code" in outcome) };
    for (const { feature } of taken) blocked.add(feature.id);
  }
}

/** The features that now have the names which the altered ones should have. */
async function findHolders(session: Session, altered: AlteredFeature[]): Promise<Map<string, number[]>> {
  const names = altered.flatMap(({ trueName }) => trueName ?? []);
  const rows = await session.rows<Name & { ids: number[] }>(
    `SELECT layer, key, json_agg(id) AS ids FROM feature WHERE (layer, key) IN (SELECT * FROM unnest($1::text[], $2::text[])) GROUP BY 1, 2`,
    [names.map(({ layer }) => layer), names.map(({ key }) => key)],
  );
  return new Map(rows.map((row) => [referenceTo(row), row.ids]));
}

function decide(
  feature: AlteredFeature,
  layers: Layer[],
  isNameTaken: boolean,
  mayGuess: boolean,
): ValueMend | Problem {
  const { trueName, trueProperties } = feature;
  const subject = referenceTo(feature.name);
  const doubt = (message: string, hint: string): Problem =>
    problem("cannot-repair", message, { subjects: [subject], location: feature.location, hint });
  const restored = !isNameTaken && layers.some(({ name }) => name === trueName?.layer) ? trueName : undefined;
  if (restored && trueProperties)
    return { feature, name: restored, version: restored.version, properties: trueProperties, isGuess: false };
  if (!mayGuess) {
    if (restored)
      return doubt(`the properties of ${subject} were changed, and there is no copy of what they were`, GUESS);
    if (!trueName) return doubt(`nothing says what the values of ${subject} should be`, GUESS);
    return doubt(
      `${subject} was ${referenceTo(trueName)}, but ${isNameTaken ? "another feature has that name now" : "that layer is gone"}`,
      GUESS,
    );
  }
  const mend = {
    feature,
    name: restored ?? feature.name,
    version: trueName?.version ?? feature.lastVersion,
    properties: trueProperties ?? { json: feature.properties.json, text: null },
    isGuess: true,
  };
  const fault = findMisfit(mend, layers);
  return fault
    ? doubt(
        `${subject} cannot be accepted as it is: ${fault}`,
        "Correct that in the way that it was changed, and repair again.",
      )
    : mend;
}

/** A guess must be what an edit could have written. */
function findMisfit(mend: ValueMend, layers: Layer[]): string | undefined {
  const fault = keyFault(mend.name.key);
  if (fault) return `its key ${fault}`;
  if (!mend.properties.json.startsWith("{")) return "its properties are not a JSON object";
  try {
    admit(new LayerBook(layers), mend);
    return undefined;
  } catch (error) {
    if (error instanceof TopostoreError) return error.message;
    throw error;
  }
}

function admit(book: LayerBook, { name: { layer }, properties }: ValueMend): void {
  book.get(layer);
  book.merge(layer, [], parseJson(properties.json) as Properties, false);
}

export function describeValueMend({ feature, name, version, properties, isGuess }: ValueMend): string {
  const isRenamed = referenceTo(name) !== referenceTo(feature.name);
  const isRewritten = properties.json !== feature.properties.json || properties.text !== feature.properties.text;
  const actions = [
    ...(isRenamed ? [`name it ${referenceTo(name)} again`] : []),
    ...(isRewritten && feature.trueProperties ? ["restore its properties"] : []),
    ...(isGuess
      ? ["accept its values as a new version"]
      : version !== feature.version
        ? [`put it back at version ${version}`]
        : []),
  ];
  return actions.join(", ") || "copy its values again";
}

/** The caller writes history, and makes the new versions of guesses. */
export async function writeValues(session: Session, mends: ValueMend[]): Promise<void> {
  if (mends.length === 0) return;
  const book = new LayerBook(await readLayers(session));
  for (const mend of mends) if (mend.isGuess) admit(book, mend);
  for (const layer of book.altered) await saveLayer(session, book.get(layer));
  const rows = mends.map(({ feature: { id }, name: { layer, key }, version, properties: { json, text } }) => ({
    id,
    layer,
    key,
    version: Math.max(version, 1),
    json,
    text,
    number: keyNumber(key),
  }));
  const mended =
    "jsonb_to_recordset($1) m (id bigint, layer text, key text, version integer, json text, text text, number bigint)";
  for (const statement of [
    // Two features may have each other's keys, and the constraint is checked row by row.
    `UPDATE feature f SET key = gen_random_uuid() FROM ${mended} WHERE f.id = m.id AND (f.layer, f.key) <> (m.layer, m.key)`,
    `UPDATE feature f SET (layer, key, version, properties, properties_text) = (m.layer, m.key, m.version, json::jsonb, text) FROM ${mended} WHERE f.id = m.id`,
    `UPDATE layer SET last_key = most FROM (SELECT m.layer, max(number) AS most FROM ${mended} GROUP BY 1) used WHERE name = used.layer AND most > last_key`,
    `SELECT _record_values(ARRAY(SELECT id FROM ${mended}), true)`,
  ])
    await session.rows(statement, [JSON.stringify(rows)]);
}
