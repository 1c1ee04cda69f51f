/** What DGIWG's and S-100's GML have in common: a dataset of features, and an application schema beside it. */
import { writeFileSync } from "node:fs";
import { stemOf } from "../../../files/input-file.js";
import type { Chunks } from "../../../files/output-file.js";
import { problem } from "../../../problems/problem.js";
import { escapeMarkup } from "../../../values/markup.js";
import { type Output, type OutputFeature, rangeWithLayers } from "../../target.js";
import type { Annotation } from "../annotations.js";
import { OWN_SPACE, SPACES, toName } from "../names.js";
import { nameOfSystem } from "../systems.js";
import { LayerWriter, type Written } from "./features.js";
import { each } from "./geometry.js";

const AT_ONCE = 200;

const PLAIN_TYPES = new Map([
  ["gml:CurvePropertyType", "LineString"],
  ["gml:SurfacePropertyType", "Polygon"],
  ["gml:MultiCurvePropertyType", "MultiLineString"],
  ["gml:MultiSurfacePropertyType", "MultiPolygon"],
]);

export interface Dialect {
  spaces: (keyof typeof SPACES)[];
  /** What stands before the features, an element at a time. */
  head: Iterable<string>;
  /** Whether the features' own shapes are wanted. Features are counted from 0, through all layers. */
  withShapes: boolean;
  geometry(property: string, feature: OutputFeature, number: number): Written;
  schema: {
    /** Annotations, imports and types. */
    head: string;
    datasetBase: string;
    /** The elements of the head that the base lacks. */
    datasetElements: string;
    featureBase: string;
    /** The attributes that a feature may have. */
    annotations: Annotation[];
    /** For the geometry property of a layer, by the names of the elements that it has held, and the first letters of its links. */
    geometryType(held: Set<string>): string;
  };
}

const spaceOf = ({ dataset }: Output): string => OWN_SPACE + dataset.name;

const prefixes = (output: Output, names: (keyof typeof SPACES)[]): string =>
  `${each(names, (name) => `\n  xmlns:${name}="${SPACES[name]}"`)}\n  xmlns:app="${spaceOf(output)}"`;

export async function* writeDocument(output: Output, dialect: Dialect): Chunks {
  const schemaPath = output.sidecar(".xsd");
  warnOfLosses(output, schemaPath);
  const location = escapeMarkup(`${spaceOf(output)} ${encodeURIComponent(stemOf(output.path ?? ""))}.xsd`);
  yield `<?xml version="1.0" encoding="UTF-8"?>
<app:Dataset${prefixes(output, ["gml", "xlink", "xsi", ...dialect.spaces])}${schemaPath ? `\n  xsi:schemaLocation="${location}"` : ""}
  gml:id="${rangeWithLayers(output) ?? `${toName(output.dataset.name)}-dataset`}">\n`;
  let lines: string[] = [];
  for (const line of dialect.head) {
    if (lines.push(line, "\n") < 2 * AT_ONCE) continue;
    yield lines.join("");
    lines = [];
  }
  yield lines.join("");
  const declarations: string[] = [];
  let count = 0;
  for (const layer of output.layers) {
    const writer = new LayerWriter(layer);
    const held = new Set<string>();
    let [isRepeated, hasCurves] = [false, false];
    const member = (feature: OutputFeature): string => {
      const written = dialect.geometry(writer.geometry, feature, count++);
      const { properties } = written;
      if (properties) held.add(/^<[^>]*?(?:"(#\w)\d+"\/>|>(?:<([\w:]+))?)/.exec(properties)?.slice(1).join("") ?? "");
      hasCurves ||= !dialect.withShapes || feature.shape?.sections !== undefined;
      isRepeated ||= properties.includes(`<${writer.geometry}`, 1);
      return `<app:featureMember>${writer.feature(feature, written)}</app:featureMember>\n`;
    };
    for await (const batch of layer.features(dialect.withShapes)) yield each(batch, member);
    const type = dialect.schema.geometryType(isRepeated ? new Set() : held);
    // GDAL takes a layer's system, and that it has no curves, from such comments.
    const plain = hasCurves ? undefined : PLAIN_TYPES.get(type);
    const system = nameOfSystem(output.crs.label);
    const notes = (plain ? `<!-- restricted to ${plain} -->` : "") + (system ? `<!-- srsName="${system}" -->` : "");
    declarations.push(writer.declaration(dialect.schema, type, isRepeated, notes));
  }
  yield "</app:Dataset>\n";
  if (schemaPath) writeFileSync(schemaPath, schemaText(output, dialect, declarations));
}

function warnOfLosses({ warn, crs }: Output, schemaPath: string | undefined): void {
  if (!schemaPath)
    warn(
      problem("format-limit", "there is no place for the application schema, which has the types and the level", {
        hint: "Export to a file that is not compressed, and it is written beside that.",
      }),
    );
  if (crs.srid !== 0 && !nameOfSystem(crs.label))
    warn(
      problem("format-limit", `GML names a system by its code, and ${crs.name} has none`, {
        hint: "Transform it with --srid, or import it with --source-srid.",
      }),
    );
}

function schemaText(output: Output, { spaces, schema }: Dialect, declarations: string[]): string {
  return `<?xml version="1.0" encoding="UTF-8"?>
<xsd:schema${prefixes(output, ["xsd", "gml", ...spaces])}
  targetNamespace="${spaceOf(output)}" elementFormDefault="qualified">
${schema.head}
  <xsd:element name="Dataset" type="app:Dataset" substitutionGroup="gml:AbstractFeature"/>
  <xsd:complexType name="Dataset">
    <xsd:complexContent>
      <xsd:extension base="${schema.datasetBase}">
        <xsd:sequence>${schema.datasetElements}
          <xsd:element name="featureMember" minOccurs="0" maxOccurs="unbounded">
            <xsd:complexType>
              <xsd:complexContent>
                <xsd:extension base="gml:AbstractFeatureMemberType">
                  <xsd:sequence><xsd:element ref="gml:AbstractFeature"/></xsd:sequence>
                </xsd:extension>
              </xsd:complexContent>
            </xsd:complexType>
          </xsd:element>
        </xsd:sequence>
      </xsd:extension>
    </xsd:complexContent>
  </xsd:complexType>
  <xsd:complexType name="TextOrJSON">
    <xsd:simpleContent>
      <xsd:extension base="xsd:string"><xsd:attribute name="json" type="xsd:boolean"/></xsd:extension>
    </xsd:simpleContent>
  </xsd:complexType>
${declarations.join("")}</xsd:schema>
`;
}

/** The type of a property that holds one of some elements, or may be a link in their place. */
export const choiceType = (
  name: string,
  elements: string[],
  mayLink = false,
): string => `  <xsd:complexType name="${name}">
    <xsd:choice${mayLink ? ' minOccurs="0"' : ""}>${each(elements, (element) => `\n      <xsd:element ref="${element}"/>`)}
    </xsd:choice>${mayLink ? '\n    <xsd:attributeGroup ref="gml:AssociationAttributeGroup"/>' : ""}
  </xsd:complexType>`;
