/** The tests of DGIWG-113 on an application schema: Annex B, and what of C.2 needs no other schema. */
import { LEVELS, type Level } from "../../formats/gml/levels.js";
import { SPACES } from "../../formats/gml/names.js";
import type { Inventory } from "../../formats/gml/read/document.js";
import { classOf } from "../../formats/gml/read/items.js";
import type { Schema } from "../../formats/gml/read/schema.js";
import { type Element, placeOf } from "../../formats/gml/read/xml.js";
import { type Problem, problem } from "../../problems/problem.js";

const annexOf = ({ space, number }: Level): string => `B.${space + 1}.${number}`;

export function testDeclaration({ path, imports, level: declared, profileSchema }: Schema, level: Level): Problem[] {
  const own = LEVELS.find(({ name }) => name === declared);
  const declaration = `DGIWG-113 ${annexOf(own ?? level)}.2 (9.3)`;
  const faults: [fault: string | false, clause: string][] = [
    [!imports.includes(SPACES.gmlsp) && `does not import the namespace ${SPACES.gmlsp}`, "DGIWG-113 B.2 (9.2)"],
    [!own && (declared ? `declares "${declared}", which is no level` : "declares no ComplianceLevel"), declaration],
    [
      !!own &&
        profileSchema?.split("/").at(-1) !== own.profileSchema.split("/").at(-1) &&
        `declares ${own.name}, whose GMLProfileSchema is ${own.profileSchema}`,
      declaration,
    ],
  ];
  return faults.flatMap(([fault, clause]) =>
    fault ? problem("level-not-declared", `${path} ${fault}`, { clause }) : [],
  );
}

/** The classes that the file uses, and those that its schema would let it use. */
export function testElements({ classes }: Inventory, schema: Schema | undefined, level: Level): Problem[] {
  const offered = new Set(Array.from(schema?.gmlNames ?? [], (name) => name.replace(/(Array)?PropertyType$/, "")));
  const unused = [...offered].filter((name) => classOf(name) && !classes.has(name));
  const uses = [
    ...Array.from(classes, ([name, { line, id }]) => ({ name, id, where: `first at line ${line}` })),
    ...unused.map((name) => ({ name, id: undefined, where: `which ${schema?.path} refers to` })),
  ];
  return uses.flatMap(({ name, id, where }) => {
    if (level.elements.includes(name)) return [];
    const lowest = LEVELS.find(({ elements, space }) => space >= level.space && elements.includes(name));
    return problem("element-not-allowed", `${name}, ${where}, is not allowed at ${level.name}`, {
      subjects: id === undefined ? [] : [id],
      clause: `DGIWG-113 ${annexOf(level)}.1`,
      hint: lowest && `It is from ${lowest.name} on.`,
    });
  });
}

/** Finds the features and properties that a schema does not declare. Each name is reported once. */
export class DeclaredElements {
  private readonly found = new Map<string, Problem>();

  constructor(private readonly schema: Schema) {}

  see(feature: Element): void {
    const { properties, hasIncludes, imports } = this.schema;
    const declared = properties.get(feature.name);
    const isAlone = !hasIncludes && imports.every((space) => space === SPACES.gml || space === SPACES.gmlsp);
    if (isAlone && !properties.has(feature.name)) this.report(feature, `the feature ${feature.name}`);
    for (const child of declared ? feature.children : [])
      if (!child.isGml && !declared?.has(child.name))
        this.report(child, `the property ${child.name} of ${feature.name}`);
  }

  get findings(): Problem[] {
    return [...this.found.values()];
  }

  private report(element: Element, what: string): void {
    if (this.found.has(what)) return;
    const { line, id } = placeOf(element);
    const message = `${what}, first at line ${line}, is not declared in ${this.schema.path}`;
    this.found.set(what, problem("schema-invalid", message, { subjects: id === undefined ? [] : [id] }));
  }
}
