/** The tests of DGIWG-113 Annex B: the declaration of a level, and the elements that it allows. */
import { LEVELS, type Level } from "../../formats/gml/levels.js";
import { SPACES } from "../../formats/gml/names.js";
import type { Inventory } from "../../formats/gml/read/document.js";
import type { Schema } from "../../formats/gml/read/schema.js";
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

export function testElements({ classes }: Inventory, level: Level): Problem[] {
  return [...classes].flatMap(([name, { line, id }]) => {
    if (level.elements.includes(name)) return [];
    const lowest = LEVELS.find(({ elements, space }) => space >= level.space && elements.includes(name));
    return problem("element-not-allowed", `${name}, first at line ${line}, is not allowed at ${level.name}`, {
      subjects: id === undefined ? [] : [id],
      clause: `DGIWG-113 ${annexOf(level)}.1`,
      hint: lowest && `It is from ${lowest.name} on.`,
    });
  });
}
