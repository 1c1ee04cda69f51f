/** The records of a cell, as its base and the updates so far have left them. */
import { type Problem, problem, TopostoreError } from "../../problems/problem.js";
import { listSome } from "../../problems/wording.js";
import { Malformed } from "../iso8211/description.js";
import type { Field } from "../iso8211/field.js";
import { type Change, checkInstruction, DELETE, type Dialect, INSERT, type Parameters } from "./dialect.js";
import { type ChartFile, encodingOf } from "./file.js";
import { type ChartRecord, type Kind, nameOf, type Standard } from "./records.js";
import { S57 } from "./s57.js";
import { S101 } from "./s101.js";

const UPDATE_REFUSED =
  "Nothing was applied. Ask the producer for this update again, or for a new edition. To take what comes before it, move it and later updates out of the folder.";

export class Cell {
  readonly name: string;
  readonly standard: Standard;
  readonly records = new Map<string, ChartRecord>();
  readonly parameters: Parameters = { factors: [0, 0, 0], origin: [0, 0, 0] };
  /** The names of the records that the last file has changed. */
  readonly touched = new Set<string>();
  private readonly deleted = new Set<string>();
  /** Where the last file bends the rules, in words. */
  private liberties: string[] = [];

  /** `file` is the base cell, and later the last update that was applied. */
  constructor(public file: ChartFile) {
    [this.name, this.standard] = [file.cell, file.standard];
    if (file.standard === "S-101") this.parameters.srid = 4326;
    this.apply(file);
  }

  /** Requires: the file is the next in sequence. A failure leaves the cell half changed, so it must be discarded. */
  apply(file: ChartFile): void {
    const dialect = file.standard === "S-57" ? new S57(this.parameters) : new S101(this.parameters);
    const counts: Dialect["declared"] = {};
    [this.file, this.liberties] = [file, []];
    this.touched.clear();
    const take = (fields: Field[]): void => {
      const change = dialect.read(fields);
      if (!change) return;
      counts[change.kind] = (counts[change.kind] ?? 0) + 1;
      this.change(change);
    };
    file.source.forEach(encodingOf(file.standard), take, { hint: file.isBase ? undefined : UPDATE_REFUSED });
    this.compareCounts(dialect.declared, counts);
  }

  /** The warnings about the last file. */
  get warnings(): Problem[] {
    const message = `${this.file.source.path} bends the rules of ${this.standard}: ${listSome(this.liberties, 6)}`;
    return this.liberties.length > 0 ? [problem("chart-irregular", message)] : [];
  }

  /** The primitives that no record names. */
  findUnused(): ChartRecord[] {
    const records = [...this.records.values()];
    const used = new Set(records.flatMap(({ parts }) => parts.map(({ target }) => target)));
    return records.filter(({ className, name }) => !className && !used.has(name));
  }

  private change({ kind, id, version, objectId, instruction, applyTo }: Change): void {
    const name = nameOf(kind, id);
    checkInstruction(instruction);
    const record = instruction === INSERT ? this.insert(name, kind) : this.find(name, version, instruction);
    record.objectId ??= objectId;
    // A re-issue may have numbered the records anew.
    if (objectId && objectId !== record.objectId)
      throw new Malformed(`it takes ${name} for the object ${objectId}, and that is ${record.objectId}`);
    this.touched.add(name);
    record.version = version;
    if (instruction === DELETE) {
      this.records.delete(name);
      this.deleted.add(name);
    } else applyTo(record);
  }

  private insert(name: string, kind: Kind): ChartRecord {
    if (this.records.has(name)) throw new Malformed(`it inserts ${name}, which is there already`);
    if (this.deleted.delete(name)) this.liberties.push(`it uses the number of the deleted ${name} again`);
    const record = {
      name,
      kind,
      version: 0,
      className: "",
      attributes: [],
      segments: [],
      parts: [],
      masks: [],
      links: [],
    };
    this.records.set(name, record);
    return record;
  }

  /** A modification addresses items by their index, so applying it to another version of the record would silently do harm. */
  private find(name: string, version: number, instruction: number): ChartRecord {
    const record = this.records.get(name);
    const verb = instruction === DELETE ? "deletes" : "modifies";
    if (!record) throw new Malformed(`it ${verb} ${name}, which the cell does not have`);
    if (version === record.version + 1) return record;
    const mismatch = `it ${verb} ${name} as version ${version} where ${record.version + 1} is due`;
    if (instruction !== DELETE) throw new Malformed(mismatch);
    this.liberties.push(mismatch);
    return record;
  }

  /** Feature records come last, so a file that is cut between two records has too few features, and primitives that nothing uses. */
  private compareCounts(declared: Dialect["declared"], counts: Dialect["declared"]): void {
    const wrong = (Object.keys(declared) as Kind[]).filter((kind) => declared[kind] !== (counts[kind] ?? 0));
    const describe = (kind: Kind): string =>
      `it declares ${declared[kind]} ${kind} records and has ${counts[kind] ?? 0}`;
    const isShort = (counts.feature ?? 0) < (declared.feature ?? 0);
    if (isShort && (this.file.isBase ? this.findUnused().length > 0 : wrong.length === 1 || !counts.feature))
      throw new TopostoreError("file-malformed", `${this.file.source.path} is cut short: ${describe("feature")}`, {
        hint: "Get the file from its producer again.",
      });
    this.liberties.push(...wrong.map(describe));
  }
}
