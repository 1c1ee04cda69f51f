/**
 * SQL for the checksums of a feature's values, which `_feature_values` keeps. They are part of the stored format, and must never change.
 *
 * Each is the first 8 bytes of a SHA-256, which is the same on every server. They are kept apart from the feature's row, so
 * they do not travel with values that are copied from another row or from a backup.
 */
const checksum = (text: string): string => `substr(sha256(convert_to(${text}, 'UTF8')), 1, 8)`;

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
