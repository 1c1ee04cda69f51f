/** PostgreSQL and GDAL take a NUL for the end of a text, and UTF-8 cannot hold half of a surrogate pair. Each becomes U+FFFD. */
export const storableText = (text: string): string => text.toWellFormed().replaceAll("\0", "\ufffd");

/** Makes the strings in JSON storable, as `JSON.stringify` escapes them. */
export function storableJson(json: string): string {
  return json.includes("\\u")
    ? json.replace(/\\(\\|u0000|ud[89a-f]..)/g, (found) => (found === "\\\\" ? found : "\ufffd"))
    : json;
}
