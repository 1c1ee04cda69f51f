/** A condition on properties, written as in SQL. Names and values reach the database only as quoted text. */

import pg from "pg";
import { invalidArgument, TopostoreError } from "../problems/problem.js";
import { listSome } from "../problems/wording.js";
import { convert } from "../values/conversion.js";
import { type Comparison, comparisonOf, type FieldType } from "../values/fields.js";
import { storableText } from "../values/storable-text.js";
import { plainText, textValue, timeValue } from "../values/values.js";
import { indexedValue } from "./field-indexes.js";
import { instantOf } from "./layers.js";

const MAX_DEPTH = 50;
const TOKEN = /\s*('[^']*(?:''[^']*)*'|"[^"]*(?:""[^"]*)*"|<>|[<>!=]=?|[(),]|[^\s'"<>!=(),]+|\S)/y;
const OPERATORS: Record<string, string> = {
  "=": "=",
  "==": "=",
  "!=": "<>",
  "<>": "<>",
  "<": "<",
  "<=": "<=",
  ">": ">",
  ">=": ">=",
};

export const NUMBER = /^[+-]?([0-9]{1,200}([.][0-9]{0,200})?|[.][0-9]{1,200})(e[+-]?[0-9]{1,3})?$/i;

type Fields = readonly { name: string; type: FieldType; indexed?: true }[];

/** What a comparison is about. `text` is SQL for its value as text. */
interface Subject {
  name: string;
  text: string;
  type?: FieldType;
  indexed?: true;
}

/** For each layer, the condition as SQL on the columns `key` and `properties`. A field that a layer lacks is null there. */
export function compileFilter(text: string, layers: readonly Fields[]): string[] {
  const known = [...new Set(layers.flat().map(({ name }) => name))];
  return layers.map((fields) => new Parser(storableText(text), fields, known).whole());
}

/** Where a filter names a field. */
export interface Mention {
  name: string;
  start: number;
  end: number;
}

/** In the order of the text. The key is no field. */
export function fieldsInFilter(text: string, layers: readonly Fields[]): Mention[] {
  const parser = new Parser(storableText(text), [], [...new Set(layers.flat().map(({ name }) => name))]);
  parser.whole();
  return parser.mentions;
}

/** As `compileFilter`, for one field, or the key, and one value. */
export function equalityFilter(fields: Fields, name: string, value: string): string {
  const quoted = (text: string, mark: string): string => mark + text.replaceAll(mark, mark + mark) + mark;
  return compileFilter(`${quoted(name, '"')} = ${quoted(value, "'")}`, [fields])[0];
}

class Parser {
  readonly mentions: Mention[] = [];
  private token = "";
  private at = 0;

  constructor(
    private readonly text: string,
    private readonly fields: Fields,
    private readonly known: string[],
  ) {
    this.advance();
  }

  whole(): string {
    const sql = this.condition(0);
    if (this.token !== "") throw this.expected("AND, OR or the end");
    return sql;
  }

  private condition(depth: number): string {
    if (depth > MAX_DEPTH) throw this.expected("fewer brackets");
    let sql = this.term(depth);
    for (let word = this.accept("AND", "OR"); word; word = this.accept("AND", "OR"))
      sql += ` ${word} ${this.term(depth)}`;
    return `(${sql})`;
  }

  private term(depth: number): string {
    const negation = this.accept("NOT") ?? "";
    if (!this.accept("(")) return `${negation} (${this.comparison()})`;
    const inner = this.condition(depth + 1);
    this.expect(")");
    return `${negation} ${inner}`;
  }

  private comparison(): string {
    const field = this.field();
    const { token, at } = this;
    const indexed = field.indexed && this.throughIndex(field);
    if (indexed) return indexed;
    [this.token, this.at] = [token, at];
    const { name, text, type } = field;
    let kind = comparisonOf(type ?? "text");
    /** Text that is ordered against a bare number is taken as a number, where it is one. */
    const subject = (isOrdered: boolean): string => {
      if (kind === "text" && isOrdered && NUMBER.test(this.token)) {
        kind = "number";
        return `CASE WHEN ${text} ~* '${NUMBER.source}' THEN ${text}::numeric END`;
      }
      return kind === "number" ? `${text}::numeric` : kind === "time" ? instantOf(text) : `${text} COLLATE "C"`;
    };
    return this.test(text, subject, () => this.value(kind, name));
  }

  /** Undefined if the index would not give the same answer: for the order of text, and for a value that its type cannot hold. */
  private throughIndex({ name, text, type = "text" }: Subject): string | undefined {
    const [kind, indexed] = [comparisonOf(type), indexedValue({ name, type })];
    let isExact = type !== "json";
    const subject = (isOrdered: boolean): string => {
      isExact &&= !(isOrdered && kind === "text");
      return indexed;
    };
    const value = (): string => {
      const typed = convert(textValue(this.token.replace(/^'(.*)'$/s, "$1")), type);
      const literal = this.value(kind, name);
      if (kind !== "number" && type !== "date") return literal;
      isExact &&= typed !== undefined;
      return pg.escapeLiteral(typed ? plainText(typed) : "");
    };
    if (this.accept("IS")) return isExact ? this.nullTest(indexed) : undefined;
    const sql = this.test(text, subject, value);
    return isExact ? sql : undefined;
  }

  private nullTest(subject: string): string {
    return `${subject} IS ${this.accept("NOT") ?? ""} ${this.expect("NULL")}`;
  }

  private test(text: string, subject: (isOrdered: boolean) => string, value: () => string): string {
    if (this.accept("IS")) return this.nullTest(text);
    if (Object.hasOwn(OPERATORS, this.token)) {
      const operator = OPERATORS[this.advance()];
      return `${subject(operator !== "=" && operator !== "<>")} ${operator} ${value()}`;
    }
    const negation = this.accept("NOT") ?? "";
    const like = this.accept("LIKE", "ILIKE");
    if (like) return `${text} ${negation} ${like} ${pg.escapeLiteral(this.word("a pattern"))} ESCAPE ''`;
    if (this.accept("BETWEEN"))
      return `${subject(true)} ${negation} BETWEEN ${value()} ${this.expect("AND")} ${value()}`;
    if (!this.accept("IN")) throw this.expected("one of = != < <= > >= IN LIKE BETWEEN IS");
    this.expect("(");
    const items = [value()];
    while (this.accept(",")) items.push(value());
    this.expect(")");
    return `${subject(false)} ${negation} IN (${items.join()})`;
  }

  private field(): Subject {
    const [start, end] = [this.at - this.token.length, this.at];
    const given = this.word("the name of a field");
    const name =
      this.known.find((other) => other === given) ??
      this.known.find((other) => other.toLowerCase() === given.toLowerCase());
    if (name === undefined && given.toLowerCase() !== "key")
      throw new TopostoreError("unknown-field", `there is no field "${given}" to filter by`, {
        hint: `The fields are: ${listSome(["key", ...this.known], 20)}.`,
      });
    if (name !== undefined) this.mentions.push({ name, start, end });
    const { type, indexed } = this.fields.find((field) => field.name === name) ?? {};
    const text = name === undefined ? "key" : `(properties ->> ${pg.escapeLiteral(name)})`;
    return { name: name ?? "key", text, type, indexed };
  }

  private value(kind: Comparison, field: string): string {
    if (/^null$/i.test(this.token)) throw this.expected("a value (write IS NULL to ask for none)");
    const given = this.token.replace(/^'(.*)'$/s, "$1");
    if (kind === "number" && !NUMBER.test(given)) throw this.expected(`a number for "${field}"`);
    if (kind === "boolean" && !/^(true|false)$/i.test(given)) throw this.expected(`true or false for "${field}"`);
    if (kind === "time" && timeValue(given).type === "text")
      throw this.expected(`a time such as '2024-02-29' or '2024-02-29 13:00+01' for "${field}"`);
    const word = this.word("a value");
    const literal = pg.escapeLiteral(kind === "boolean" ? word.toLowerCase() : word);
    return kind === "time" ? instantOf(`${literal}::text`) : literal;
  }

  /** One that is bare, or in either kind of quotes. */
  private word(what: string): string {
    if (/^($|[<>!=(),]|['"]$)/.test(this.token)) throw this.expected(what);
    const token = this.advance();
    return /^['"]/.test(token) ? token.slice(1, -1).replaceAll(token[0].repeat(2), token[0]) : token;
  }

  private accept(...words: string[]): string | undefined {
    const word = words.find((wanted) => wanted === this.token.toUpperCase());
    if (word) this.advance();
    return word;
  }

  private expect(word: string): string {
    if (this.accept(word)) return word;
    throw this.expected(word);
  }

  /** Returns the token that it leaves. */
  private advance(): string {
    const { token } = this;
    TOKEN.lastIndex = this.at;
    this.token = TOKEN.exec(this.text)?.[1] ?? "";
    this.at = TOKEN.lastIndex || this.text.length;
    return token;
  }

  private expected(what: string): TopostoreError {
    const found = this.token ? `${this.token.slice(0, 40)} at character ${this.at - this.token.length + 1}` : "its end";
    return invalidArgument(
      `the filter needs ${what}, but has ${found}`,
      `Write it as in SQL, with single quotes round text: name = 'Los Angeles' AND "area km2" > 100`,
    );
  }
}
