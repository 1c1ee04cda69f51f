/** Holds the geometry that a changeset reads to its seal. It would seal what it makes of an altered one, and so hide the damage. */
import type { Section } from "../../geometry/curves/segment.js";
import { sealOf } from "../../geometry/seal.js";
import type { Shape } from "../../geometry/shape.js";
import { TopostoreError } from "../../problems/problem.js";

/** `shape` is in the dataset's coordinates, with its sections. */
export function requireSealed(name: string, shape: Shape | null, seal: number): void {
  if (sealOf(shape) === seal) return;
  const message = `the geometry of ${name} was changed outside of any changeset, and this one needs it`;
  throw new TopostoreError("needs-repair", message, {
    subjects: [name],
    hint: 'Nothing was changed. "topostore repair" shows how it can be mended.',
  });
}

interface Sealed {
  name: string;
  seal: number;
  sections: Section[] | null;
}

/** The seals of an edit's features, since a large geometry is loaded after the rest of its row. */
export class Seals {
  private readonly expected = new Map<number, Sealed>();

  expect(id: number, sealed: Sealed): void {
    this.expected.set(id, sealed);
  }

  /** `shape` is the stored geometry, in the dataset's coordinates. */
  check(id: number, shape: Shape | null): void {
    const sealed = this.expected.get(id);
    if (!sealed) return;
    requireSealed(sealed.name, shape ? { ...shape, sections: sealed.sections ?? undefined } : null, sealed.seal);
  }
}
