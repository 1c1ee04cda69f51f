/**
 * PostgreSQL keeps views and SQL functions as parse trees, and prints them differently from version to version, and again
 * after a restore has parsed that print. This module takes those differences out, and keeps everything that has a meaning.
 * Its result is stored as a checksum, so a change here needs a migration.
 */

/** A string, a quoted name, a word or a number, a cast, an operator, or one other character. */
const TOKEN = /'(?:[^']|'')*'|"(?:[^"]|"")*"|[\w$]+|::|[-+*/<>=~!@#%^&|`?]+|\S/g;

/** A constant in a select list has no name until it is restored. Then it is named after its type. */
const TYPE_ALIAS = / AS (?:int[248]|float[48]|numeric|bool|text|jsonb?|geometry|"\?column\?")(?= (?:[,);]|[A-Z]))/g;

/** A cast that only removes a column's type modifier is lost in a restore. */
const BARE_CAST = /\( (\w+(?: \. \w+)?) \) :: geometry(?! [([])/g;

/** A column needs no alias to have its own name, which it had while that cast was there. */
const OWN_ALIAS = / (\w+) AS \1(?= )/g;

/** `schema` is the dataset's, which the result does not name. */
export function canonicalSql(printed: string, schema: string): string {
  const tokens = (printed.match(TOKEN) ?? []).map(respell);
  // From version 16, a view that reads one relation does not qualify its columns.
  const implied = [schema, mainRelation(tokens)];
  const isImplied = (i: number): boolean => tokens[i + 1] === "." && implied.includes(tokens[i]);
  return tokens
    .filter((_, i) => !isImplied(i) && !isImplied(i - 1))
    .map((token) => (token === schema ? "SCHEMA" : token))
    .join(" ")
    .replace(TYPE_ALIAS, "")
    .replace(BARE_CAST, "$1")
    .replace(OWN_ALIAS, " $1");
}

/**
 * Each version has more keywords, which it quotes as names, and `standard_conforming_strings` decides whether a backslash
 * is doubled. No token keeps a space, so that the patterns above cannot match within one.
 */
function respell(token: string): string {
  if (token[0] !== "'" && token[0] !== '"') return token;
  return /^"[a-z_][a-z0-9_]*"$/.test(token) ? token.slice(1, -1) : token.replace(/\\+/g, "\\").replaceAll(" ", "\0");
}

/** The last name in the outermost FROM clause. The server prints keywords in capitals, and quotes a name that has any. */
function mainRelation(tokens: string[]): string | undefined {
  let depth = 0;
  const outermost = tokens.filter((token) => {
    depth += Number(token === "(") - Number(token === ")");
    return depth === 0;
  });
  const clause = outermost.includes("FROM") ? outermost.slice(outermost.indexOf("FROM") + 1) : [];
  const end = clause.findIndex((token) => /^[A-Z;]/.test(token));
  return clause.slice(0, end < 0 ? undefined : end).findLast((token) => /^[a-z_"]/.test(token));
}
