/** Streams XML as elements. It opens nothing but the file that it is given. */
import { StringDecoder } from "node:string_decoder";
import { SaxesParser } from "saxes";
import { chunksOf, type InputFile } from "../../../files/input-file.js";
import type { Code } from "../../../problems/codes.js";
import { TopostoreError } from "../../../problems/problem.js";
import { declareEntities } from "./entities.js";
import type { Item } from "./items.js";
import { type LinkTargets, lineOfBareAmpersand, prescan } from "./prescan.js";

const MAX_DEPTH = 200;
const CHUNK = 2 ** 16;

export interface Element {
  /** Without its prefix, as are the names of its attributes. */
  name: string;
  isGml: boolean;
  attributes: Record<string, string | undefined>;
  text: string;
  line: number;
  parent: Element | undefined;
  /** Those that the handler has kept. */
  children: Element[];
  /** The geometry or topology that it is, or that it links to. */
  item: Item | undefined;
  scope: Scope;
}

export interface Handler {
  open?(element: Element): void;
  /** Returns whether its parent is to keep it. */
  close(element: Element): boolean;
  advance?(bytes: number): void;
}

export interface Place {
  line: number;
  /** Its own `gml:id`, or that of the nearest element round it. */
  id: string | undefined;
}

export function placeOf(element: Element): Place {
  let owner: Element | undefined = element;
  while (owner && owner.attributes.id === undefined) owner = owner.parent;
  return { line: element.line, id: owner?.attributes.id };
}

export const childrenNamed = ({ children }: Element, name: string): Element[] =>
  children.filter((child) => child.name === name);

export const childNamed = ({ children }: Element, name: string): Element | undefined =>
  children.find((child) => child.name === name);

/** The namespaces that are declared at some place. A prefix that is not declared stands for itself. */
class Scope {
  private readonly names = new Map<string, { name: string; isGml: boolean }>();

  constructor(readonly spaces: ReadonlyMap<string, string>) {}

  resolve(qualified: string): { name: string; isGml: boolean } {
    let known = this.names.get(qualified);
    if (known) return known;
    const colon = qualified.indexOf(":");
    const prefix = qualified.slice(0, Math.max(0, colon));
    const isGml = /^(https?:\/\/www\.opengis\.net\/)?gml(\/3\.[\d.]+(\/\w+)?)?$/.test(
      this.spaces.get(prefix) ?? prefix,
    );
    known = { name: detached(qualified.slice(colon + 1)), isGml };
    this.names.set(qualified, known);
    return known;
  }
}

/** V8 keeps a whole chunk of the file alive for any longer string that was cut from it. */
export const detached = (text: string): string => (text.length < 13 ? text : Buffer.from(text).toString());

/** It inherits no member, and unlike `Object.create(null)` it is not a hash table. */
class Attributes {
  [name: string]: string | undefined;
}
Object.setPrototypeOf(Attributes.prototype, null);
Reflect.deleteProperty(Attributes.prototype, "constructor");

const NO_ATTRIBUTES: Element["attributes"] = new Attributes();

export class XmlFile {
  readonly hasLinks: boolean;
  readonly targets: LinkTargets;
  readonly hasSolids: boolean;
  readonly hasAxisLabels: boolean;

  /** The file is in UTF-8 by now, whatever it declares. */
  constructor(readonly file: InputFile) {
    const { hasSolids, hasAxisLabels, targets } = prescan(file);
    this.hasSolids = hasSolids;
    this.hasAxisLabels = hasAxisLabels;
    this.targets = targets;
    this.hasLinks = !targets.isEmpty;
  }

  describe({ line, id }: Place): string {
    return `${this.file.path}, line ${line}${id === undefined ? "" : `, gml:id "${id.slice(0, 100)}"`}`;
  }

  fault(
    place: Place,
    message: string,
    hint = "Correct the file there.",
    code: Code = "file-malformed",
  ): TopostoreError {
    return new TopostoreError(code, `${this.describe(place)}: ${message}`, { hint });
  }

  /** The root's start tag alone. */
  root(): Element {
    return this.parse({ close: () => false }, true);
  }

  /** Returns the root. */
  parse(handler: Handler, stopsAtRoot = false): Element {
    const parser = new SaxesParser();
    const outermost = new Scope(new Map());
    let [current, root]: (Element | undefined)[] = [];
    let [depth, skipped, line, hasClosed] = [0, 0, 0, false];
    const here = (): Place => ({ id: current && placeOf(current).id, line: parser.line + skipped });
    const addText = (text: string): void => {
      // The white space between members, which may be millions, is not gathered.
      if (current && (!hasClosed || (text !== "\n" && /\S/.test(text)))) current.text += text;
    };
    parser.on("error", ({ message }) => {
      const reason = message.replace(/^\d+:\d+: |\.$/g, "");
      const isCut = /^unclosed|^unexpected end/.test(reason);
      const bare = isCut || reason.includes("entity") ? lineOfBareAmpersand(this.file) : undefined;
      if (bare)
        throw this.fault(
          { ...here(), line: bare },
          'the XML is malformed: an "&" starts no entity',
          'Write it as "&amp;".',
        );
      const hint = isCut ? "The file is incomplete. Copy, download or export it again." : undefined;
      throw this.fault(here(), `the XML is ${isCut ? "cut short" : "malformed"}: ${reason}`, hint);
    });
    parser.on("doctype", (text) => declareEntities(text, parser.ENTITIES, (...what) => this.fault(here(), ...what)));
    parser.on("text", addText);
    parser.on("cdata", addText);
    parser.on("opentagstart", () => {
      // The parser has read one character past the name.
      line = parser.line + skipped - Number(parser.column === 0);
    });
    parser.on("opentag", (tag) => {
      if (++depth > MAX_DEPTH)
        throw this.fault(here(), `elements are nested more than ${MAX_DEPTH} deep`, "Flatten them.", "limit-exceeded");
      current = toElement(tag.name, tag.attributes, current, current?.scope ?? outermost, line);
      root ??= current;
      hasClosed = false;
      handler.open?.(current);
    });
    parser.on("closetag", () => {
      const element = current as Element;
      current = element.parent;
      depth--;
      hasClosed = true;
      if (handler.close(element)) current?.children.push(element);
    });
    const decoder = new StringDecoder();
    let isFirst = true;
    for (const chunk of chunksOf(this.file, 0, this.file.size, CHUNK)) {
      const text = decoder.write(chunk);
      const margin = isFirst ? text.length - text.trimStart().length : 0;
      if (isFirst) skipped = text.slice(0, margin).split("\n").length - 1;
      isFirst = false;
      parser.write(text.slice(margin));
      if (root && stopsAtRoot) return root;
      handler.advance?.(chunk.length);
    }
    parser.write(decoder.end()).close();
    return root as Element;
  }
}

function toElement(
  qualified: string,
  given: Record<string, string>,
  parent: Element | undefined,
  outer: Scope,
  line: number,
): Element {
  let attributes = NO_ATTRIBUTES;
  let spaces: Map<string, string> | undefined;
  for (const name in given) {
    if (name.startsWith("xmlns")) {
      if (outer.spaces.get(name.slice(6)) === given[name]) continue;
      spaces ??= new Map(outer.spaces);
      spaces.set(name.slice(6), given[name]);
      continue;
    }
    if (attributes === NO_ATTRIBUTES) attributes = new Attributes();
    const local = outer.resolve(name).name;
    if (name === "gml:id" || attributes[local] === undefined) attributes[local] = given[name];
  }
  const scope = spaces ? new Scope(spaces) : outer;
  const { name, isGml } = scope.resolve(qualified);
  return { name, isGml, attributes, text: "", line, parent, children: [], item: undefined, scope };
}
