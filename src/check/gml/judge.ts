/** Runs the tests of DGIWG-113 Annexes B and C on a GML file as it stands. */

import type { InputFile } from "../../files/input-file.js";
import { isCityGml } from "../../formats/citygml/detect.js";
import { LEVELS, type Level } from "../../formats/gml/levels.js";
import { GmlDocument, geometriesIn, type Inventory } from "../../formats/gml/read/document.js";
import type { Item } from "../../formats/gml/read/items.js";
import { checkFeatureLinks } from "../../formats/gml/read/links.js";
import { findSchema, type Schema } from "../../formats/gml/read/schema.js";
import { type Element, XmlFile } from "../../formats/gml/read/xml.js";
import type { CurveBook } from "../../geometry/curves/curve-book.js";
import { type Problem, problem, TopostoreError } from "../../problems/problem.js";
import { clauseOf, findProfile, type Profile } from "../../profiles/profiles.js";
import type { CheckOptions } from "../../requests/options/datasets.js";
import { Findings } from "./findings.js";
import { FileGeometry } from "./geometry-tests.js";
import { MarkupTests } from "./markup-tests.js";
import { DeclaredElements, testDeclaration, testElements } from "./schema-tests.js";
import { testSpace } from "./space-tests.js";
import { TopologyTests } from "./topology-tests.js";

export interface Verdict {
  features: number;
  findings: Problem[];
  warnings: Problem[];
}

/** What one pass over the file has gathered. */
interface Reading {
  document: GmlDocument;
  inventory: Inventory;
  /** The items that features have as their geometry. */
  used: Item[];
  features: number;
  warnings: Problem[];
}

export class GmlJudge {
  private readonly xml: XmlFile;
  private readonly schema: Schema | undefined;

  constructor(
    private readonly file: InputFile,
    private readonly options: CheckOptions,
    private readonly bookFor: (isGeographic: boolean) => CurveBook,
  ) {
    this.xml = new XmlFile(file);
    this.schema = findSchema(file, this.xml.root(), { warn: () => undefined });
  }

  /** Undefined if the file has no schema, or that declares nothing. */
  declaredLevel(): Level | undefined {
    const { schema } = this;
    const level = LEVELS.find(({ name }) => name === schema?.level);
    if (level || schema?.level === undefined) return level;
    const message = `${schema.path} declares "${schema.level}", which is not a level that is tested`;
    throw new TopostoreError("unknown-profile", message, { hint: "Name one of L1_2D to L6_3D with --level." });
  }

  async atLevel(level: Level): Promise<Verdict> {
    const { schema, options, file } = this;
    const markup = new MarkupTests(findProfile(`L${level.number}.${level.space}D.${level.space}d`));
    const declared = schema && options.schemas === undefined ? new DeclaredElements(schema) : undefined;
    const reading = this.read(level.space, markup, (feature) => declared?.see(feature));
    const findings = new Findings();
    for (const found of markup.findings) findings.adopt(1, found);
    this.testPrimitives(reading, level.number, level.space, findings);
    const annexB = [
      ...(schema ? testDeclaration(schema, level) : []),
      ...testElements(reading.inventory, schema, level),
    ];
    const invalid = declared?.findings ?? (await this.validate());
    const { features, warnings } = reading;
    if (!schema) {
      const message = `${file.path} has no schema beside it, so its declaration and its validity were not tested`;
      warnings.push(problem("schema-absent", message));
    } else if (declared) {
      const message = `${file.path} was not validated against ${schema.path}, but for the names of its features and their properties`;
      warnings.push(problem("not-validated", message, { hint: "Pass --schemas with a folder of GML's schemas." }));
    }
    return { features, findings: [...annexB, ...invalid, ...findings.list], warnings };
  }

  /** What the features' shapes do not show: the markup, and for a structured profile the primitives that the file states. */
  async atProfile(profile: Profile): Promise<{ findings: Problem[]; hasPrimitives: boolean }> {
    // CityGML has a reader of its own, and states no primitives.
    if (isCityGml(this.file)) return { findings: await this.validate(), hasPrimitives: false };
    const markup = new MarkupTests(profile);
    const declared = LEVELS.find(({ name }) => name === this.schema?.level);
    const space = declared?.space ?? (this.xml.hasSolids ? 3 : profile.space);
    const reading = this.read(space, markup);
    const stated = profile.storage === "free" ? 0 : Math.max(declared?.number ?? 0, levelShown(reading.inventory));
    const level = clauseOf(profile, "partition") ? stated : Math.min(stated, 5);
    const findings = new Findings();
    if (level >= 3) this.testPrimitives(reading, level, space, findings);
    return { findings: [...(await this.validate()), ...markup.findings, ...findings.list], hasPrimitives: level >= 3 };
  }

  /** Finds nothing without the option `schemas`. */
  async validate(): Promise<Problem[]> {
    const { file, schema, options } = this;
    if (options.schemas === undefined) return [];
    if (schema) return (await import("./validation.js")).validate(file, schema, options.schemas);
    throw new TopostoreError(
      "file-unreadable",
      `${file.path} has no readable schema beside it to be validated against`,
      {
        hint: "Put its application schema beside it, under the same name with .xsd, or leave --schemas out.",
      },
    );
  }

  private read(space: number, markup: MarkupTests, seeFeature?: (feature: Element) => void): Reading {
    const warnings: Problem[] = [];
    const warn = (warning: Problem): void => void warnings.push(warning);
    const sink = { warn, advance: () => undefined, isStrict: true, is3d: space === 3 };
    const inventory: Inventory = { items: [], members: new Set(), classes: new Map(), see: (one) => markup.see(one) };
    const document = new GmlDocument(this.xml, sink, this.options, inventory);
    const reading: Reading = { document, inventory, used: [], features: 0, warnings };
    document.read((feature) => {
      reading.features++;
      seeFeature?.(feature);
      checkFeatureLinks(feature, document, warn);
      for (const { item } of geometriesIn(feature)) if (item) reading.used.push(item);
    });
    return reading;
  }

  /** Annex C.3, up to a level. */
  private testPrimitives(
    { document, inventory, used }: Reading,
    level: number,
    space: number,
    findings: Findings,
  ): void {
    const { repeated } = document.registry;
    if (repeated) {
      const message = `${this.xml.describe(repeated)}: the id stands twice`;
      findings.adopt(1, problem("duplicate-id", message, { subjects: [String(repeated.id)] }));
    }
    const systems = new Map(inventory.items.flatMap((item) => (item.system ? [[item.system.key, item] as const] : [])));
    const [first, other] = systems.values();
    const book = this.bookFor(!!first?.system?.isGeographic);
    if (other)
      findings.add(1, "crs-mismatch", [other, first], `is in another system than the geometry at line ${first.line}`);
    else if (space === 3) {
      testSpace(document, inventory, level, { book, planarity: this.options.planarity }, findings);
    } else if (!this.xml.hasSolids) {
      const geometry = new FileGeometry(document, inventory, book, findings);
      geometry.judge(level);
      if (level >= 5) new TopologyTests(inventory.items, used, geometry, findings).run(level, findings.isPlane);
    }
  }
}

/** The level that a file's own elements lay claim to. */
function levelShown({ classes, items }: Inventory): number {
  if (items.some(({ incidence }) => incidence?.isUniversal)) return 6;
  if (["Node", "Edge", "Face", "TopoSolid"].some((name) => classes.has(name))) return 5;
  return classes.has("GeometricComplex") ? 4 : 0;
}
