/** The records of S-57, by Part 3 of edition 3.1. */
import { Malformed } from "../iso8211/description.js";
import type { Field } from "../iso8211/field.js";
import { s57AttributeName, s57ClassName } from "./catalogue.js";
import {
  type Change,
  controlOf,
  type Dialect,
  findField,
  kindOf,
  objectIdOf,
  type Parameters,
  rowsOf,
  spellObjectId,
  spliced,
  vertexOf,
} from "./dialect.js";
import { type ChartRecord, type Kind, type Link, nameOf, type Pointer } from "./records.js";

const KINDS: Record<number, Kind> = {
  100: "feature",
  110: "isolated node",
  120: "connected node",
  130: "edge",
  140: "face",
};
/** By HDAT: WGS 72 and WGS 84. */
const DATUMS: Record<number, number> = { 1: 4322, 2: 4326 };
const ROLES: Record<number, string> = { 1: "master", 2: "slave", 3: "peer" };
const [AREA, DEGREES] = [3, 1];
/** The value with which an update removes an attribute. */
const REMOVAL = "\x7f";

export class S57 implements Dialect {
  declared: Dialect["declared"] = {};

  /** A base cell fills in `parameters`, and an update uses them. */
  constructor(private readonly parameters: Parameters) {}

  read(fields: Field[]): Change | undefined {
    const head = findField(fields, "FRID") ?? findField(fields, "VRID");
    if (!head) return void this.describe(fields);
    return {
      kind: kindOf(KINDS, head.number("RCNM")),
      id: head.number("RCID"),
      version: head.number("RVER"),
      objectId: objectIdOf(fields),
      instruction: head.number("RUIN"),
      applyTo: (record) => {
        setAttributes(record, fields);
        if (head.tag === "FRID") changeFeature(record, head, fields);
        else this.changePrimitive(record, fields);
      },
    };
  }

  private describe(fields: Field[]): void {
    const [counts, dspm] = [findField(fields, "DSSI"), findField(fields, "DSPM")];
    if (counts)
      this.declared = {
        feature: ["NOMR", "NOCR", "NOGR", "NOLR"].reduce((sum, label) => sum + counts.number(label), 0),
        "isolated node": counts.number("NOIN"),
        "connected node": counts.number("NOCN"),
        edge: counts.number("NOED"),
      };
    if (!dspm) return;
    if (dspm.number("COUN") !== DEGREES)
      throw new Malformed("its coordinates are not in degrees, as those of an ENC are");
    this.parameters.factors = ["COMF", "COMF", "SOMF"].map((label) => dspm.number(label));
    this.parameters.srid = DATUMS[dspm.number("HDAT")];
    this.parameters.scale = dspm.number("CSCL");
  }

  private changePrimitive(record: ChartRecord, fields: Field[]): void {
    if (fields.some(({ tag }) => ["ARCC", "AR2D", "EL2D", "CT2D"].includes(tag)))
      throw new Malformed("it has an arc, which an ENC may not have");
    const vertices = rowsOf(fields, ["SG2D", "SG3D"], (field, row) => vertexOf(field, row, this.parameters));
    const [old = []] = record.segments;
    // An edge that was straight has no list to control.
    const control = controlOf(findField(fields, "SGCC"), "CCUI CCIX CCNC");
    record.segments = [spliced(old, old.length === 0 && vertices.length > 0 ? undefined : control, vertices)];
    const nodes = rowsOf(fields, ["VRPT"], (field, row) => ({
      target: targetOf(field, row),
      end: field.number("TOPI", row),
    }));
    record.parts = spliced(record.parts, controlOf(findField(fields, "VRPC"), "VPUI VPIX NVPT"), nodes);
  }
}

function setAttributes({ attributes }: ChartRecord, fields: Field[]): void {
  rowsOf(fields, ["ATTF", "NATF", "ATTV"], (field, row) => {
    const [name, value] = [s57AttributeName(field.number("ATTL", row)), field.text("ATVL", row)];
    const place = attributes.findIndex((attribute) => attribute.name === name);
    const kept = value === REMOVAL ? [] : [{ name, value, children: [] }];
    attributes.splice(place < 0 ? attributes.length : place, 1, ...kept);
  });
}

function changeFeature(record: ChartRecord, frid: Field, fields: Field[]): void {
  record.className ||= s57ClassName(frid.number("OBJL"));
  record.isArea ??= frid.number("PRIM") === AREA;
  const [parts, links] = [rowsOf(fields, ["FSPT"], pointerOf), rowsOf(fields, ["FFPT"], linkOf)];
  record.parts = spliced(record.parts, controlOf(findField(fields, "FSPC"), "FSUI FSIX NSPT"), parts);
  record.links = spliced(record.links, controlOf(findField(fields, "FFPC"), "FFUI FFIX NFPT"), links);
}

function targetOf(field: Field, row: number): string {
  const name = field.bits("NAME", 5, row);
  return nameOf(kindOf(KINDS, name[0]), name.readUInt32LE(1));
}

const pointerOf = (field: Field, row: number): Pointer => ({
  target: targetOf(field, row),
  isReversed: field.number("ORNT", row) === 2,
  isHole: field.number("USAG", row) === 2,
  isAtLimit: field.number("USAG", row) === 3,
  isMasked: field.number("MASK", row) === 1,
});

function linkOf(field: Field, row: number): Link {
  const [name, role] = [field.bits("LNAM", 8, row), field.number("RIND", row)];
  return {
    target: spellObjectId(name.readUInt16LE(0), name.readUInt32LE(2), name.readUInt16LE(6)),
    role: ROLES[role] ?? String(role),
    comment: field.text("COMT", row) || undefined,
    attributes: [],
  };
}
