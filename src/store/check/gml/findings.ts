/** Words the findings of a check of GML. */
import type { Item } from "../../../formats/gml/read/items.js";
import type { Position } from "../../../geometry/shape.js";
import type { Code } from "../../../problems/codes.js";
import { type Problem, problem } from "../../../problems/problem.js";

export const nameOf = ({ type, id, line }: Item): string =>
  `${type === "other" || !type ? "object" : type}${id === undefined ? "" : ` "${id}"`} at line ${line}`;

/** The test of Annex C for a level, and the clause that it is of. */
export const testOf = (level: number): string => `DGIWG-113 C.3.${level} (${level > 1 ? `10.2.${level}` : "10.1"})`;

export class Findings {
  readonly list: Problem[] = [];

  /** The message is to follow the name of the first item. */
  add(level: number, code: Code, items: Item[], fault: string, location?: ArrayLike<number>): void {
    const found = problem(code, `${nameOf(items[0])} ${fault}`, {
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
