/** A producer's records, in one form for S-57 and S-101. Updates address these, and features are drawn from them. */

export type Standard = "S-57" | "S-101";

export type Kind =
  | "feature"
  | "information"
  | "isolated node"
  | "connected node"
  | "point"
  | "multipoint"
  | "edge"
  | "curve"
  | "composite curve"
  | "surface"
  | "face";

/** In degrees, and with the depth of a sounding. */
export type Vertex = [x: number, y: number, depth?: number];

export interface Attribute {
  name: string;
  /** Empty if it is unknown, or complex. */
  value: string;
  children: Attribute[];
}

/** One record's use of another. */
export interface Pointer {
  /** As `nameOf` gives it. */
  target: string;
  isReversed?: boolean;
  isHole?: boolean;
  isMasked?: boolean;
  /** Whether the target lies on the limit of the data. */
  isAtLimit?: boolean;
  /** Of a curve's node: 1 at its start, 2 at its end, 3 at both. */
  end?: number;
  /** The scales between which the target is shown, if they are given. */
  scales?: { scaleMinimum?: number; scaleMaximum?: number };
}

export interface Link {
  /** A record's name, or in S-57 an object id. */
  target: string;
  association?: string;
  role: string;
  comment?: string;
  attributes: Attribute[];
}

export interface ChartRecord {
  name: string;
  kind: Kind;
  version: number;
  /** The class of a feature or an information type. It is empty for a primitive. */
  className: string;
  objectId?: string;
  /** Whether a feature of S-57 is an area. Its edges alone do not say. */
  isArea?: boolean;
  attributes: Attribute[];
  /** The coordinates. Only a curve has several segments. An edge of S-57 has only its inner vertices here. */
  segments: Vertex[][];
  /** The primitives that the record is made of. */
  parts: Pointer[];
  masks: Pointer[];
  links: Link[];
}

/** A record's name identifies it within its cell, and stands for it in messages. */
export const nameOf = (kind: Kind, id: number): string => `${kind} ${id}`;
