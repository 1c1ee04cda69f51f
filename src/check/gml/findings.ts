/** Words the findings of a check of GML. */
import type { Inventory } from "../../formats/gml/read/document.js";
import type { Item } from "../../formats/gml/read/items.js";
import { type Position, ShapeError } from "../../geometry/shape.js";
import type { Code } from "../../problems/codes.js";
import { type Problem, problem, TopostoreError } from "../../problems/problem.js";

export const nameOf = ({ type, id, line }: Item): string =>
  `${type === "other" || !type ? "object" : type}${id === undefined ? "" : ` "${id}"`} at line ${line}`;

/** The test of Annex C for a level, and the clause that it is of. */
export const testOf = (level: number): string => `DGIWG-113 C.3.${level} (${level > 1 ? `10.2.${level}` : "10.1"})`;

export class Findings {
  readonly list: Problem[] = [];

  /** Whether nothing so far keeps the curves from being a plane graph. */
  get isPlane(): boolean {
    return !this.list.some(({ code }) => /^(edges-cross|node-on-edge|nodes-coincide|curve-not-simple)$/.test(code));
  }

  /** The message is to follow the name of the first item. */
  add(level: number, code: Code, items: Item[], fault: string, location?: ArrayLike<number>, clause?: string): void {
    const found = problem(code, `${nameOf(items[0])} ${fault}`, {
      clause,
      subjects: items.flatMap(({ id }) => id ?? []),
      location: location && ([location[0], location[1]] as Position),
    });
    this.adopt(level, found);
  }

  /** The constraint that it names stands after the test. */
  adopt(level: number, found: Problem): void {
    this.list.push({ ...found, clause: [testOf(level), found.clause ?? []].flat().join("; ") });
  }
}

/** What cannot be drawn fails the test of level 1. */
export function attempt<T>(findings: Findings, item: Item, work: () => T): T | undefined {
  try {
    return work();
  } catch (error) {
    const isOpen = error instanceof TopostoreError && error.message.includes("a ring does not close");
    const isBroken = error instanceof ShapeError || (error instanceof TopostoreError && error.code === "invalid-curve");
    if (!isOpen && !isBroken) throw error;
    const reason = (error as Error).message.replace(/^.*?, line \d+(, gml:id ".*?")?: /, "");
    // An aggregate would repeat what is said of its member.
    if (!findings.list.some(({ message }) => message.endsWith(reason)))
      findings.add(1, isOpen ? "ring-not-closed" : "invalid-curve", [item], `is not valid: ${reason}`);
    return undefined;
  }
}

export function testMembership(findings: Findings, inventory: Inventory, geometries: Item[], level: number): void {
  // From level 5 on, the topological complex stands for the geometric one.
  const isTopology = ({ type }: Item): boolean => /^(Node|Edge|Face|TopoSolid)$/.test(type ?? "");
  const primitives = level === 4 ? geometries : inventory.items.filter(isTopology);
  const outside = primitives.filter((item) => !inventory.members.has(item));
  const fault = `is in no ${level === 4 ? "GeometricComplex" : "TopoComplex"}`;
  if (outside.length > 1 && inventory.members.size === 0)
    findings.add(Math.min(level, 5), "not-in-complex", outside.slice(0, 1), `${fault}, nor is any other primitive`);
  else for (const item of outside) findings.add(Math.min(level, 5), "not-in-complex", [item], fault);
}
