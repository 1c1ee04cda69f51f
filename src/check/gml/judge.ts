/** Runs the tests of DGIWG-113 Annexes B and C on a GML file as it stands. */

import type { InputFile } from "../../files/input-file.js";
import { LEVELS, type Level } from "../../formats/gml/levels.js";
import { GmlDocument, geometriesIn, type Inventory } from "../../formats/gml/read/document.js";
import type { Item } from "../../formats/gml/read/items.js";
import { checkFeatureLinks } from "../../formats/gml/read/links.js";
import { findSchema } from "../../formats/gml/read/schema.js";
import { XmlFile } from "../../formats/gml/read/xml.js";
import type { ReadOptions } from "../../formats/source.js";
import { LOCAL } from "../../geometry/crs/system.js";
import type { CurveBook } from "../../geometry/curves/curve-book.js";
import { type Problem, problem, TopostoreError } from "../../problems/problem.js";
import { newSettings, tolerancesOf } from "../../profiles/settings.js";
import { Findings } from "./findings.js";
import { FileGeometry } from "./geometry-tests.js";
import { testDeclaration, testElements } from "./schema-tests.js";
import { testSpace } from "./space-tests.js";
import { TopologyTests } from "./topology-tests.js";

export interface Verdict {
  level: Level;
  features: number;
  findings: Problem[];
  warnings: Problem[];
}

/** Only a warning if no level is given, and the file's schema declares none. */
export function judgeGml(
  file: InputFile,
  given: Level | undefined,
  options: ReadOptions & { planarity?: number },
  bookFor: (isGeographic: boolean) => CurveBook,
): Verdict | Problem {
  const warnings: Problem[] = [];
  const sink = { warn: (warning: Problem) => void warnings.push(warning), advance: () => undefined, isStrict: true };
  const xml = new XmlFile(file);
  const schema = findSchema(file, xml.root(), { warn: () => undefined });
  const level = given ?? LEVELS.find(({ name }) => name === schema?.level);
  if (!level && schema?.level === undefined) {
    const message = `no schema beside ${file.path} declares a compliance level, so only its features were judged`;
    return problem("schema-absent", message, { hint: "For the tests of DGIWG-113, pass --level." });
  }
  if (!level)
    throw new TopostoreError(
      "unknown-profile",
      `${schema?.path} declares "${schema?.level}", which is not a level that is tested`,
      {
        hint: "Name one of L1_2D to L6_3D with --level.",
      },
    );
  const inventory: Inventory = { items: [], members: new Set(), classes: new Map() };
  const document = new GmlDocument(xml, { ...sink, is3d: level.space === 3 }, options, inventory);
  const used: Item[] = [];
  let features = 0;
  document.read((feature) => {
    features++;
    checkFeatureLinks(feature, document, sink.warn);
    for (const { item } of geometriesIn(feature)) if (item) used.push(item);
  });
  if (!schema)
    warnings.push(problem("schema-absent", `${file.path} has no schema beside it, so its declaration was not tested`));
  const findings = new Findings();
  const { repeated } = document.registry;
  if (repeated)
    findings.adopt(
      1,
      problem("duplicate-id", `${xml.describe(repeated)}: the id stands twice`, { subjects: [String(repeated.id)] }),
    );
  const systems = new Map(inventory.items.flatMap((item) => (item.system ? [[item.system.key, item] as const] : [])));
  const [first, other] = systems.values();
  if (other)
    findings.add(1, "crs-mismatch", [other, first], `is in another system than the geometry at line ${first.line}`);
  else if (level.space === 3) {
    const settings = newSettings(LOCAL, { profile: "L1.3D.3d", planarity: options.planarity });
    testSpace(document, inventory, level.number, { ...settings, ...tolerancesOf(settings) }, findings);
  } else if (!xml.hasSolids) {
    const geometry = new FileGeometry(document, inventory, bookFor(!!first?.system?.isGeographic), findings);
    geometry.judge(level.number);
    const isPlane = !findings.list.some(({ code }) =>
      /^(edges-cross|node-on-edge|nodes-coincide|curve-not-simple)$/.test(code),
    );
    if (level.number >= 5) new TopologyTests(inventory.items, used, geometry, findings).run(level.number, isPlane);
  }
  const annexB = [...(schema ? testDeclaration(schema, level) : []), ...testElements(inventory, level)];
  return { level, features, findings: annexB.concat(findings.list), warnings };
}
