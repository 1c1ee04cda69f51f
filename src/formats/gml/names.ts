/** The namespaces, and any text as an XML name. */

export const SPACES = {
  gml: "http://www.opengis.net/gml/3.2",
  xlink: "http://www.w3.org/1999/xlink",
  xsi: "http://www.w3.org/2001/XMLSchema-instance",
  xsd: "http://www.w3.org/2001/XMLSchema",
  gmlsp: "http://www.dgiwg.org/gml/3.2/profiles/spatial/1.0/",
  S100: "http://www.iho.int/s100gml/5.0",
};

/** The namespace of an export is this and its dataset's name. */
export const OWN_SPACE = "urn:topostore:";

/** Those of XML 1.0's fourth edition too, which validators still go by. */
const LETTERS = "A-Za-z_À-ÖØ-öø-ıΑ-ΡΣ-ώА-яぁ-ゔァ-ヺ一-龥가-힣";
const UNFIT = new RegExp(`_(?=x)|[^${LETTERS}0-9.-]`, "gu");

const escaped = (character: string): string =>
  `_x${(character.codePointAt(0) ?? 0).toString(16).toUpperCase().padStart(4, "0")}_`;

/** For the rest of a name. As in SQL/XML, a character that has no place there becomes _xHHHH_. */
export const toNamePart = (text: string): string =>
  text.replace(UNFIT, (character, at) =>
    character === "_" && !/^_x[\dA-F]*(?![g-zG-Z])/.test(text.slice(at, at + 9)) ? character : escaped(character),
  );

/** For a whole name, or to keep digits from being read as a number. */
export const toName = (text: string): string => toNamePart(text).replace(/^[\d.-]/, escaped) || "_x_";

export const fromName = (name: string): string =>
  name === "_x_"
    ? ""
    : name.replace(/_x((?:10|[\dA-F])?[\dA-F]{4})_/g, (_, digits) => String.fromCodePoint(Number.parseInt(digits, 16)));
