/**
 * A pull parser for JSON, on a window of a file in UTF-8.
 *
 * `JSON.parse` will not do: it rounds 64-bit integers, turns 1.0 into 1, moves keys such as "2020" to the front,
 * and needs the whole text at once. This one also knows its line, and reads the NaN that Python and R write.
 */

import { type InputFile, truncated } from "../../files/input-file.js";
import { TopostoreError } from "../../problems/problem.js";

const MAX_DEPTH = 100;
const MAX_STRING_BYTES = 64 * 2 ** 20;
/** Every token but a string is shorter than this. */
const LOOKAHEAD = 1024;
const WINDOW = 2 ** 20;

export const END = -1;
export const QUOTE = 0x22;
export const OPEN_ARRAY = 0x5b;
const CLOSE_ARRAY = 0x5d;
export const OPEN_OBJECT = 0x7b;
const CLOSE_OBJECT = 0x7d;
const COMMA = 0x2c;
const COLON = 0x3a;
const BACKSLASH = 0x5c;
const MINUS = 0x2d;
const POINT = 0x2e;
const ZERO = 0x30;
const NEWLINE = 0x0a;
const RECORD_SEPARATOR = 0x1e;

const NUMBER = /^-?(0|[1-9]\d*)(\.\d+)?([eE][+-]?\d{1,4})?$/;
const WORDS = new Set(["true", "false", "null", "NaN", "Infinity", "-Infinity"]);
const POWERS_OF_TEN = Array.from({ length: 16 }, (_, n) => Number(`1e${n}`));
const IN_WORD = Uint8Array.from({ length: 256 }, (_, c) => Number(/[\w.+-]/.test(String.fromCharCode(c))));

export class JsonCursor {
  line = 1;
  private window: Buffer;
  private at = 0;
  private end = 0;
  /** Where the window starts in the file, and where the current line does. */
  private offset = 0;
  private lineStart = 0;
  private depth = 0;

  constructor(
    readonly file: InputFile,
    /** Hears that so many more bytes were read. */
    private readonly advance?: (bytes: number) => void,
  ) {
    this.window = Buffer.allocUnsafe(Math.min(file.size, WINDOW) + 1);
    this.refill();
    if (this.window.toString("latin1", 0, 3) === "\xef\xbb\xbf") this.at = 3;
  }

  /** The first byte of the next token, or END. */
  peek(): number {
    for (; ; this.at++) {
      if (this.end - this.at < LOOKAHEAD && !this.refill() && this.at === this.end) return END;
      const c = this.window[this.at];
      if (c > 0x20) return c;
      if (c === NEWLINE) {
        this.line++;
        this.lineStart = this.offset + this.at + 1;
      } else if (c !== 0x20 && c !== 0x09 && c !== 0x0d && (c !== RECORD_SEPARATOR || this.depth > 0)) return c;
    }
  }

  /** Steps into an array. Returns whether it has an item; if not, it is already left again. */
  openArray(): boolean {
    return this.open(OPEN_ARRAY, CLOSE_ARRAY, "an array");
  }

  /** After an item, returns whether another follows; if not, leaves the array. */
  nextItem(): boolean {
    return this.next(CLOSE_ARRAY, '"," or "]"');
  }

  /** Calls `item` with the cursor before each item of an array. */
  array(item: () => void): void {
    for (let more = this.openArray(); more; more = this.nextItem()) item();
  }

  /** Steps into an object, and returns the name of its first member if it has one. */
  firstMember(): string | undefined {
    return this.open(OPEN_OBJECT, CLOSE_OBJECT, "an object") ? this.memberName() : undefined;
  }

  /** After a value, returns the name of the next member, or leaves the object. */
  nextMember(): string | undefined {
    return this.next(CLOSE_OBJECT, '"," or "}"') ? this.memberName() : undefined;
  }

  /** Calls `member` with the cursor before each value of an object. */
  object(member: (name: string) => void): void {
    for (let name = this.firstMember(); name !== undefined; name = this.nextMember()) member(name);
  }

  string(): string {
    if (this.peek() !== QUOTE) throw this.expected("a string in double quotes");
    let length = 1;
    let bits = 0;
    let escaped = false;
    for (; ; length++) {
      while (this.at + length >= this.end) if (!this.refill()) throw this.cutShort();
      const c = this.window[this.at + length];
      if (c === QUOTE) break;
      if (c < 0x20) throw this.error("a string holds a raw line break or control character, or is never closed");
      bits |= c;
      escaped ||= c === BACKSLASH;
      if (c === BACKSLASH) length++;
    }
    const from = this.at + 1;
    const to = this.at + length;
    const text = this.window.toString(bits < 0x80 ? "latin1" : "utf8", from, to);
    const value = escaped ? this.unescape(text) : text;
    this.at = to + 1;
    return value;
  }

  /** A number, `true`, `false`, `null`, `NaN` or an infinity, as it is written. */
  word(): string {
    this.peek();
    let to = this.at;
    while (to < this.end && IN_WORD[this.window[to]]) to++;
    const word = this.window.toString("latin1", this.at, to);
    if (word.length >= LOOKAHEAD || !(NUMBER.test(word) || WORDS.has(word))) {
      throw this.offset + to === this.file.size ? this.cutShort() : this.expected("a value");
    }
    this.at = to;
    return word;
  }

  /** A number, or NaN for `null`. */
  number(): number {
    const first = this.peek();
    const { window } = this;
    const from = first === MINUS ? this.at + 1 : this.at;
    let to = from;
    let point = -1;
    let digits = 0;
    for (let c = window[to]; (c >= ZERO && c <= ZERO + 9) || (c === POINT && point < 0); c = window[++to]) {
      if (c === POINT) point = to;
      else digits = digits * 10 + (c - ZERO);
    }
    if (
      to === from ||
      to - from > 16 ||
      digits >= 2 ** 53 ||
      IN_WORD[window[to]] ||
      point === from ||
      point === to - 1
    ) {
      return this.longNumber();
    }
    this.at = to;
    // Both operands are exact, so the one division rounds correctly.
    const size = point < 0 ? digits : digits / POWERS_OF_TEN[to - point - 1];
    return first === MINUS ? -size : size;
  }

  /** Steps over `null`, if that is next. */
  skipNull(): boolean {
    if (this.peek() !== 0x6e) return false;
    return this.word() === "null";
  }

  skip(): void {
    const c = this.peek();
    if (c === OPEN_OBJECT) this.object(() => this.skip());
    else if (c === OPEN_ARRAY) this.array(() => this.skip());
    else if (c === QUOTE) this.string();
    else this.word();
  }

  expected(what: string): TopostoreError {
    if (this.peek() === END) return this.cutShort();
    const found = this.window.toString("utf8", this.at, Math.min(this.end, this.at + 20)).split(/[\r\n]/)[0];
    return this.error(`expected ${what}, but found ${found}`);
  }

  error(message: string, hint = "Correct it there."): TopostoreError {
    return new TopostoreError("file-malformed", `${this.place()}: ${message}`, { hint });
  }

  private memberName(): string {
    const name = this.string();
    if (this.peek() !== COLON) throw this.expected('":"');
    this.at++;
    return name;
  }

  private longNumber(): number {
    const first = this.peek();
    if (first === QUOTE) {
      // Some exports put every number in quotes.
      const text = this.string();
      if (NUMBER.test(text)) return Number(text);
      throw this.error(`expected a number, but found ${JSON.stringify(text.slice(0, 20))}`);
    }
    if (first === 0x74 || first === 0x66 || !IN_WORD[first]) throw this.expected("a number");
    return Number(this.word());
  }

  private place(): string {
    return `${this.file.path}, line ${this.line}, column ${this.offset + this.at - this.lineStart + 1}`;
  }

  private cutShort(): TopostoreError {
    return truncated(this.file.path, `it ends on line ${this.line}, in the middle of its JSON`);
  }

  tooMuch(what: string): TopostoreError {
    return new TopostoreError("limit-exceeded", `${this.place()}: ${what}`, {
      hint: "Simplify that value, or take it out.",
    });
  }

  private open(opening: number, closing: number, what: string): boolean {
    if (this.peek() !== opening) throw this.expected(what);
    if (++this.depth > MAX_DEPTH) throw this.tooMuch(`values are nested more than ${MAX_DEPTH} deep`);
    this.at++;
    return this.peek() !== closing || this.next(closing, what);
  }

  private next(closing: number, what: string): boolean {
    const c = this.peek();
    if (c !== COMMA && c !== closing) throw this.expected(what);
    this.at++;
    if (c === closing) this.depth--;
    return c === COMMA;
  }

  private unescape(text: string): string {
    try {
      return JSON.parse(`"${text}"`);
    } catch {
      throw this.error("a string has a backslash that starts no escape", "Write a backslash as \\\\.");
    }
  }

  /** Keeps what is unread and reads on. Returns false at the end of the file. */
  private refill(): boolean {
    if (this.offset + this.end >= this.file.size) return false;
    const kept = this.end - this.at;
    if (kept > MAX_STRING_BYTES) throw this.tooMuch(`a string is longer than ${MAX_STRING_BYTES / 2 ** 20} MiB`);
    const window = 2 * kept > this.window.length ? Buffer.allocUnsafe(2 * kept) : this.window;
    this.window.copy(window, 0, this.at, this.end);
    this.offset += this.at;
    const count = this.file.read(window.subarray(kept, -1), this.offset + kept);
    if (count === 0) throw this.cutShort();
    this.window = window;
    this.at = 0;
    this.end = kept + count;
    // A number at the very end must not run on into old bytes.
    window[this.end] = 0;
    this.advance?.(count);
    return true;
  }
}
