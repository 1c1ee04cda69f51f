/** PostgreSQL's text cannot hold NUL or half of a surrogate pair. */
export const storableText = (text: string): string => text.toWellFormed().replaceAll("\0", "\ufffd");

/** The same, for the strings in JSON as `JSON.stringify` escapes them. */
export function storableJson(json: string): string {
  return json.includes("\\u")
    ? json.replace(/\\(\\|u0000|ud[89a-f]..)/g, (found) => (found === "\\\\" ? found : "\ufffd"))
    : json;
}
