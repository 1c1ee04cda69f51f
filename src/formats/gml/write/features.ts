/** Writes the features of a layer, and then its part of the application schema. */

import type { ShapeType } from "../../../geometry/shape.js";
import { escapeMarkup } from "../../../values/markup.js";
import { storableText } from "../../../values/storable-text.js";
import type { FieldType, Property } from "../../../values/values.js";
import { plainText } from "../../../values/values.js";
import { spareName } from "../../columns.js";
import { keyJson, type OutputFeature, type OutputLayer } from "../../target.js";
import type { Annotation } from "../annotations.js";
import { toName, toNamePart } from "../names.js";
import { each } from "./geometry.js";

const XSD_TYPES: Partial<Record<FieldType, string>> = {
  boolean: "xsd:boolean",
  integer: "xsd:long",
  number: "xsd:double",
  decimal: "xsd:double",
  date: "xsd:date",
  datetime: "xsd:dateTime",
};

const DATE_TIME = /^"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(\.\d+)?(Z|[+-](0\d|1[0-3]):\d\d)?"$/;
/** What XML cannot hold, not even as a reference. */
const UNWRITABLE = /[^\P{Cc}\t\n\r]|[\uFFFE\uFFFF]|\p{Cs}/u;

/** What a feature's geometry becomes. */
export interface Written {
  /** Its property elements. */
  properties: string;
  /** Its type, if a reader would take it for another. */
  type?: ShapeType;
  annotations?: Partial<Record<Annotation, string>>;
}

interface Field {
  name: string;
  type: FieldType;
  position: number;
  /** Whether some value was written as JSON, or is not of the field's type. */
  needsJson: boolean;
}

export class LayerWriter {
  readonly name: string;
  /** The element that holds the geometry. */
  readonly geometry: string;
  private readonly fields: Map<string, Field>;

  constructor(readonly layer: OutputLayer) {
    this.name = toName(layer.name);
    this.geometry = `app:${spareName(layer, "geometry")}`;
    this.fields = new Map(
      layer.fields.map(({ name, type }, position) => [name, { name: toName(name), type, position, needsJson: false }]),
    );
  }

  /** A key that is text and looks like a number has its first character escaped. */
  feature({ key, properties }: OutputFeature, geometry: Written): string {
    const isText = keyJson(this.layer, key) !== key && /^-?\d+(\.\d+)?$/.test(key);
    const id = `${this.name}.${isText ? toName(key) : toNamePart(key)}`;
    const cells: string[] = [];
    for (const property of properties) {
      const field = this.fields.get(property.name) ?? this.fields.get(storableText(property.name));
      if (field) cells[field.position] = this.value(field, property);
    }
    const type = geometry.type ? ` geometryType="${geometry.type}"` : "";
    const notes = each(Object.entries(geometry.annotations ?? {}), ([name, text]) =>
      text ? ` ${name}="${text}"` : "",
    );
    return `<app:${this.name} gml:id="${id}"${type}${notes}>${geometry.properties}${cells.join("")}</app:${this.name}>`;
  }

  /** Requires: the features have been written. `geometry` is the type of their geometry property, and `notes` follow it. */
  declaration(
    { featureBase: base, annotations }: { featureBase: string; annotations: Annotation[] },
    geometry: string,
    isRepeated: boolean,
    notes: string,
  ): string {
    const fields = each([...this.fields.values()], ({ name, type, needsJson }) => {
      const declared = needsJson ? "app:TextOrJSON" : (XSD_TYPES[type] ?? "xsd:string");
      return `\n          <xsd:element name="${name}" type="${declared}" minOccurs="0" nillable="true"/>`;
    });
    return `  <xsd:element name="${this.name}" type="app:${this.name}Type" substitutionGroup="gml:AbstractFeature"/>
  <xsd:complexType name="${this.name}Type">
    <xsd:complexContent>
      <xsd:extension base="${base}">
        <xsd:sequence>
          <xsd:element name="${this.geometry.slice(4)}" type="${geometry}" minOccurs="0"${isRepeated ? ' maxOccurs="unbounded"' : ""}/>${notes}${fields}
        </xsd:sequence>
        ${each(["geometryType", ...annotations], (name) => `<xsd:attribute name="${name}" type="xsd:string"/>`)}
      </xsd:extension>
    </xsd:complexContent>
  </xsd:complexType>
`;
  }

  private value(field: Field, property: Property): string {
    const { type, json } = property;
    const name = `app:${field.name}`;
    if (type === "null") return `<${name} xsi:nil="true"/>`;
    const text = plainText(property);
    const isTyped = field.type in XSD_TYPES && (field.type !== "datetime" || DATE_TIME.test(json));
    if (isTyped || (json[0] === '"' && !UNWRITABLE.test(text))) {
      field.needsJson ||= !isTyped && field.type in XSD_TYPES;
      return `<${name}>${isTyped ? text : escapeMarkup(text)}</${name}>`;
    }
    field.needsJson = true;
    const safe = json.replace(
      /[\p{Cc}\uFFFE\uFFFF]|\p{Cs}/gu,
      (c) => `\\u${c.charCodeAt(0).toString(16).padStart(4, "0")}`,
    );
    return `<${name} json="true">${escapeMarkup(safe)}</${name}>`;
  }
}

/** The type to state, unless it is the one that a reader gives to so many parts. */
export function oddType(shape: { type: ShapeType }, count: number): ShapeType | undefined {
  return count === 0 || shape.type === "GeometryCollection" || (count === 1 && shape.type.startsWith("Multi"))
    ? shape.type
    : undefined;
}
