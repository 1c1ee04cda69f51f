/** What the application schema beside a file says: the types of its fields, and its compliance level. */

import type { InputFile } from "../../../files/input-file.js";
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
  /** By the name of a feature's element, and then of its property's. */
  fields: Map<string, Map<string, FieldRule>>;
  /** Whether its classes have only text and GML's geometry, so that none can hold other features. */
  isFlat: boolean;
  /** The declaration of DGIWG-113 clause 9, as far as it is there. */
  level: string | undefined;
  profileSchema: string | undefined;
  imports: string[];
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
    const parse = (text: InputFile): Element => new XmlFile(text).parse({ close: () => true });
    return readSchema(
      found.path,
      withUtf8(found, () => undefined, parse),
    );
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

function readSchema(path: string, root: Element): Schema {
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
    fields: new Map(classes.map(({ name, type }) => [name, rulesOf(type)])),
    isFlat: features.length > 0 && features.every(({ type }) => type && members(type).every(isSimple)),
    level: noted("ComplianceLevel"),
    profileSchema: noted("GMLProfileSchema"),
    imports: childrenNamed(root, "import").flatMap(({ attributes }) => attributes.namespace ?? []),
  };
}
