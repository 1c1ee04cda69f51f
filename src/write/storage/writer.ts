import type { DatasetRow } from "../../db/schema/tables.js";
import type { Position, Shape } from "../../geometry/shape.js";
import type { EditResult } from "../../requests/changeset.js";
import type { EditBuffer } from "../buffer/edit-buffer.js";
import type { Neighbourhood } from "../buffer/neighbourhood.js";
import type { Difference } from "../diff/difference.js";
import type { Incoming, Replacing } from "../operations/replace.js";
import type { Scope } from "../tally.js";

/** The steps of a write that differ by storage. An edit buffer gets its writer when it is opened. */
export interface StorageWriter {
  /** Takes features out and puts features in. Returns the neighbourhood, if one was loaded for that. */
  replace(
    buffer: EditBuffer,
    leaving: readonly number[],
    incoming: readonly Incoming[],
    how: Replacing,
  ): Promise<Neighbourhood | undefined>;
  /** Brings the geometry of faces and features into line with what an operation has done to the primitives. */
  redraw(buffer: EditBuffer): Promise<void>;
  /** Runs work that needs a planar complex. A storage without one builds it of the features that `involved` finds, if it finds any. */
  withComplex(
    buffer: EditBuffer,
    work: (on: EditBuffer) => Promise<void>,
    involved: () => Promise<Involved | undefined>,
  ): Promise<void>;
  /** Keeps features that have been given other shapes joined to their neighbours. */
  rejoin(buffer: EditBuffer, before: (Shape | null)[], after: (Shape | null)[]): Promise<void>;
  /** Derives what follows from a buffer's rows, once they are written. `dataset` is its row from before the changeset. */
  follow(difference: Difference, dataset: DatasetRow): Promise<Followed>;
}

export interface Involved {
  features: readonly number[];
  /** Positions that are to keep every digit, beside the vertices of those features. */
  exact?: readonly Position[];
}

export interface Followed {
  /** Where the rules are to be checked. */
  scope?: Scope;
  /** The changes to primitives, if the difference did not have them. */
  primitives?: EditResult["primitives"];
}
