/** Gives many features of a layer new values, in one changeset that is computed under the lock. */
import { Readable } from "node:stream";
import type { Database } from "../../db/database.js";
import type { Session } from "../../db/session.js";
import type { InputFile } from "../../files/input-file.js";
import { openFile } from "../../files/scratch.js";
import { invalidArgument, type Problem } from "../../problems/problem.js";
import type { EditResult } from "../../requests/changeset.js";
import { checked } from "../../requests/check.js";
import { digestOf } from "../../values/digest.js";
import { referenceTo } from "../../values/names.js";
import { storableText } from "../../values/storable-text.js";
import type { EditBuffer } from "../../write/buffer/edit-buffer.js";
import { LayerBook } from "../../write/buffer/layer-book.js";
import { OpenChangeset } from "../../write/changeset.js";
import { withLock } from "../../write/commit.js";
import { groupKey } from "../../write/derived/group-key.js";
import { readStart } from "../../write/open-buffer.js";
import { findReceipt, repeatOf } from "../../write/receipts.js";
import { noResult } from "../../write/tally.js";
import { admitValues, type NewValues, readAssignment, readTable } from "./new-values.js";
import { TABLE_OPTIONS, UPDATE_OPTIONS, type UpdateOptions, type UpdateResult } from "./options.js";
import { Targets } from "./targets.js";

export async function updateLayer(
  database: Database,
  name: string,
  layer: string,
  given: UpdateOptions,
): Promise<UpdateResult> {
  const options = checkForm(checked(given, UPDATE_OPTIONS));
  const file = options.values === undefined ? undefined : await openFile(options.values);
  try {
    return await withLock(database, name, options, (session) =>
      update(database, session, { name, layer, file }, options),
    );
  } finally {
    file?.close();
  }
}

function checkForm(options: UpdateOptions): UpdateOptions {
  const { set = {}, values } = options;
  const hint = "Give --set FIELD=VALUE, or --values FILE.csv with --id COLUMN.";
  if (Object.values(set).some((value) => value !== undefined) === (values !== undefined))
    throw invalidArgument(`an update takes its values from ${values ? "only " : ""}one of "set" and "values"`, hint);
  if (values !== undefined && typeof values !== "string" && !(values instanceof Readable))
    throw invalidArgument('the option "values" must be the path of a CSV file, or a stream', hint);
  const stray = Object.entries(options).find(([option, value]) => option in TABLE_OPTIONS && value !== undefined);
  if (stray && values === undefined) throw invalidArgument(`the option "${stray[0]}" is for a file of values`, hint);
  return options;
}

async function update(
  database: Database,
  session: Session,
  { name, layer, file }: { name: string; layer: string; file?: InputFile },
  options: UpdateOptions,
): Promise<UpdateResult> {
  const { where, set = {}, dryRun, idempotencyKey } = options;
  const { dataset, layers } = await readStart(session, name);
  const stored = new LayerBook(layers).get(layer);
  const warnings: Problem[] = [];
  const rows = file
    ? await readTable(stored, file, options, (found) => warnings.push(found))
    : readAssignment(stored, set);
  const digest = idempotencyKey && digestOf({ layer, where, rows: rows.map(contentOf) });
  const earlier = await findReceipt(session, idempotencyKey);
  if (earlier) return repeatOf(earlier, digest);
  const targets = new Targets(stored, rows, where);
  const matched = await targets.count(session);
  const note = { ...options, message: options.message ?? `Update ${targets.fields.join(", ")} of ${layer}` };
  const changeset = new OpenChangeset(database, session, dataset, { kind: "update", note, digest, dryRun });
  await changeset.beginBulk({});
  await changeset.edit(async (buffer) => admitValues(buffer.layers, layer, rows));
  if ((await write(changeset, targets)) === 0) {
    session.isDiscarded = true;
    return { ...noResult(), matched, warnings };
  }
  const lists = await storeChanges(changeset);
  const closed = await changeset.close();
  const result = { ...closed, ...lists, matched, warnings: [...warnings, ...closed.warnings] };
  await changeset.keepReceipt(result);
  return result;
}

const contentOf = ({ key, properties }: NewValues): unknown => [key, properties.map(({ name, json }) => [name, json])];

/** Returns how many features have changed. Unless something depends on one of the fields, their values never leave the database. */
async function write(changeset: OpenChangeset, targets: Targets): Promise<number> {
  const { layer, fields } = targets;
  const dependent = await changeset.session.rows(
    "SELECT FROM unnest($2::text[]) name WHERE _dependent_of($1, name) IS NOT NULL",
    [layer.name, fields.map(storableText)],
  );
  if (dependent.length > 0) return changeset.edit((buffer) => putIntoBuffer(buffer, targets));
  return (await changeset.writeValues(layer.name, ...targets.query)).length;
}

/** One buffer takes them all, since a derived feature that was without members in between would lose its own properties. */
async function putIntoBuffer(buffer: EditBuffer, { layer, query: [query, values] }: Targets): Promise<number> {
  const changed = await buffer.session.rows<{ id: number; key: string; json: string; isSorted: boolean }>(
    `SELECT id, key, coalesce(properties_text, properties::text) AS json, properties_text IS NULL AS "isSorted" FROM (${query}) given WHERE is_changed`,
    values,
  );
  await buffer.lookUp(changed.map(({ key }) => referenceTo({ layer: layer.name, key })));
  for (const { id, json, isSorted } of changed) {
    const [identity, properties] = [
      buffer.identities.get(id),
      buffer.loader.parseProperties(layer.name, json, isSorted),
    ];
    const grouping = layer.derivation?.fields ?? [];
    if (groupKey(identity.properties, grouping) !== groupKey(properties, grouping))
      buffer.layers.refuseDerived(layer.name);
    buffer.identities.put({ ...identity, properties });
  }
  return changed.length;
}

type Lists = Pick<EditResult, "created" | "updated" | "deleted" | "versions">;

/** The log would otherwise read each list from history on its own, and name nothing as created. */
async function storeChanges({ session, id }: OpenChangeset): Promise<Lists> {
  const listOf = (change: string, item: string): string =>
    `coalesce(array_agg(${item}) FILTER (WHERE change = '${change}'), '{}')`;
  const names = ["created", "updated", "deleted"].map((change) => `'${change}', ${listOf(change, "name")}`);
  const reply = await session.ask(`
    UPDATE changeset SET result = lists FROM (
      SELECT jsonb_build_object(${names.join()}) AS lists, ${listOf("created", "version")} || ${listOf("updated", "version")} AS versions
      FROM (SELECT layer || '/' || key AS name, change, version FROM _history WHERE changeset = ${id} ORDER BY feature) own) listed
    WHERE id = ${id} RETURNING json_build_array(lists, versions)::text AS reply`);
  const [lists, numbers]: [Omit<Lists, "versions">, number[]] = JSON.parse(reply);
  const versions = Object.fromEntries([...lists.created, ...lists.updated].map((name, i) => [name, numbers[i]]));
  return { ...lists, versions };
}
