/** The steps of a changeset that differ between a dataset and a draft. Both take their rows through a routine `_edit_write`. */
import { saveLayer } from "../catalog/layers.js";
import type { DatasetRow } from "../db/schema/tables.js";
import type { Session } from "../db/session.js";
import type { EditBuffer } from "./buffer/edit-buffer.js";
import { Difference, type Numbering } from "./diff/difference.js";
import type { Entry } from "./entry.js";
import { Registry } from "./registry.js";
import type { Followed } from "./storage/writer.js";

export interface Sink {
  /** What a buffer changes there, under its final ids and keys. */
  differenceOf(buffer: EditBuffer, numbering: Numbering): Promise<Difference>;
  /** Comes before the rows of a difference are written. It stores the layers that are new, or have new fields. */
  prepare(difference: Difference): Promise<void>;
  /** Derives what follows from the rows of a difference, once they are written. */
  follow(difference: Difference): Promise<Followed>;
  /** The last step of a changeset that has written something. */
  close(changeset: number): Promise<void>;
}

export class TableSink implements Sink {
  private readonly registry: Registry;

  constructor(
    private readonly session: Session,
    private readonly dataset: DatasetRow,
    entry: Entry,
  ) {
    this.registry = new Registry(entry);
  }

  async differenceOf(buffer: EditBuffer, numbering: Numbering): Promise<Difference> {
    return new Difference(buffer, numbering);
  }

  async prepare(difference: Difference): Promise<void> {
    const { layers } = difference.buffer;
    this.registry.note(difference);
    for (const name of layers.altered) await saveLayer(this.session, { ...layers.get(name), lastKey: 0 });
  }

  follow(difference: Difference): Promise<Followed> {
    return difference.buffer.writer.follow(difference, this.dataset);
  }

  close(changeset: number): Promise<void> {
    return this.registry.close(this.session, changeset);
  }
}
