import { invalidArgument } from "../../problems/problem.js";
import { askList, type Read } from "./ask.js";

/** Subjects with their coefficients, such as `{ "face:1": 1, "parcels/7": -1 }`. */
export type Terms = Record<string, number>;

/** Writes itself as SQL, and adds its parameters to the list. */
type Formula = (values: string[]) => string;

export function literal(given: string | Terms): Formula {
  const json = JSON.stringify(typeof given === "string" ? { [given]: 1 } : given) ?? "null";
  if (json.includes("\\u0000")) throw invalidArgument("a name has a NUL in it", "Name a feature or a primitive.");
  return (values) => `$${values.push(json)}::text::jsonb`;
}

/** A TP_Expression: a sum of primitives with whole coefficients. It is worked out, on one snapshot, when it is asked a question. */
export class Expression {
  readonly #read: Read;
  readonly #formula: Formula;

  /** @internal */
  constructor(read: Read, formula: Formula) {
    this.#read = read;
    this.#formula = formula;
  }

  plus(other: Expression | Terms | string): Expression {
    return this.#apply("tp_plus", other);
  }

  minus(other: Expression | Terms | string): Expression {
    return this.#apply("tp_minus", other);
  }

  negate(): Expression {
    return this.#apply("tp_negate");
  }

  boundary(): Expression {
    return this.#apply("tp_boundary");
  }

  coboundary(): Expression {
    return this.#apply("tp_coboundary");
  }

  /** Its primitives with their coefficients, none of which is 0. */
  async terms(): Promise<Terms> {
    return (await this.plus({}).#ask<Terms>(""))[0];
  }

  async isZero(): Promise<boolean> {
    return (await this.#ask<boolean>("tp_is_zero"))[0];
  }

  async isCycle(): Promise<boolean> {
    return (await this.#ask<boolean>("tp_is_cycle"))[0];
  }

  support(): Promise<string[]> {
    return this.#ask("tp_support");
  }

  #apply(routine: string, ...others: (Expression | Terms | string)[]): Expression {
    const operands = [this, ...others].map((other) => (other instanceof Expression ? other.#formula : literal(other)));
    return new Expression(this.#read, (values) => `${routine}(${operands.map((write) => write(values)).join()})`);
  }

  #ask<Value>(routine: string): Promise<Value[]> {
    const values: string[] = [];
    const query = `SELECT ${routine}(${this.#formula(values)})`;
    return this.#read((session) => askList(session, query, values), "expressions");
  }
}
