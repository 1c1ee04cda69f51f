/** The records of S-101, by its Annex B, which profiles S-100 Part 10a. */
import { Malformed } from "../iso8211/description.js";
import type { Field } from "../iso8211/field.js";
import {
  type Change,
  type Control,
  checkInstruction,
  controlOf,
  DELETE,
  type Dialect,
  findField,
  INSERT,
  kindOf,
  MODIFY,
  objectIdOf,
  type Parameters,
  rowsOf,
  spliced,
  vertexOf,
} from "./dialect.js";
import { type Attribute, type ChartRecord, type Kind, nameOf, type Pointer, type Vertex } from "./records.js";
import { changeAttributes } from "./s101-attributes.js";

const KINDS: Record<number, Kind> = {
  100: "feature",
  110: "point",
  115: "multipoint",
  120: "curve",
  125: "composite curve",
  130: "surface",
  150: "information",
};
/** The subfields of DSSI that count the records of each kind. */
const COUNTS: Record<string, Kind> = {
  NOFR: "feature",
  NOPN: "point",
  NOMN: "multipoint",
  NOCN: "curve",
  NOXN: "composite curve",
  NOSN: "surface",
  NOIR: "information",
};
/** The fields that begin a record which belongs to the cell, and not to the file's description. */
const HEADS = ["FRID", "IRID", "PRID", "MRID", "CRID", "CCID", "SRID"];
/** The tables that give names to the file's own numbers, with the labels of a name and of its number. */
const CODE_TABLES: Record<string, [string, string]> = {
  ATCS: ["ATCD", "ANCD"],
  ITCS: ["ITCD", "ITNC"],
  FTCS: ["FTCD", "FTNC"],
  IACS: ["IACD", "IANC"],
  FACS: ["FACD", "FANC"],
  ARCS: ["ARCD", "ARNC"],
};
/** For each field of links: the code table of its associations, the label of an association's number, and the label of its instruction. */
const ASSOCIATIONS: Record<string, string[]> = { INAS: ["IACS", "NIAC", "IUIN"], FASC: ["FACS", "NFAC", "FAUI"] };
/** Producers use each of these numbers, as a minimum or as a maximum, to mean "at any scale". */
const NO_SCALE = [0, 2 ** 31 - 1, 2 ** 32 - 1];
const EPSG = 2;

export class S101 implements Dialect {
  declared: Dialect["declared"] = {};
  private readonly names = new Map<string, string>();

  constructor(private readonly parameters: Parameters) {}

  read(fields: Field[]): Change | undefined {
    const head = fields.find(({ tag }) => HEADS.includes(tag));
    if (!head) return void this.describe(fields);
    const instruction = head.number("RUIN");
    return {
      kind: kindOf(KINDS, head.number("RCNM")),
      id: head.number("RCID"),
      version: head.number("RVER"),
      objectId: objectIdOf(fields),
      instruction,
      applyTo: (record) => {
        for (const field of fields) this.take(record, field, instruction === INSERT);
        this.changeSegments(record, fields, instruction === INSERT);
        changeParts(record, fields, instruction === INSERT);
      },
    };
  }

  private describe(fields: Field[]): void {
    rowsOf(fields, Object.keys(CODE_TABLES), (field, row) => {
      const [name, number] = CODE_TABLES[field.tag];
      this.names.set(`${field.tag} ${field.number(number, row)}`, field.text(name, row));
    });
    const [dssi, crs] = [findField(fields, "DSSI"), findField(fields, "CRSH")];
    if (crs) this.parameters.srid = (crs.number("CRSS") === EPSG && Number(/\d+$/.exec(crs.text("CRSI")))) || 4326;
    if (!dssi) return;
    const { factors } = this.parameters;
    this.parameters.factors = ["CMFX", "CMFY", "CMFZ"].map((label, axis) => dssi.number(label) || factors[axis]);
    this.parameters.origin = ["DCOX", "DCOY", "DCOZ"].map((label) => dssi.number(label));
    this.declared = Object.fromEntries(Object.entries(COUNTS).map(([label, kind]) => [kind, dssi.number(label)]));
  }

  private nameIn(table: string, code: number): string {
    const name = this.names.get(`${table} ${code}`);
    if (name) return name;
    throw new Malformed(`it uses the number ${code}, which the table ${table} lacks`);
  }

  private take(record: ChartRecord, field: Field, isNew: boolean): void {
    if (field.tag === "FRID") record.className ||= this.nameIn("FTCS", field.number("NFTC"));
    else if (field.tag === "IRID") record.className ||= this.nameIn("ITCS", field.number("NITC"));
    else if (field.tag === "ATTR") this.changeAttributes(record.attributes, field, isNew);
    else if (field.tag === "INAS" || field.tag === "FASC") this.changeLink(record, field, isNew);
  }

  private changeAttributes(attributes: Attribute[], field: Field, isNew: boolean): void {
    changeAttributes(attributes, field, (code) => this.nameIn("ATCS", code), isNew);
  }

  private changeLink({ links }: ChartRecord, field: Field, isNew: boolean): void {
    const [table, label, instructionLabel] = ASSOCIATIONS[field.tag];
    const [target, instruction] = [targetOf(field, 0), isNew ? INSERT : field.number(instructionLabel)];
    const [association, role] = [this.nameIn(table, field.number(label)), this.nameIn("ARCS", field.number("NARC"))];
    checkInstruction(instruction);
    const place =
      instruction === INSERT
        ? links.push({ target, association, role, attributes: [] }) - 1
        : links.findIndex((link) => link.target === target && link.association === association && link.role === role);
    if (place < 0) throw new Malformed(`it changes a link to ${target} that is not there`);
    if (instruction === DELETE) links.splice(place, 1);
    else this.changeAttributes(links[place].attributes, field, instruction === INSERT);
  }

  private changeSegments(record: ChartRecord, fields: Field[], isNew: boolean): void {
    const given = this.readSegments(fields);
    const control = controlOf(findField(fields, "SECC"), "SEUI SEIX NSEG");
    if (!control && !isNew && record.kind === "curve" && given.some((segment) => segment.control))
      throw new Malformed(`it changes the coordinates of ${record.name} without naming a segment`);
    const first = control ? control.index - 1 : 0;
    const olds = !control || control.instruction === MODIFY ? record.segments.slice(first) : [];
    const segments = given.map(({ control: own, vertices }, i) => spliced(olds[i] ?? [], own, vertices));
    record.segments = spliced(record.segments, control, segments);
  }

  /** A point or a multipoint has one segment, without a header. */
  private readSegments(fields: Field[]): { control?: Control; vertices: Vertex[] }[] {
    const segments: ReturnType<S101["readSegments"]> = [];
    for (const field of fields.filter(({ tag }) => /^(SEGH|COCC|C[23][IF][TL])$/.test(tag))) {
      if (field.tag === "SEGH" || segments.length === 0) segments.push({ vertices: [] });
      const last = segments[segments.length - 1];
      if (field.tag === "COCC") last.control = controlOf(field, "COUI COIX NCOR");
      else if (field.tag !== "SEGH")
        last.vertices = last.vertices.concat(field.map((row) => vertexOf(field, row, this.parameters)));
    }
    return segments;
  }
}

const targetOf = (field: Field, row: number): string =>
  nameOf(kindOf(KINDS, field.number("RRNM", row)), field.number("RRID", row));

function pointerOf(field: Field, row: number): Pointer {
  const given = (label: string): number | undefined => (field.has(label) ? field.number(label, row) : undefined);
  const [scaleMinimum, scaleMaximum] = [given("SMIN"), given("SMAX")].map((n = 0) =>
    NO_SCALE.includes(n) ? undefined : n,
  );
  return {
    target: targetOf(field, row),
    isReversed: given("ORNT") === 2,
    isHole: given("USAG") === 2,
    isAtLimit: given("MIND") === 1,
    isMasked: given("MIND") === 2,
    end: given("TOPI"),
    scales: scaleMinimum || scaleMaximum ? { scaleMinimum, scaleMaximum } : undefined,
  };
}

function changeParts(record: ChartRecord, fields: Field[], isNew: boolean): void {
  const control = controlOf(findField(fields, "CCOC"), "CCUI CCIX NCCO");
  record.parts = spliced(record.parts, control, rowsOf(fields, ["PTAS", "CUCO"], pointerOf));
  rowsOf(fields, ["SPAS", "RIAS", "MASK"], (field, row) => {
    const [list, pointer] = [field.tag === "MASK" ? record.masks : record.parts, pointerOf(field, row)];
    const label = ["SAUI", "RAUI"].find((one) => field.has(one)) ?? "MUIN";
    const instruction = isNew ? INSERT : field.number(label, row);
    checkInstruction(instruction);
    if (instruction === INSERT) return void list.push(pointer);
    const place = list.findIndex(({ target }) => target === pointer.target);
    if (place < 0) throw new Malformed(`it takes ${pointer.target} from ${record.name}, which does not have it`);
    list.splice(place, 1, ...(instruction === MODIFY ? [pointer] : []));
  });
}
