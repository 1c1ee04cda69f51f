/** Makes and drops derived layers. Each is a changeset, computed under the lock. */
import type { Database } from "../../db/database.js";
import { emptyShape } from "../../geometry/shape.js";
import { changePolygons, type Terms } from "../../kernel/patch/boundary-change.js";
import { invalidArgument, TopostoreError } from "../../problems/problem.js";
import { requirePlanar } from "../../profiles/profiles.js";
import type { EditResult } from "../../requests/changeset.js";
import type { DissolveOptions, WriteOptions } from "../../requests/options/writes.js";
import { checkName, referenceTo } from "../../values/names.js";
import type { EditBuffer } from "../../write/buffer/edit-buffer.js";
import type { LayerBook } from "../../write/buffer/layer-book.js";
import { OpenChangeset } from "../../write/changeset.js";
import { withLock } from "../../write/commit.js";
import { groupValues } from "../../write/derived/group-key.js";

/** Each group with one member's properties, and its boundary as edges that have it on their left or right. */
const GROUPS = `
  WITH cover AS MATERIALIZED (SELECT * FROM _group_faces($1, $2)),
  rim AS (
    SELECT key, abs(d.id) AS edge, sum(sign(d.id)::integer) AS times, min(member) AS member
    FROM cover JOIN directed_edge d USING (face) GROUP BY 1, 2 HAVING count(*) = 1)
  SELECT key, (SELECT properties::text FROM feature WHERE id = member) AS properties, edges FROM (
    SELECT key, min(member) AS member, json_agg(json_build_array(encode(ST_AsBinary(geom), 'hex'), times) ORDER BY edge)::text AS edges
    FROM rim JOIN edge ON edge.id = rim.edge GROUP BY key) groups ORDER BY key`;

const LINK = `
  INSERT INTO feature_face SELECT f.id, g.face FROM layer l, _group_faces(l.source, l.source_field || l.further_fields) g, feature f
  WHERE l.name = $1 AND NOT l.is_dropped AND (f.layer, f.key) = (l.name, g.key)`;

const BORDERS = "INSERT INTO _border SELECT * FROM _borders_of(ARRAY(SELECT id FROM feature WHERE layer = $1))";

export function dissolveLayer(
  database: Database,
  name: string,
  layer: string,
  options: DissolveOptions,
): Promise<EditResult> {
  const { as } = options;
  const by = [options.by ?? []].flat();
  const message = `Dissolve ${layer}${by.length > 0 ? ` by ${by.join(", ")}` : ""} as ${checkName(as, "layer")}`;
  return derive(database, name, as, { message, ...options }, (buffer) => make(buffer, as, layer, by));
}

export function dropDerivedLayer(
  database: Database,
  name: string,
  layer: string,
  options: WriteOptions,
): Promise<EditResult> {
  return derive(database, name, layer, { message: `Drop the derived layer ${layer}`, ...options }, (buffer) =>
    drop(buffer, layer),
  );
}

async function derive(
  database: Database,
  name: string,
  layer: string,
  options: WriteOptions,
  work: (buffer: EditBuffer) => Promise<void>,
): Promise<EditResult> {
  return withLock(database, name, options, async (session, dataset) => {
    requirePlanar(dataset, "derived layers");
    const entry = { kind: "dissolve", note: options, derives: layer, dryRun: options.dryRun } as const;
    const changeset = new OpenChangeset(database, session, dataset, entry);
    await changeset.edit(work);
    // No grant for a dropped layer passes to the next one of its name.
    await changeset.followInGrants(layer);
    await session.rows(LINK, [layer]);
    await session.rows(BORDERS, [layer]);
    // A profile may have named the layer before it was there.
    if ([...dataset.cover, dataset.extent].includes(layer)) changeset.checkEverywhere();
    return changeset.close();
  });
}

async function make(buffer: EditBuffer, name: string, layer: string, by: string[]): Promise<void> {
  const { session, layers, frame } = buffer;
  const fields = fieldsNamed(layers, layer, by);
  const source = await findSource(buffer, layer, fields);
  if (layers.has(name) && !layers.get(name).derivation?.isDropped) {
    throw new TopostoreError("layer-exists", `there is a layer "${name}" already`, {
      hint: "Choose another name with --as.",
    });
  }
  const book = layers.has(name) ? layers.get(name) : layers.open(name, false);
  book.derivation = { source, fields, isDropped: false };
  layers.altered.add(name);
  for (const field of fields.flatMap((wanted) => layers.get(source).fields.filter((known) => known.name === wanted)))
    layers.admit(name, { ...field, json: `values of type ${field.type}` });
  const groups = await session.rows<{ key: string; properties: string; edges: string }>(GROUPS, [source, fields]);
  const curved = await session.rows<{ sections: string }>(
    "SELECT (curves -> 'sections')::text AS sections FROM feature WHERE curves IS NOT NULL AND layer = $1",
    [source],
  );
  buffer.curves.offer(curved.flatMap(({ sections }) => JSON.parse(sections)));
  await buffer.lookUp(groups.map(({ key }) => referenceTo({ layer: name, key })));
  for (const { key, properties, edges } of groups) {
    const values = groupValues(buffer.loader.parseProperties(source, properties, false), fields);
    const { id } = buffer.create(name, key, values, "MultiPolygon");
    const sides: [hex: string, times: number][] = JSON.parse(edges);
    const terms: Terms = sides.map(([hex, times]) => [frame.stored(hex)?.lines[0] ?? [], times]);
    buffer.patch.shapes.put({ id, shape: { ...emptyShape("MultiPolygon"), polygons: changePolygons([], terms) } });
  }
}

/** A layer, and then those that it is derived from. */
function ancestry(layers: LayerBook, layer: string): string[] {
  const source = layers.get(layer).derivation?.source;
  return source === undefined ? [layer] : [layer, ...ancestry(layers, source)];
}

const hasField = (layers: LayerBook, layer: string, field: string): boolean =>
  layers.get(layer).list.positionOf(field) !== undefined;

/** Commas part the names, unless a field has them in its own. */
function fieldsNamed(layers: LayerBook, layer: string, by: string[]): string[] {
  const isField = (name: string): boolean => ancestry(layers, layer).some((one) => hasField(layers, one, name));
  return [...new Set(by.flatMap((given) => (isField(given) ? given : given.split(",").map((name) => name.trim()))))];
}

/** A derived layer that lacks one of the fields leaves it to its own source. */
async function findSource({ session, layers }: EditBuffer, layer: string, fields: string[]): Promise<string> {
  if (layers.get(layer).derivation?.isDropped) layers.refuseDerived(layer);
  const candidates = ancestry(layers, layer);
  const source =
    candidates.find((name) => fields.every((field) => hasField(layers, name, field))) ??
    candidates[candidates.length - 1];
  const [{ hasNoAreas }] = await session.rows<{ hasNoAreas: boolean }>(
    `SELECT _require_fields($1, $2), EXISTS (SELECT FROM feature WHERE layer = $1 AND NOT ST_IsEmpty(geom))
       AND NOT EXISTS (SELECT FROM feature JOIN feature_face ON feature = id WHERE layer = $1) AS "hasNoAreas"`,
    [source, fields],
  );
  if (!hasNoAreas) return source;
  throw invalidArgument(
    `layer "${source}" has no areas to dissolve`,
    "Lines and points can be joined with the operation merge, or in SQL with union_of.",
  );
}

async function drop(buffer: EditBuffer, name: string): Promise<void> {
  const { session, layers } = buffer;
  const book = layers.get(name);
  if (book.derivation?.isDropped !== false)
    throw invalidArgument(`"${name}" is not a derived layer`, '"topostore info" shows which are.');
  const rules = await session.rows<{ id: number }>("SELECT id FROM rule WHERE $1 = ANY (layers || other_layers)", [
    name,
  ]);
  const [user] = [
    ...layers.derived.filter(({ source }) => source === name).map((layer) => `layer "${layer.name}"`),
    ...rules.map(({ id }) => `rule ${id}`),
  ];
  if (user)
    throw new TopostoreError("derived-layer", `${user} depends on layer "${name}"`, { hint: "Drop that first." });
  book.derivation = { ...book.derivation, isDropped: true };
  layers.altered.add(name);
  const features = await session.rows<{ id: number }>(
    `WITH own AS (SELECT id FROM feature WHERE layer = $1), unlinked AS (DELETE FROM feature_face WHERE feature IN (TABLE own)),
       parted AS (DELETE FROM _border WHERE feature IN (TABLE own) OR neighbor IN (TABLE own))
     TABLE own`,
    [name],
  );
  await buffer.loader.load({ shapes: features.map(({ id }) => id) });
  for (const { id } of features) buffer.remove(id);
}
