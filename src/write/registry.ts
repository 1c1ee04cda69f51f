/** What the database works out from a changeset's history once all of it is written: lineage from ground, and the legal order. */
import type { Session } from "../db/session.js";
import type { EditBuffer } from "./buffer/edit-buffer.js";
import type { Difference } from "./diff/difference.js";
import type { Entry } from "./entry.js";

/** An undo gives ground back, and a cleaning only mends boundaries. */
const WITHOUT_LINEAGE: Entry["kind"][] = ["undo", "clean", "schema"];

const tracesGround = ({ handover }: EditBuffer, { kind }: Entry): boolean =>
  handover.isPossible && !WITHOUT_LINEAGE.includes(kind);

/** Whether a changeset with this buffer has anything for `Registry.close` to do. */
export const needsRegistry = (buffer: EditBuffer, entry: Entry): boolean =>
  buffer.layers.hasRegister || tracesGround(buffer, entry);

export class Registry {
  private hasRegister = false;
  /** Undefined unless ground may have changed hands. */
  private takers: number[] | undefined;

  constructor(private readonly entry: Entry) {}

  note(difference: Difference): void {
    const { buffer } = difference;
    this.hasRegister ||= buffer.layers.hasRegister;
    if (!tracesGround(buffer, this.entry)) return;
    const takers = [...buffer.handover.takers].map((id) => difference.id("feature", id));
    this.takers = [...(this.takers ?? []), ...takers];
  }

  async close(session: Session, changeset: number): Promise<void> {
    if (this.hasRegister) await session.rows("SELECT _keep_registers($1)", [changeset]);
    if (this.takers) await session.rows("SELECT _trace_ground($1, $2)", [changeset, this.takers]);
  }
}
