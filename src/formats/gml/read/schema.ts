/** What the application schema beside a file says: the types of its fields, and its compliance level. */

import { type InputFile, readBytes } from "../../../files/input-file.js";
import { withUtf8 } from "../../../files/text.js";
import { problem, TopostoreError } from "../../../problems/problem.js";
import type { Sink } from "../../source.js";
import { childNamed, childrenNamed, type Element, XmlFile } from "./xml.js";

const MAX_BYTES = 2 ** 24;

/** `any` is text, or JSON where an element says so. */
export type TextType = "text" | "integer" | "number" | "boolean" | "date" | "datetime" | "any";

export interface FieldRule {
  type: TextType;
  isList: boolean;
}

export interface Schema {
  path: string;
  /** In UTF-8. */
  text: Uint8Array;
  /** By the name of a feature's element, and then of its property's. */
  fields: Map<string, Map<string, FieldRule>>;
  /** Whether its classes have only text and GML's geometry, so that none can hold other features. */
  isFlat: boolean;
  /** The declaration of DGIWG-113 clause 9, as far as it is there. */
  level: string | undefined;
  profileSchema: string | undefined;
  imports: string[];
  /** The names that it takes from GML, as types or by reference. */
  gmlNames: Set<string>;
  /** For each class, the names of its properties, or undefined if other schemas may add to them. */
  properties: Map<string, Set<string> | undefined>;
  /** Whether it includes other files, which may declare more classes. */
  hasIncludes: boolean;
}

const BUILT_IN: [RegExp, TextType][] = [
  [/^(long|int|short|byte|\w*[iI]nteger|unsigned\w+)$/, "integer"],
  [/^(double|float|decimal)$/, "number"],
  [/^boolean$/, "boolean"],
  [/^date$/, "date"],
  [/^dateTime$/, "datetime"],
  [/^(string|token|normalizedString|anyURI|time|CodeType)$/, "text"],
  [/^TextOrJSON$/, "any"],
];

/** It is the file that `xsi:schemaLocation` names in the same folder, or else the one of the same name. */
export function findSchema(file: InputFile, root: Element, sink: Pick<Sink, "warn">): Schema | undefined {
  const names = (root.attributes.schemaLocation ?? "")
    .split(/\s+/)
    .filter((word) => /^(\.\/)?[^/\\:]+\.xsd$/i.test(word));
  const found = (names.length > 0 && file.neighbour?.(decoded(names[0].replace("./", "")))) || file.sibling(".xsd");
  if (!found) return undefined;
  try {
    if (found.size > MAX_BYTES) throw new TopostoreError("limit-exceeded", `${found.path} is larger than 16 MiB`);
    const read = (text: InputFile): Schema =>
      readSchema(found.path, readBytes(text), new XmlFile(text).parse({ close: () => true }));
    return withUtf8(found, () => undefined, read);
  } catch (error) {
    if (!(error instanceof TopostoreError)) throw error;
    const hint = "The types of the fields are taken from their values.";
    sink.warn(problem("files-ignored", `the schema was not used: ${error.message}`, { hint }));
    return undefined;
  } finally {
    found.close();
  }
}

function decoded(name: string): string {
  try {
    return decodeURIComponent(name);
  } catch {
    return name;
  }
}

const descendantsOf = ({ children }: Element): Element[] =>
  children.flatMap((child) => [child, ...descendantsOf(child)]);

function gmlNameIn({ scope }: Element, qualified: string | undefined): string | undefined {
  const resolved = qualified === undefined ? undefined : scope.resolve(qualified);
  return resolved?.isGml ? resolved.name : undefined;
}

/** Only a class that extends GML's feature directly has all of its properties in view. */
function propertiesOf(type: Element | undefined): Set<string> | undefined {
  const extension = type && childNamed(childNamed(type, "complexContent") ?? type, "extension");
  if (!extension || gmlNameIn(extension, extension.attributes.base) !== "AbstractFeatureType") return undefined;
  const particles = ({ children }: Element): Element[] =>
    children.flatMap((child) => (/^(sequence|choice|all)$/.test(child.name) ? particles(child) : child));
  const own = particles(extension).filter(({ name }) => /^(element|group|any)$/.test(name));
  const names = own.flatMap(({ attributes }) => attributes.name ?? []);
  return names.length === own.length ? new Set(names) : undefined;
}

function readSchema(path: string, text: Uint8Array, root: Element): Schema {
  const types = new Map(
    root.children.filter(({ name }) => name.endsWith("Type")).map((type) => [type.attributes.name, type]),
  );
  const local = (name = ""): string => name.slice(name.indexOf(":") + 1);
  const textType = (element: Element, depth: number): TextType | undefined => {
    const name = local(element.attributes.type ?? element.attributes.base);
    const builtIn = BUILT_IN.find(([pattern]) => pattern.test(name))?.[1];
    const inner =
      types.get(name) ??
      element.children.find((child) => /Type$|^(simpleContent|restriction|extension)$/.test(child.name));
    return builtIn ?? (inner && depth < 20 ? textType(inner, depth + 1) : undefined);
  };
  const members = ({ children }: Element): Element[] =>
    children.flatMap((child) => (child.name === "element" ? child : members(child)));
  const rulesOf = (type: Element | undefined): Map<string, FieldRule> =>
    new Map(
      (type ? members(type) : []).flatMap((member): [string, FieldRule][] => {
        const { name, maxOccurs = "1" } = member.attributes;
        const found = textType(member, 0);
        return name && found ? [[name, { type: found, isList: maxOccurs !== "1" }]] : [];
      }),
    );
  const notes = childrenNamed(root, "annotation").flatMap(({ children }) => children.flatMap((note) => note.children));
  const noted = (name: string): string | undefined => notes.find((note) => note.name === name)?.text.trim();
  const classes = childrenNamed(root, "element").map((element) => ({
    name: element.attributes.name ?? "",
    type: types.get(local(element.attributes.type)) ?? childNamed(element, "complexType"),
  }));
  const isSimple = (member: Element): boolean =>
    textType(member, 0) !== undefined ||
    /^gml:(multi)?(geometry|point|line|curve|polygon|surface)/i.test(
      member.attributes.type ?? member.attributes.ref ?? "",
    );
  const features = classes.filter(({ name }) => !name.endsWith("FeatureCollection"));
  return {
    path,
    text,
    fields: new Map(classes.map(({ name, type }) => [name, rulesOf(type)])),
    isFlat: features.length > 0 && features.every(({ type }) => type && members(type).every(isSimple)),
    level: noted("ComplianceLevel"),
    profileSchema: noted("GMLProfileSchema"),
    imports: childrenNamed(root, "import").flatMap(({ attributes }) => attributes.namespace ?? []),
    gmlNames: new Set(
      descendantsOf(root).flatMap((one) => gmlNameIn(one, one.attributes.type ?? one.attributes.ref) ?? []),
    ),
    properties: new Map(classes.map(({ name, type }) => [name, propertiesOf(type)])),
    hasIncludes: root.children.some(({ name }) => name === "include" || name === "redefine"),
  };
}
