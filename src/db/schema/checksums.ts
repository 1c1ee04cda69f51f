/**
 * SQL for the checksums of features' values and of their past states. They are part of the stored format, and must never change.
 *
 * Each is the first 8 bytes of a SHA-256, which is the same on every server. `_feature_values` keeps those of a feature's values
 * apart from its row, so they do not travel with values that are copied from another row or from a backup.
 */
const checksumOfBytes = (bytes: string): string => `substr(sha256(${bytes}), 1, 8)`;
const utf8 = (text: string): string => `convert_to(${text}, 'UTF8')`;
const checksum = (text: string): string => checksumOfBytes(utf8(text));

/** `row` has the columns version, layer and key. */
export const nameChecksum = (id: string, row: string): string =>
  checksum(`concat_ws('/', ${id}, ${row}.version, ${row}.layer, ${row}.key)`);

/** `row` has the columns properties and properties_text. Equal properties have one checksum, so a repair can take any copy. */
export const propertiesChecksum = (row: string): string =>
  checksum(`${row}.properties::text || coalesce(' ' || ${row}.properties_text, '')`);

/** A subquery with the columns of `_feature_values`, and `geom`, for the features as they are now. */
export const PRESENT_VALUES = `(
  SELECT id AS feature, version, layer, key, ${nameChecksum("id", "f")} AS name_checksum,
    ${propertiesChecksum("f")} AS properties_checksum, properties, properties_text, geom
  FROM feature f)`;

const STATE_TEXTS = [
  "feature",
  "changeset",
  "layer",
  "key",
  "properties",
  "properties_text",
  "curves",
  "pieces",
] as const;
const STATE_SHAPES = ["geom", "curved", "bounds"];

/** SQL for the new values of some columns of `_history`. */
type StateChanges = Partial<Record<(typeof STATE_TEXTS)[number], string>>;

/** `row` has the columns of `_history`. It leaves out `change` and `version`, which a later write of the same changeset may revise. */
export function stateChecksum(row: string, changes: StateChanges = {}): string {
  const texts = STATE_TEXTS.map((column) => changes[column] ?? `${row}.${column}`);
  const binaries = [
    ...STATE_SHAPES.map((column) => `ST_AsBinary(${row}.${column}, 'NDR')`),
    `array_send(${row}.loans)`,
  ];
  const parts = [utf8(`concat_ws('/', ${texts.join(", ")})`), ...binaries.map((bytes) => `coalesce(${bytes}, '')`)];
  return checksumOfBytes(parts.join(" || "));
}

/** `row` has the columns of `_history_piece`. */
export const pieceChecksum = (row: string): string =>
  checksumOfBytes(`int8send(${row}.feature) || int4send(${row}.number) || ${row}.bytes`);

/**
 * The assignments of an `UPDATE _history h` that rewrites past states. A damaged state gets an empty checksum,
 * since a new one would hide the damage, and the old one could give an erased value away.
 */
export function rewriteStates(changes: StateChanges): string {
  const renewed = `CASE WHEN h.checksum = ${stateChecksum("h")} THEN ${stateChecksum("h", changes)} ELSE substr(h.checksum, 1, 0) END`;
  return Object.entries({ ...changes, checksum: renewed })
    .map(([column, value]) => `${column} = ${value}`)
    .join(", ");
}

/** A subquery with the `feature`, `changeset` and `name` of each past state that was changed outside of topostore. */
export const ALTERED_STATES = `(
  SELECT feature, changeset, coalesce(layer || '/' || key, 'placement:' || feature) AS name FROM (
    SELECT feature, changeset, layer, key FROM _history h WHERE checksum <> ${stateChecksum("h")}
    UNION ALL
    SELECT feature, changeset, layer, key FROM _history_piece p JOIN _history h USING (feature)
    WHERE p.checksum <> ${pieceChecksum("p")} AND number = ANY (pieces)) altered)`;

export const ALTERED_STATE_HINT =
  'Put its rows of _history and _history_piece back from a backup, or give up the old states with "topostore prune".';

/** An INSERT of past states with their checksums. `states` selects the columns of `_history` from `feature` to `curved`. */
export const insertStates = (states: string): string => `
  INSERT INTO _history SELECT state.*, ${stateChecksum("state")} FROM (
    SELECT *, NULL::integer[] AS pieces, NULL::integer AS geom_size, NULL::geometry AS bounds, NULL::jsonb AS trace
    FROM (${states}) given (feature, changeset, change, layer, key, version, properties, properties_text, geom, loans, curves, curved)) state`;
