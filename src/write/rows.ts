/** The payload of `_edit_write`: the rows of one edit buffer, by what is to be done with them. */
import type { CurveRecord } from "../geometry/curves/record.js";

/** A stretch of the byte string that holds all geometry. */
export type Span = [from: number, length: number];

/** The members of a row that hold its geometry. */
export interface Written {
  span: Span | null;
  curves?: CurveRecord;
  curved?: Span;
}

export type Sealed = Written & { seal: number };

/** Three numbers for each induced vertex: x, y and the feature that induced it. */
type Loans = number[] | null;

interface HistoryRow {
  id: number;
  change: "created" | "updated" | "deleted" | "adjusted";
  layer: string | null;
  key: string;
  version: number;
}

interface FeatureRow extends Omit<HistoryRow, "change">, Partial<Sealed> {
  properties: string;
  properties_text: string | null;
  loans: Loans;
}

export interface Rows {
  lastKeys: { layer: string; value: number };
  descents: { parent: string; child: string };
  history: HistoryRow;
  features: FeatureRow;
  goneFeatures: number;
  placementHistory: HistoryRow;
  placements: Sealed & { id: number; node: number | null; edges: number[]; loans: Loans };
  gonePlacements: number;
  nodes: { id: number; face: number | null; computed: boolean; span: Span };
  goneNodes: number;
  edges: Written & { id: number; start_node: number; end_node: number };
  directedEdges: { id: number; origin: number; face: number; next: number };
  goneEdges: number;
  faces: { id: number; span: Span };
  goneFaces: number;
  /** The features whose links to nodes and edges are replaced. */
  relinked: number;
  featureNodes: { feature: number; node: number };
  featureEdges: { feature: number; part: number; position: number; edge: number };
  featureFaces: { feature: number; face: number };
  goneFeatureFaces: { feature: number; face: number };
  /** The edges that the border of two areas loses and gains. */
  borders: { feature: number; neighbor: number; lost: number[]; gained: number[] };
}

/** A member is absent if it would be empty. */
export type Payload = { [Name in keyof Rows]?: Rows[Name][] };
